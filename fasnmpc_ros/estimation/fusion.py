"""One unbroken stretch of estimation: check the signals, then step both filters on the good."""

import math
from typing import NamedTuple

import numpy as np

from fasnmpc_ros.estimation.faults import faults
from fasnmpc_ros.estimation.faults.cross_checks import CrossChecks
from fasnmpc_ros.estimation.friction import steps
from fasnmpc_ros.estimation.friction.friction_filter import (
    NOMINAL_STEP_S,
    FrictionFilter,
    Lateral,
    Motion,
)
from fasnmpc_ros.estimation.friction.traction import Traction
from fasnmpc_ros.estimation.navigation import layout as at
from fasnmpc_ros.estimation.navigation.blend import Blend
from fasnmpc_ros.estimation.navigation.navigation import Navigation
from fasnmpc_ros.estimation.navigation.rewind import RewindBuffer
from fasnmpc_ros.estimation.navigation.signals import MAX_POSE_AGE_S, SpeedReading, Step
from fasnmpc_ros.estimation.sensors.inputs import Inputs, Signal
from fasnmpc_ros.estimation.steering.yaw_model import YawModel
from fasnmpc_ros.model.actuators import clip
from fasnmpc_ros.model.signals import STATE_SIZE, STEERING, VY, YAW_RATE, Array, PoseSample
from fasnmpc_ros.settings.parameters import Settings

_FRESH_S, _SILENT_S = 0.25, 0.5
_ONLY_POSE = frozenset({faults.POSE})
_JUMP_NAMED_S = 1.5
_UNCERTAIN_POSE_M = 5.0
# The navigation filter's errors last for about this many steps, so each one is worth that little.
_POSE_ERROR_STEPS = 10
_STEERING_STD_RAD, _IMPLIED_STEERING_STD_RAD = 5e-4, 5e-3
# What stands in for a lost accelerometer or gyro knows nothing of a slide. The tire model does.
_STAND_IN_STD_MPS2, _STAND_IN_STD_RADPS = 30.0, 0.2
_MOST_TURN_PER_PEAK_MPS2 = 20.0  # of speed times yaw rate, which overshoots in a slide
_BACKWARD_MPS, _FASTEST_BACKWARD_MPS = -0.02, 5.0


class Signals(NamedTuple):
    accel_x_mps2: float
    accel_y_mps2: float
    yaw_rate_radps: float
    steering_rad: float


def _between(a: Signals, b: Signals, share: float) -> Signals:
    rest = 1 - share
    return Signals(
        rest * a[0] + share * b[0], rest * a[1] + share * b[1],
        rest * a[2] + share * b[2], rest * a[3] + share * b[3],
    )  # fmt: skip


