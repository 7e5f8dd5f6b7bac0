"""The estimator of a car that lacks an IMU, a steering sensor, or both.

Grip shows in how the measured steering, turning and sideways force differ. With one of them made
up from the others, any error of that guess would be learned as grip. So none is learned here: the
friction stays the prior, with the status UNKNOWN.
"""

import math
from dataclasses import replace

from fasnmpc_ros.estimation import sparse_motion as at
from fasnmpc_ros.estimation.sensors.clocks import Clocks
from fasnmpc_ros.estimation.sensors.inputs import TIME_JUMP_S, Inputs
from fasnmpc_ros.estimation.sensors.plausibility import Plausibility
from fasnmpc_ros.estimation.sparse_checks import SparseChecks
from fasnmpc_ros.estimation.sparse_motion import SparseMotion
from fasnmpc_ros.estimation.sparse_noise import Noise
from fasnmpc_ros.estimation.sparse_steering import SparseSteering
from fasnmpc_ros.model.friction import Friction, FrictionStatus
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

_SHORTEST_STEP_S, _LONGEST_STEP_S = 0.0075, 0.5
_FRESH_S = 0.25
_MAX_POSE_AGE_S = 0.5
_JUMP_NAMED_S = 1.5
_MOVING_MPS = 0.1
_MOST_YAW_RATE_RADPS = 20.0
_MEASURED_STD_RAD, _INFERRED_STD_RAD = 5e-4, 5e-3


