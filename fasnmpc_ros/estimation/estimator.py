"""The whole estimator: one object for the node, the simulation, replay and your own programs."""

import math

import numpy as np

from fasnmpc_ros.estimation import navigation_layout as at
from fasnmpc_ros.estimation.alignment import Alignment
from fasnmpc_ros.estimation.friction_filter import NOMINAL_STEP_S, FrictionFilter, Motion
from fasnmpc_ros.estimation.inputs import TIME_JUMP_S, Inputs, StreamQuality
from fasnmpc_ros.estimation.navigation import Navigation
from fasnmpc_ros.estimation.plausibility import Plausibility
from fasnmpc_ros.model.friction import Friction
from fasnmpc_ros.model.signals import (
    STATE_SIZE,
    STEERING,
    VY,
    YAW_RATE,
    ImuSample,
    PoseSample,
    Sample,
    State,
)
from fasnmpc_ros.settings.parameters import Settings

_MAX_GAP_S = 0.5
_FRESH_S = 0.25
_CHECK_EVERY = 5
# The navigation filter's errors last for about this many steps, so each one is worth that little.
_POSE_ERROR_STEPS = 10
_STEERING_STD_RAD = 5e-4

_Signals = tuple[float, float, float, float]  # ax, ay, yaw rate, steering


def _between(a: _Signals, b: _Signals, share: float) -> _Signals:
    rest = 1 - share
    return (
        rest * a[0] + share * b[0], rest * a[1] + share * b[1],
        rest * a[2] + share * b[2], rest * a[3] + share * b[3],
    )  # fmt: skip