class Fusion:
    def __init__(
        self,
        settings: Settings,
        inputs: Inputs,
        friction_filter: FrictionFilter,
        speed_mps: float,
        accel_x_mps2: float,
    ) -> None:
        self._inputs = inputs
        self._filter = friction_filter
        self.navigation = Navigation(settings, speed_mps, accel_x_mps2)
        self._rewind = RewindBuffer(self.navigation)
        self._yaw_model = YawModel(settings.vehicle)
        self._checks = CrossChecks(settings, self.navigation, self._yaw_model)
        self.stamp_s = -math.inf  # of the last step
        self.without: frozenset[str] = frozenset()
        self.fault_texts: list[str] = []
        self._signals: Signals | None = None  # at the last step
        self._steering_rad = self._yaw_rate = 0.0  # as used
        self.steering_is_implied = False
        self._smoothing_radps = 0.01 + 4 * settings.sensors.gyro_std_radps
        self._speed_stamp_s = -math.inf
        self._speed_is_signed = False
        self._wheel_mps = math.nan
        self.traction = Traction(settings.sensors)
        self._heading_offset_rad = 0.0
        self._blend = Blend()
        self._pose_std_m = 0.0

    def advance(
        self,
        now_s: float,
        span_s: float,
        signals: Signals,
        upward_mps2: float,
        speed_source: str,
        speed: Signal,
        poses: tuple[PoseSample, ...],
    ) -> None:
        checks = self._checks
        direction = self._direction(speed.value)
        reading = None
        if speed.stamp_s != self._speed_stamp_s and abs(now_s - speed.stamp_s) < _SILENT_S:
            self._speed_stamp_s = speed.stamp_s
            age_s = now_s - speed.stamp_s
            from_wheels = speed_source == "wheels"
            reading = SpeedReading(direction * speed.value, from_wheels, age_s, speed.period_s)
        checks.hear(now_s, self._inputs, (speed.stamp_s, speed.value), self._filter.peak)
        if checks.without is not self.without:
            self._follow_checks()
        self._wheel_mps = direction * speed.value if speed_source == "wheels" else math.nan
        before = self._signals or signals
        self._signals = signals
        self.stamp_s = now_s
        count = round(span_s / NOMINAL_STEP_S)
        step_s = span_s / count
        for left in range(count - 1, 0, -1):
            end = _between(before, signals, 1 / (left + 1))
            self._step(now_s - left * step_s, step_s, before, end, None, ())
            before = end
        self._step(now_s, step_s, before, signals, reading, poses)
        speed_mps = direction * speed.at(now_s)
        checks.add(span_s, *signals[:3], speed_mps, signals.steering_rad)
        for pose in poses:
            self._pose_std_m = abs(pose.position_std_m)
            if abs(now_s - pose.stamp_s) <= MAX_POSE_AGE_S:
                checks.add_pose(pose, now_s)
        checks.judge(now_s, upward_mps2, speed_source == "pose")
        if checks.without is not self.without or checks.wrong_since_s < math.inf:
            self._follow_checks()
        self._name_faults()

    def motion(self) -> tuple[Array, Array, Lateral]:
        """Mean and covariance of a `State`, and what the friction filter adds to them."""
        navigation = self.navigation
        lateral = self._filter.lateral(self._steering_rad)
        x_m, y_m, yaw, vx, vy, *_ = navigation.mean.tolist()
        covariance = np.zeros((STATE_SIZE, STATE_SIZE))
        covariance[:YAW_RATE, :YAW_RATE] = navigation.covariance[:YAW_RATE, :YAW_RATE]
        covariance[YAW_RATE, YAW_RATE] = lateral.yaw_rate_variance
        implied = self.steering_is_implied
        steering_std_rad = _IMPLIED_STEERING_STD_RAD if implied else _STEERING_STD_RAD
        covariance[STEERING, STEERING] = steering_std_rad**2
        if navigation.aided:
            self._heading_offset_rad = lateral.heading_offset_rad
            vy = lateral.speed_mps + self._blend.correction_mps
        else:
            vy = lateral.speed_mps
            covariance[VY, :] = covariance[:, VY] = 0.0
            covariance[VY, VY] = lateral.speed_variance
        yaw += self._heading_offset_rad
        steering_rad = self._steering_rad + lateral.steering_offset_rad
        # The tire model may smooth the yaw rate, but a wrong model must not overrule the gyro.
        yaw_rate = self._yaw_rate
        most_radps = _STAND_IN_STD_RADPS if faults.GYRO in self.without else self._smoothing_radps
        yaw_rate += clip(lateral.yaw_rate_radps - yaw_rate, most_radps)
        mean = np.array((x_m, y_m, yaw, vx, vy, yaw_rate, steering_rad))
        return mean, covariance, lateral

    @property
    def stuck(self) -> frozenset[str]:
        """The signals that are frozen, or read zero."""
        return self._checks.faults.stuck

    def input_age_s(self) -> float:
        oldest_s = min(
            self.navigation.pose_stamp_s,
            self._inputs.steering.stamp_s,
            self._speed_stamp_s,
            self._checks.faults.blind_since_s,
        )
        return max(self.stamp_s - oldest_s, 0.0) if oldest_s > -math.inf else math.inf

    def _direction(self, speed_mps: float) -> float:
        """A sensor that has never shown a negative speed may be unsigned."""
        self._speed_is_signed |= speed_mps < -0.25
        vx = self.navigation.mean.item(at.NAV_VX)
        if self._speed_is_signed or vx > _BACKWARD_MPS or speed_mps < 0:
            return 1.0
        # Without a pose a wrong guess is never found out, so it must end by itself.
        credible = self.navigation.pose_stamp_s > -math.inf or speed_mps < _FASTEST_BACKWARD_MPS
        return -1.0 if credible and -vx > speed_mps / 4 else 1.0

    def _follow_checks(self) -> None:
        checks, navigation = self._checks, self.navigation
        if found := checks.without - self.without - _ONLY_POSE:
            sound_until_s = min(map(checks.sound_until_s, found))
            self._filter.unlearn(self.stamp_s - sound_until_s, self._yaw_rate)
        self.without = checks.without
        if checks.wrong_since_s < math.inf:
            self._rewind.redo(checks.wrong_since_s, self.without)
            checks.wrong_since_s = math.inf
        navigation.do_without(self.without)

    def _step(
        self,
        stamp_s: float,
        step_s: float,
        start: Signals,
        end: Signals,
        speed: SpeedReading | None,
        poses: tuple[PoseSample, ...],
    ) -> None:
        navigation, without = self.navigation, self.without
        ax = (start[0] + end[0]) / 2
        ay = (start[1] + end[1]) / 2
        mean_yaw_rate = (start[2] + end[2]) / 2
        steering = (start[3] + end[3]) / 2
        vx = navigation.mean.item(at.NAV_VX)
        steered = self._yaw_model.follow_steering(step_s, vx, steering)
        if faults.GYRO in without:
            # However far the wheels are turned, the tires give only so much.
            most_mps2 = _MOST_TURN_PER_PEAK_MPS2 * self._filter.peak
            steered = clip(steered, most_mps2 / max(abs(vx), 1.0))
        lateral_mps = self._filter.lateral_speed_mps + vx * self._heading_offset_rad
        step = Step(stamp_s, step_s, ax, ay, mean_yaw_rate, steered, lateral_mps, speed, poses)
        if unused := self._rewind.advance(step):
            self._inputs.quality["pose"].dropped["stray or too old"] += unused
        _, _, _, vx, vy, ax_bias, _, gyro_bias, _ = navigation.mean.tolist()
        ax, ay, _ = navigation.imu
        yaw_rate = (steered if faults.GYRO in without else end.yaw_rate_radps) - gyro_bias
        self._follow_steering(step_s, vx, yaw_rate, end.steering_rad)
        if self.steering_is_implied:
            steering = self._steering_rad
        variance = math.inf
        if navigation.aided:
            variance = _POSE_ERROR_STEPS * navigation.covariance.item(at.NAV_VY, at.NAV_VY)
        fresh = self.stamp_s - min(self._inputs.steering.stamp_s, self._speed_stamp_s) < _FRESH_S
        motion = Motion(step_s, steering, vx, ax - ax_bias, ay, yaw_rate)
        self._yaw_rate = yaw_rate
        # A faulty pose does not reach the friction filter, which learns on as without one.
        sound = fresh and without <= _ONLY_POSE and not self.steering_is_implied
        self._filter.watch_backlash(motion, sound)
        accel_doubt = _STAND_IN_STD_MPS2**2 if faults.ACCELEROMETER in without else 0.0
        gyro_doubt = _STAND_IN_STD_RADPS**2 if faults.GYRO in without else 0.0
        learn = sound and not self._checks.uneasy
        self._filter.step(steps.Step(motion, vy, variance, learn, accel_doubt, gyro_doubt))
        # Turning the axis and the velocity by the same angle leaves the course as measured.
        apart_mps = vy - vx * self._heading_offset_rad - self._filter.lateral_speed_mps
        self._blend.add(step_s, apart_mps, navigation.lateral_noise_variance)
        felt = fresh and without <= _ONLY_POSE
        self.traction.add(motion, self._wheel_mps if felt else math.nan, ax, vy)
        if self.traction.slippery:
            self._filter.found_slippery()

    def _follow_steering(
        self, step_s: float, speed_mps: float, yaw_rate: float, measured_rad: float
    ) -> None:
        was_implied = self.steering_is_implied
        on_trial = self._checks.steering_trial.running
        self.steering_is_implied = on_trial or faults.STEERING in self.without
        if not self.steering_is_implied:
            self._steering_rad = measured_rad
            return
        if not was_implied:
            self._yaw_model.start_following_yaw(yaw_rate, self._steering_rad)
        self._steering_rad = self._yaw_model.follow_yaw(step_s, speed_mps, yaw_rate)

    def _name_faults(self) -> None:
        texts = self._checks.faults.texts
        jumps_s = self.navigation.jumps_s
        if jumps_s and self.stamp_s - jumps_s[-1] < _JUMP_NAMED_S:
            texts = [*texts, "the pose has jumped: its new place is taken over"]
        if self.navigation.heading_doubt:
            texts = [*texts, "the pose's heading has jumped: it comes from gyro and positions"]
        if self._pose_std_m > _UNCERTAIN_POSE_M:
            texts = [*texts, f"the pose claims an error of over {_UNCERTAIN_POSE_M:g} m"]
        self.fault_texts = texts
