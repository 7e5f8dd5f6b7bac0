"""The whole estimator: one object for the node, the simulation, replay and your own programs."""

import math
from dataclasses import replace

import numpy as np

from fasnmpc_ros.estimation.friction.friction_filter import NOMINAL_STEP_S, lateral_filter
from fasnmpc_ros.estimation.fusion import Fusion
from fasnmpc_ros.estimation.sensors.alignment import Alignment
from fasnmpc_ros.estimation.sensors.clock_steps import ClockSteps
from fasnmpc_ros.estimation.sensors.clocks import Clocks
from fasnmpc_ros.estimation.sensors.inputs import Inputs
from fasnmpc_ros.estimation.sensors.plausibility import Plausibility
from fasnmpc_ros.estimation.sensors.quality import TIME_JUMP_S, StreamQuality
from fasnmpc_ros.estimation.steering.source import SteeringSource
from fasnmpc_ros.model.faults import Fault, Sensor, describe
from fasnmpc_ros.model.friction import Friction
from fasnmpc_ros.model.health import SensorHealth
from fasnmpc_ros.model.signals import (
    Command,
    ImuSample,
    PoseSample,
    Sample,
    State,
    SteeringSample,
    YawRateSample,
)
from fasnmpc_ros.settings.parameters import Settings

_MAX_GAP_S = 0.5
_CHECK_EVERY = 5
_MOST_POSES = 20
# A stuck signal would pass for a wrong sign or ratio. But an IMU that is turned also seems stuck.
_STILL_TELLING = frozenset({Sensor.POSE, Sensor.ACCELEROMETER})
_NOT_CARRIED_BY = frozenset({Sensor.GYRO, Sensor.ACCELEROMETER})