class Estimator:
    """Feed it samples in the order they arrive. Time comes only from their stamps.

    It steps at about 100 Hz whatever the IMU's rate: faster samples are averaged, and slower
    ones interpolated. A jump back in time, as from a looping bag, starts it afresh.
    """

    def __init__(self, settings: Settings | None = None, rng: np.random.Generator | None = None):
        self._settings = settings or Settings()
        self._rng = rng or np.random.default_rng(self._settings.estimator.seed)
        self._alignment = Alignment(self._settings)
        self._inputs = Inputs(self._settings)
        self._plausibility = Plausibility(self._settings)
        self._filter = FrictionFilter(self._settings, self._rng)
        self._navigation = Navigation(self._settings, 0.0)
        self.resets = 0
        self._stamp_s = -math.inf  # of the last step
        self._imu_stamp_s = -math.inf
        self._signals: _Signals = (0.0, 0.0, 0.0, 0.0)  # at that step
        self._pending: list[tuple[float, ...]] = []
        self._poses: list[PoseSample] = []
        self._speed_stamp_s = -math.inf
        self._steps = 0

    @property
    def quality(self) -> dict[str, StreamQuality]:
        """Counts, rates and gaps of each sensor."""
        return self._inputs.quality

    @property
    def restarts(self) -> int:
        """How often the friction filter has been lost."""
        return self._filter.restarts

    def problems(self) -> list[str]:
        """Likely mistakes in units, signs and mounting, each with the parameter that cures it."""
        return (
            self._inputs.clock_problems() or self._plausibility.problems() or self._filter.problems
        )

    def add(self, sample: Sample) -> bool:
        """True if there is a new estimate. Bad samples are counted in `quality`, not raised."""
        if not self._alignment.needed:
            return self._take(sample)
        estimated = False
        for due in self._alignment.release(sample):
            estimated |= self._take(due)
        return estimated

    def _take(self, sample: Sample) -> bool:
        if not self._inputs.admit(sample):
            return False
        if isinstance(sample, PoseSample):
            self._poses = [*self._poses[-20:], sample]
        return isinstance(sample, ImuSample) and self._add_imu(sample)

    def state(self) -> State:
        steering = self._signals[3]
        lateral = self._filter.lateral(steering)
        navigation, now_s = self._navigation, self._stamp_s
        x_m, y_m, yaw, vx, vy, *_, scale = navigation.mean.tolist()
        total = np.zeros((STATE_SIZE, STATE_SIZE))
        total[:5, :5] = navigation.covariance[:5, :5]
        total[YAW_RATE, YAW_RATE] = lateral.yaw_rate_variance
        total[STEERING, STEERING] = _STEERING_STD_RAD**2
        if self._aided():
            # Turning the axis and the velocity by the same angle leaves the course as measured.
            yaw, vy = yaw + lateral.heading_offset_rad, vy - vx * lateral.heading_offset_rad
        else:
            vy, total[VY, :], total[:, VY] = lateral.speed_mps, 0.0, 0.0
            total[VY, VY] = lateral.speed_variance
        offset_rad = lateral.steering_offset_rad
        mean = np.array((x_m, y_m, yaw, vx, vy, lateral.yaw_rate_radps, steering + offset_rad))
        oldest_s = min(navigation.pose_stamp_s, self._inputs.steering.stamp_s, self._speed_stamp_s)
        age_s = max(now_s - oldest_s, 0.0) if oldest_s > -math.inf else math.inf
        downhill_mps2 = -navigation.mean.item(at.NAV_AX_BIAS)
        if self._alignment.needed and now_s > -math.inf:
            ax_bias, ay_bias, gyro_bias = navigation.mean[at.NAV_AX_BIAS : at.NAV_SCALE].tolist()
            bias = ax_bias, ay_bias, gyro_bias
            self._alignment.carry(mean, now_s, self._signals[:3], bias, trusted=True)
            now_s = self._alignment.present_s
        return State(
            now_s, mean, total, age_s, offset_rad, 1 + scale, lateral.pull_mps2, downhill_mps2
        )

    def friction(self) -> Friction:
        return self._filter.friction(max(self._stamp_s, self._alignment.present_s))

    def _aided(self) -> bool:
        recent = self._stamp_s - self._navigation.pose_stamp_s < _FRESH_S
        return recent and self._settings.estimator.sideslip_from_pose

    def _add_imu(self, sample: ImuSample) -> bool:
        now_s, inputs = sample.stamp_s, self._inputs
        if now_s < self._imu_stamp_s - TIME_JUMP_S / 2:
            self._start_afresh()
        self._imu_stamp_s = now_s
        speed = inputs.speed_source(now_s)[1]
        if speed.stamp_s == -math.inf or inputs.steering.stamp_s == -math.inf:
            return False
        self._pending.append(inputs.imu)
        span_s = now_s - self._stamp_s
        if span_s < 0.75 * NOMINAL_STEP_S:
            return False
        pending, self._pending = self._pending, []
        ax, ay, az, yaw_rate = pending[0] if len(pending) == 1 else np.mean(pending, 0).tolist()
        before, after = self._signals, (ax, ay, yaw_rate, inputs.steering.at(now_s))
        if span_s > _MAX_GAP_S:
            # Too long to bridge: the motion starts again from the sensors, and the curve is kept.
            self._navigation = Navigation(self._settings, speed.value)
            self._filter.forget_motion(yaw_rate)
            before, span_s = after, NOMINAL_STEP_S
        self._signals, self._stamp_s = after, now_s
        steps = round(span_s / NOMINAL_STEP_S)
        for left in range(steps, 0, -1):
            end = after if left == 1 else _between(before, after, 1 / left)
            self._step(span_s / steps, _between(before, end, 0.5), end[2], last=left == 1)
            before = end
        self._steps += 1
        if self._steps % _CHECK_EVERY == 0:
            self._plausibility.add(
                _CHECK_EVERY * span_s, (ax, ay, az), yaw_rate, inputs.raw_steering_rad, speed.value
            )
        return True

    def _step(self, step_s: float, middle: _Signals, yaw_rate: float, last: bool) -> None:
        navigation, (ax, ay, mean_yaw_rate, steering) = self._navigation, middle
        navigation.predict(step_s, ax, ay, mean_yaw_rate)
        if last:
            self._correct_navigation(yaw_rate)
        _, _, _, vx, vy, ax_bias, _, gyro_bias, _ = navigation.mean.tolist()
        aided = self._aided()
        variance = (
            _POSE_ERROR_STEPS * navigation.covariance.item(at.NAV_VY, at.NAV_VY)
            if aided
            else math.inf
        )
        fresh = self._stamp_s - min(self._inputs.steering.stamp_s, self._speed_stamp_s) < _FRESH_S
        motion = Motion(step_s, steering, vx, ax - ax_bias, ay, yaw_rate - gyro_bias)
        self._filter.step(motion, vy, variance, fresh)
        if not aided:
            navigation.measure_lateral_speed(self._filter.lateral_speed_mps, 0.01)

    def _correct_navigation(self, yaw_rate: float) -> None:
        navigation, now_s = self._navigation, self._stamp_s
        source, speed = self._inputs.speed_source(now_s)
        if speed.stamp_s != self._speed_stamp_s and abs(now_s - speed.stamp_s) < _MAX_GAP_S:
            self._speed_stamp_s = speed.stamp_s
            navigation.measure_speed(
                speed.value, source == "wheels", now_s - speed.stamp_s, speed.period_s
            )
            if abs(speed.value) < 0.01 and abs(navigation.mean[at.NAV_VX]) < 0.05:
                navigation.stand_still(yaw_rate)
        for pose in self._poses:
            if not navigation.measure_pose(pose, now_s):
                self.quality["pose"].dropped["stray or too old"] += 1
        self._poses.clear()

    def _start_afresh(self) -> None:
        self._inputs.forget()
        restarts, self._filter = self.restarts, FrictionFilter(self._settings, self._rng)
        self._filter.restarts = restarts
        self._stamp_s = self._speed_stamp_s = -math.inf
        self._pending.clear()
        self._poses.clear()
        self.resets += 1