class SparseEstimator:
    """The IMU paces it if there is one, and else the pose."""

    def __init__(self, settings: Settings, inputs: Inputs, prior: Friction) -> None:
        self._settings = settings
        self._inputs = inputs
        self._prior = replace(prior, status=FrictionStatus.UNKNOWN)
        self._has_imu = settings.sensors.imu_source == "imu"
        self._has_steering = settings.sensors.steering_source == "measured"
        self._clocks = Clocks()
        self._plausibility = Plausibility(settings)
        self._steering = SparseSteering(settings)
        self._commanded_s = -math.inf
        self._restart()

    def _restart(self) -> None:
        sensors = self._settings.sensors
        self._motion = SparseMotion(self._settings.vehicle)
        self._checks = SparseChecks()
        self._position_noise = Noise(sensors.position_std_m, 0.002)
        self._heading_noise = Noise(sensors.heading_std_rad, 0.0005)
        self._speed_noise = Noise(sensors.speed_std_mps, 0.01)
        self._rate_noise = Noise(sensors.gyro_std_radps, 0.002)
        self._force_noise = Noise(sensors.accel_std_mps2, 0.1)
        self._yaw_rate = YawRateSample(-math.inf, 0.0)
        self._pose: PoseSample | None = None  # still to be used
        self._last_pose: PoseSample | None = None
        self._heading_rad = 0.0  # of that one, without wrapping
        self._doubted = False
        self._stamp_s = self._located_s = self._jumped_s = self._speed_used_s = -math.inf

    def add(self, sample: Sample | YawRateSample | Command) -> bool:
        if isinstance(sample, Command):
            if not self._has_steering:
                self._commanded_s = sample.stamp_s
                self._steering.add(sample)
            return False
        if isinstance(sample, YawRateSample):
            self._keep_odometry_rate(sample)
            return False
        if isinstance(sample, ImuSample) and not self._has_imu:
            return False
        self._clocks.hear(sample)
        if not self._inputs.admit(sample):
            return False
        if isinstance(sample, SteeringSample) and not self._has_steering:
            self._take_for_a_command(sample.stamp_s)
        if isinstance(sample, PoseSample):
            self._pose = sample
            return not self._has_imu and self._step(sample.stamp_s)
        if isinstance(sample, ImuSample):
            stamp_s = sample.stamp_s - self._settings.sensors.imu_delay_s
            self._yaw_rate = YawRateSample(stamp_s, self._inputs.imu[3])
            return self._step(stamp_s)
        return False

    def state(self) -> State:
        steering = self._steering
        steering_std_rad = _MEASURED_STD_RAD if self._has_steering else _INFERRED_STD_RAD
        oldest_s = self._located_s
        if self._has_steering:
            oldest_s = min(oldest_s, self._inputs.steering.stamp_s)
        return State(
            self._stamp_s,
            *self._motion.as_state(steering.angle_rad, steering_std_rad),
            input_age_s=max(self._stamp_s - oldest_s, 0.0) if oldest_s > -math.inf else math.inf,
            steering_offset_rad=steering.offset_rad,
            forward_pull_mps2=-self._motion.mean.item(at.SLOPE) if self._has_imu else math.nan,
            sensor_faults="; ".join(self._faults()),
            steering_delays_s=None if self._has_steering else steering.learner.delays,
            steering_delays_valid=steering.learner.valid,
        )

    def friction(self) -> Friction:
        return replace(self._prior, stamp_s=self._stamp_s)

    def problems(self) -> list[str]:
        return [*self._plausibility.problems(), *self._faults()]

    def _faults(self) -> list[str]:
        faults = [*self._clocks.problems.values(), *self._checks.texts()]
        if self._stamp_s - self._jumped_s < _JUMP_NAMED_S:
            faults.append("the pose has jumped: its new place is taken over")
        if self._last_pose and self._last_pose.stamp_s - self._located_s > _FRESH_S:
            faults.append("the pose is frozen: dead reckoning")
        return faults

    def _take_for_a_command(self, stamp_s: float) -> None:
        """Many small cars report their last command as their steering angle."""
        if not abs(stamp_s - self._commanded_s) < _FRESH_S:
            self._steering.add(Command(stamp_s, self._inputs.steering.value, 0, 0, 0, 0, 0))

    def _keep_odometry_rate(self, sample: YawRateSample) -> None:
        """Odometry that has only ever shown a yaw rate of exactly 0 may not fill it in."""
        filled = sample.yaw_rate_radps != 0 or self._yaw_rate.stamp_s > -math.inf
        plausible = abs(sample.yaw_rate_radps) < _MOST_YAW_RATE_RADPS
        if filled and plausible and not self._has_imu:
            self._yaw_rate = sample

    def _step(self, now_s: float) -> bool:
        inputs, motion = self._inputs, self._motion
        if self._has_steering and inputs.steering.stamp_s == -math.inf:
            return False
        step_s = now_s - self._stamp_s
        if -TIME_JUMP_S / 2 < step_s < _SHORTEST_STEP_S:
            return False
        if not 0 < step_s < _LONGEST_STEP_S:
            pose = self._pose
            self._restart()
            self._pose = pose
            motion = self._motion
            step_s = _SHORTEST_STEP_S
        self._stamp_s = now_s
        delay_s = self._settings.sensors.steering_delay_s
        measured_rad = inputs.steering.at(now_s + delay_s) if self._has_steering else None
        turn_in_radps = self._steering.advance(now_s, step_s, motion.mean.item(at.VX), measured_rad)
        motion.predict(step_s, turn_in_radps)
        speed_mps = self._measure_speed(now_s)
        self._checks.add(step_s, speed_mps, self._measure_yaw_rate(now_s))
        if self._has_imu:
            self._measure_force(step_s)
        if self._pose is not None and abs(now_s - self._pose.stamp_s) < _MAX_POSE_AGE_S:
            self._measure_pose(self._pose, speed_mps)
        self._pose = None
        self._steering.correct(
            now_s, step_s, motion.mean.item(at.VX), motion.mean.item(at.YAW_RATE)
        )
        return True

    def _measure_speed(self, now_s: float) -> float:
        """Returns the measured speed, or NaN."""
        _, speed = self._inputs.speed_source(now_s)
        if not abs(now_s - speed.stamp_s) < _FRESH_S:
            return math.nan
        if speed.stamp_s != self._speed_used_s:
            self._speed_used_s = speed.stamp_s
            self._speed_noise.add(speed.stamp_s, speed.value)
            age_s = now_s - speed.stamp_s + self._settings.sensors.speed_delay_s
            if not self._checks.speed.faulty:
                self._motion.measure_speed(speed.value, self._speed_noise.variance, age_s)
        return speed.value

    def _measure_yaw_rate(self, now_s: float) -> float:
        """Returns the measured yaw rate, or NaN."""
        stamp_s, yaw_rate_radps = self._yaw_rate
        if not abs(now_s - stamp_s) < _FRESH_S:
            return math.nan
        self._rate_noise.add(stamp_s, yaw_rate_radps)
        if not self._checks.yaw_rate.faulty:
            self._motion.measure_yaw_rate(yaw_rate_radps, self._rate_noise.variance)
        return yaw_rate_radps

    def _measure_force(self, step_s: float) -> None:
        ax, ay, az, yaw_rate = self._inputs.imu
        self._force_noise.add(self._stamp_s, ax)
        self._motion.measure_forward_force(ax, self._force_noise.variance)
        speed_mps = self._motion.mean.item(at.VX)
        self._plausibility.add(step_s, (ax, ay, az), yaw_rate, self._steering.angle_rad, speed_mps)

    def _measure_pose(self, pose: PoseSample, speed_mps: float) -> None:
        last, self._last_pose = self._last_pose, pose
        moving = abs(speed_mps) > _MOVING_MPS + 4 * self._speed_noise.std
        if last and moving and (pose.x_m, pose.y_m) == (last.x_m, last.y_m):
            return  # an old pose under a new stamp
        self._heading_rad += math.remainder(pose.yaw_rad - self._heading_rad, math.tau)
        self._heading_noise.add(pose.stamp_s, self._heading_rad)
        self._position_noise.add(pose.stamp_s, complex(pose.x_m, pose.y_m))
        self._check(pose)
        motion, age_s = self._motion, self._stamp_s - pose.stamp_s
        variances = self._position_noise.variance, self._heading_noise.variance
        if self._located_s == -math.inf:
            motion.move_to(pose, age_s, variances)
        elif motion.expects(pose, age_s, variances):
            motion.measure_pose(pose, age_s, variances)
        elif self._doubted:
            motion.move_to(pose, age_s, variances)
            self._jumped_s = self._stamp_s
        else:
            self._doubted = True
            self._inputs.quality["pose"].dropped["stray or too old"] += 1
            return
        self._doubted = False
        self._located_s = pose.stamp_s

    def _check(self, pose: PoseSample) -> None:
        checks = self._checks
        witnesses = {at.VX: checks.speed, at.YAW_RATE: checks.yaw_rate}
        trusted = [index for index, witness in witnesses.items() if not witness.faulty]
        checks.add_pose(pose, self._position_noise.std, self._heading_noise.std)
        for index in trusted:
            if witnesses[index].faulty:
                self._motion.doubt(index)