class Estimator:
    """Feed it samples in the order they arrive. Time comes only from their stamps.

    It steps at about 100 Hz whatever the IMU's rate: faster samples are averaged, and slower
    ones interpolated. Without an IMU the pose paces it. The clock may be set back. If the
    car jumps with it, as in a bag that loops, the estimator starts afresh.
    """

    def __init__(self, settings: Settings | None = None, rng: np.random.Generator | None = None):
        self._settings = settings or Settings()
        self._rng = rng or np.random.default_rng(self._settings.estimator.seed)
        self._has_imu = self._settings.sensors.imu_source == "imu"
        self._pacer = ImuSample if self._has_imu else PoseSample
        self._clocks = Clocks()
        self._clock_steps = ClockSteps(self._pacer)
        self._alignment = Alignment(self._settings)
        self._inputs = Inputs(self._settings)
        self._plausibility = Plausibility(self._settings)
        self._steering = SteeringSource(self._settings)
        self._filter = lateral_filter(self._settings, self._rng, self._steering.observer)
        self._fusion = Fusion(self._settings, self._inputs, self._filter, self._steering)
        self.resets = 0
        self._paced_s = -math.inf
        self._pending: list[tuple[float, ...]] = []
        self._poses: list[PoseSample] = []
        self._steps = 0
        self._last_sight: State | None = None  # set while nothing shows the speed

    @property
    def quality(self) -> dict[str, StreamQuality]:
        """Counts, rates and gaps of each sensor."""
        return self._inputs.quality

    @property
    def restarts(self) -> int:
        """How often the friction filter has been lost."""
        return self._filter.restarts

    def problems(self) -> list[str]:
        """Likely mistakes in units, signs and mounting, each with its cure, then sensor faults."""
        mistakes = (
            [] if self._clocks.faults else self._plausibility.problems() or self._filter.problems
        )
        return [*mistakes, *(fault.text for fault in self._faults())]

    def add(self, sample: Sample | YawRateSample | Command) -> bool:
        """True if there is a new estimate. Bad samples are counted in `quality`, not raised."""
        sample = self._clock_steps.steady(sample)
        if self._clock_steps.another_run:
            self._clock_steps.another_run = False
            self._start_afresh()
        if isinstance(sample, Command):
            self._steering.add_command(sample)
            return False
        if isinstance(sample, YawRateSample):
            if not self._has_imu:
                self._inputs.admit(sample)
            return False
        if isinstance(sample, ImuSample) and not self._has_imu:
            return False
        self._clocks.hear(sample)
        if not self._alignment.needed:
            return self._take(sample)
        estimated = False
        for due in self._alignment.release(sample):
            estimated |= self._take(due)
        return estimated

    def state(self) -> State:
        state, offset_s = self._steady_state(), self._clock_steps.clock.offset_s
        return replace(state, stamp_s=state.stamp_s - offset_s) if offset_s else state

    def _steady_state(self) -> State:
        if self._last_sight:
            return self._last_sight
        fusion, alignment = self._fusion, self._alignment
        state = fusion.state()
        if self._clocks.faults:
            state = replace(state, sensor_faults=describe(self._faults()))
        if alignment.present_s > -math.inf and state.stamp_s > -math.inf:
            *_, ax_bias, ay_bias, gyro_bias, _, _ = fusion.navigation.mean.tolist()
            excluded = fusion.monitor.excluded
            alignment.carry(
                state.mean, state.stamp_s, fusion.navigation.imu, (ax_bias, ay_bias, gyro_bias),
                not excluded & _NOT_CARRIED_BY, Sensor.STEERING not in excluded,
            )  # fmt: skip
            state = replace(state, stamp_s=alignment.present_s)
        return state

    def friction(self) -> Friction:
        return self._filter.friction(self._stamp_s())

    def health(self) -> SensorHealth:
        """Each sensor's state, and each residual between them."""
        return self._fusion.monitor.health(self._stamp_s())

    def _stamp_s(self) -> float:
        steady_s = max(self._fusion.stamp_s, self._alignment.present_s)
        return steady_s - self._clock_steps.clock.offset_s

    def _faults(self) -> list[Fault]:
        return [*self._clocks.faults.values(), *self._fusion.faults]

    def _take(self, sample: Sample) -> bool:
        inputs = self._inputs
        paces = isinstance(sample, self._pacer)
        if not inputs.admit(sample):
            return False
        stamp_s = inputs.stamp_s
        if paces:
            if stamp_s < self._paced_s - TIME_JUMP_S / 2:
                self._start_afresh()
            self._paced_s = stamp_s
        if isinstance(sample, PoseSample):
            self._poses = [*self._poses[-_MOST_POSES:], sample._replace(stamp_s=stamp_s)]
        elif isinstance(sample, SteeringSample):
            self._steering.add_report(stamp_s, inputs.steering.value)
        return paces and self._step(stamp_s)

    def _step(self, now_s: float) -> bool:
        inputs, sensors = self._inputs, self._settings.sensors
        _, speed = inputs.speed_source(now_s)
        lacks_steering = self._steering.chain is None and inputs.steering.stamp_s == -math.inf
        if lacks_steering or (sensors.complete and speed.stamp_s == -math.inf):
            return False
        self._pending.append(inputs.imu if self._has_imu else (0, 0, 0, inputs.yaw_rate.value))
        span_s = now_s - self._fusion.stamp_s
        if span_s < 0.75 * NOMINAL_STEP_S:
            return False
        pending, self._pending = self._pending, []
        ax, ay, az, yaw_rate = pending[0] if len(pending) == 1 else np.mean(pending, 0).tolist()
        if span_s > _MAX_GAP_S:
            # Too long to bridge: the motion starts again from the sensors, and the curve is kept.
            speed_mps = speed.value if speed.stamp_s > -math.inf else math.nan
            self._fusion = Fusion(
                self._settings, inputs, self._filter, self._steering, speed_mps, ax
            )
            self._filter.forget_motion(yaw_rate)
            span_s = NOMINAL_STEP_S
        self._fusion.advance(now_s, span_s, (ax, ay, yaw_rate), self._poses)
        self._poses = []
        self._steps += 1
        if self._has_imu and self._steps % _CHECK_EVERY == 0:
            self._check_units(_CHECK_EVERY * span_s, (ax, ay, az), yaw_rate, speed.value)
        return self._is_worth_telling()

    def _check_units(
        self, span_s: float, accel: tuple[float, ...], yaw_rate: float, speed_mps: float
    ) -> None:
        steering_rad = self._inputs.raw_steering_rad
        if self._steering.chain:
            steering_rad = self._steering.nominal_rad
            speed_mps = self._fusion.navigation.speed_mps
        if self._fusion.monitor.stuck <= _STILL_TELLING:
            self._plausibility.add(span_s, accel, yaw_rate, steering_rad, speed_mps)

    def _is_worth_telling(self) -> bool:
        """With nothing to show the speed, the controller's commands know more than any estimate.

        So the last one, which names the faults, stays until a sensor is back.
        """
        if not self._fusion.blind:
            self._last_sight = None
        elif self._last_sight is None:
            self._last_sight = self._steady_state()
        else:
            return False
        return True

    def _start_afresh(self) -> None:
        self._inputs.forget()
        restarts = self._filter.restarts
        self._filter = lateral_filter(self._settings, self._rng, self._steering.observer)
        self._filter.restarts = restarts
        self._fusion = Fusion(self._settings, self._inputs, self._filter, self._steering)
        self._pending.clear()
        self._poses.clear()
        self.resets += 1
