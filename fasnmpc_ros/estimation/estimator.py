"""The whole estimator: one object for the node, the simulation, replay and your own programs."""

import math

import numpy as np

from fasnmpc_ros.estimation.faults import faults
from fasnmpc_ros.estimation.friction.friction_filter import NOMINAL_STEP_S, FrictionFilter
from fasnmpc_ros.estimation.fusion import Fusion, Signals
from fasnmpc_ros.estimation.sensors.alignment import Alignment
from fasnmpc_ros.estimation.sensors.clocks import Clocks
from fasnmpc_ros.estimation.sensors.inputs import TIME_JUMP_S, Inputs, StreamQuality
from fasnmpc_ros.estimation.sensors.plausibility import Plausibility
from fasnmpc_ros.estimation.sparse_estimator import SparseEstimator
from fasnmpc_ros.model.friction import Friction
from fasnmpc_ros.model.signals import Command, ImuSample, PoseSample, Sample, State, YawRateSample
from fasnmpc_ros.settings.parameters import Settings

_MAX_GAP_S = 0.5
_CHECK_EVERY = 5
_MOST_POSES = 20
# A stuck signal would pass for a wrong sign or ratio. But an IMU that is turned also seems stuck.
_STILL_TELLING = frozenset({faults.POSE, faults.ACCELEROMETER})


class Estimator:
    """Feed it samples in the order they arrive. Time comes only from their stamps.

    It steps at about 100 Hz whatever the IMU's rate: faster samples are averaged, and slower
    ones interpolated. A jump back in time, as from a looping bag, starts it afresh.
    """

    def __init__(self, settings: Settings | None = None, rng: np.random.Generator | None = None):
        self._settings = settings or Settings()
        self._rng = rng or np.random.default_rng(self._settings.estimator.seed)
        self._clocks = Clocks()
        self._alignment = Alignment(self._settings)
        self._inputs = Inputs(self._settings)
        self._plausibility = Plausibility(self._settings)
        self._filter = FrictionFilter(self._settings, self._rng)
        self._fusion = Fusion(self._settings, self._inputs, self._filter, 0.0, 0.0)
        self.resets = 0
        self._imu_stamp_s = -math.inf
        self._pending: list[tuple[float, ...]] = []
        self._poses: list[PoseSample] = []
        self._steps = 0
        self._sparse: SparseEstimator | None = None
        if not self._settings.sensors.complete:
            self._sparse = SparseEstimator(self._settings, self._inputs, self._filter.friction(0.0))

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
        if self._sparse:
            return self._sparse.problems()
        if self._clocks.problems:
            return self._faults()
        return [*(self._plausibility.problems() or self._filter.problems), *self._faults()]

    def add(self, sample: Sample | YawRateSample | Command) -> bool:
        """True if there is a new estimate. Bad samples are counted in `quality`, not raised."""
        if self._sparse:
            return self._sparse.add(sample)
        if isinstance(sample, YawRateSample | Command):
            return False
        self._clocks.hear(sample)
        if not self._alignment.needed:
            return self._take(sample)
        estimated = False
        for due in self._alignment.release(sample):
            estimated |= self._take(due)
        return estimated

    def state(self) -> State:
        if self._sparse:
            return self._sparse.state()
        fusion = self._fusion
        stamp_s = fusion.stamp_s
        mean, covariance, lateral = fusion.motion()
        navigation = fusion.navigation
        *_, ax_bias, ay_bias, gyro_bias, scale = navigation.mean.tolist()
        if self._alignment.needed and stamp_s > -math.inf:
            bias = ax_bias, ay_bias, gyro_bias
            trusted = fusion.without <= {faults.POSE, faults.SPEED}
            self._alignment.carry(mean, stamp_s, navigation.imu, bias, trusted)
            stamp_s = self._alignment.present_s
        return State(
            stamp_s,
            mean,
            covariance,
            input_age_s=fusion.input_age_s(),
            steering_offset_rad=lateral.steering_offset_rad,
            speed_scale=1 + scale,
            lateral_pull_mps2=lateral.pull_mps2,
            forward_pull_mps2=math.nan if faults.ACCELEROMETER in fusion.without else -ax_bias,
            sensor_faults="; ".join(self._faults()),
            pitching=lateral.pitching,
            firm_road=fusion.traction.firm,
            free_steering_rad=self._filter.backlash.free_rad,
            steering_implied=fusion.steering_is_implied,
        )

    def friction(self) -> Friction:
        if self._sparse:
            return self._sparse.friction()
        return self._filter.friction(max(self._fusion.stamp_s, self._alignment.present_s))

    def _faults(self) -> list[str]:
        return [*self._clocks.problems.values(), *self._fusion.fault_texts]

    def _take(self, sample: Sample) -> bool:
        if not self._inputs.admit(sample):
            return False
        if isinstance(sample, PoseSample):
            self._poses = [*self._poses[-_MOST_POSES:], sample]
        return isinstance(sample, ImuSample) and self._add_imu(sample.stamp_s)

    def _add_imu(self, now_s: float) -> bool:
        inputs = self._inputs
        if now_s < self._imu_stamp_s - TIME_JUMP_S / 2:
            self._start_afresh()
        self._imu_stamp_s = now_s
        source, speed = inputs.speed_source(now_s)
        if speed.stamp_s == -math.inf or inputs.steering.stamp_s == -math.inf:
            return False
        self._pending.append(inputs.imu)
        span_s = now_s - self._fusion.stamp_s
        if span_s < 0.75 * NOMINAL_STEP_S:
            return False
        pending, self._pending = self._pending, []
        ax, ay, az, yaw_rate = pending[0] if len(pending) == 1 else np.mean(pending, 0).tolist()
        if span_s > _MAX_GAP_S:
            # Too long to bridge: the motion starts again from the sensors, and the curve is kept.
            self._fusion = Fusion(self._settings, inputs, self._filter, speed.value, ax)
            self._filter.forget_motion(yaw_rate)
            span_s = NOMINAL_STEP_S
        signals = Signals(ax, ay, yaw_rate, inputs.steering.at(now_s))
        self._fusion.advance(now_s, span_s, signals, az, source, speed, tuple(self._poses))
        self._poses.clear()
        self._steps += 1
        if self._steps % _CHECK_EVERY == 0 and self._fusion.stuck <= _STILL_TELLING:
            self._plausibility.add(
                _CHECK_EVERY * span_s, (ax, ay, az), yaw_rate, inputs.raw_steering_rad, speed.value
            )
        return True

    def _start_afresh(self) -> None:
        self._inputs.forget()
        restarts = self.restarts
        self._filter = FrictionFilter(self._settings, self._rng)
        self._filter.restarts = restarts
        self._fusion = Fusion(self._settings, self._inputs, self._filter, 0.0, 0.0)
        self._pending.clear()
        self._poses.clear()
        self.resets += 1
