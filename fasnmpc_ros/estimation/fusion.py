"""One unbroken stretch of estimation: check the signals, then step both filters on the good."""

import math
from typing import NamedTuple

import numpy as np

from fasnmpc_ros.estimation import steps
from fasnmpc_ros.estimation.faults import tuning
from fasnmpc_ros.estimation.faults.isolation import Match
from fasnmpc_ros.estimation.faults.monitor import Monitor
from fasnmpc_ros.estimation.faults.residuals import STEERING_VS_GYRO, STEERING_VS_POSE
from fasnmpc_ros.estimation.friction.axle_filter import AxleFilter
from fasnmpc_ros.estimation.friction.friction_filter import NOMINAL_STEP_S, FrictionFilter, Motion
from fasnmpc_ros.estimation.friction.traction import Traction
from fasnmpc_ros.estimation.navigation import layout as at
from fasnmpc_ros.estimation.navigation.blend import Blend
from fasnmpc_ros.estimation.navigation.navigation import Navigation
from fasnmpc_ros.estimation.navigation.rewind import RewindBuffer
from fasnmpc_ros.estimation.navigation.signals import SpeedReading, Step
from fasnmpc_ros.estimation.sensors.direction import Direction
from fasnmpc_ros.estimation.sensors.inputs import Inputs, Readings
from fasnmpc_ros.estimation.sensors.noise import VAGUE_POSE_M, Noise
from fasnmpc_ros.estimation.sensors.wheel_slip import WheelSlip
from fasnmpc_ros.estimation.steering.source import SteeringSource
from fasnmpc_ros.model.actuators import clip
from fasnmpc_ros.model.faults import Fault, FaultKind, Sensor, describe, fault
from fasnmpc_ros.model.signals import (
    MAX_POSE_AGE_S,
    STATE_SIZE,
    STEERING,
    VY,
    YAW_RATE,
    PoseSample,
    State,
)
from fasnmpc_ros.settings.parameters import Settings

POSE, SPEED, GYRO, ACCELEROMETER, STEERING_SENSOR = Sensor
_ONLY_POSE = frozenset({POSE})
_FRESH_S = 0.25
_JUMP_NAMED_S = 1.5
_STEERING_STD_RAD, _IMPLIED_STEERING_STD_RAD = 5e-4, 5e-3
# What stands in for a lost accelerometer or gyro knows nothing of a slide. The tire model does.
_STAND_IN_STD_MPS2, _STAND_IN_STD_RADPS = 30.0, 0.2
_MOST_TURN_PER_PEAK_MPS2 = 20.0  # of speed times yaw rate, which overshoots in a slide
_FIRST_BLOCKS = 30  # in which even a large steering error is taken for an offset


class Signals(NamedTuple):
    accel_x_mps2: float
    accel_y_mps2: float
    yaw_rate_radps: float
    steering_rad: float  # by the sensor, or by the commands


def _between(a: Signals, b: Signals, share: float) -> Signals:
    rest = 1 - share
    return Signals(
        rest * a[0] + share * b[0], rest * a[1] + share * b[1],
        rest * a[2] + share * b[2], rest * a[3] + share * b[3],
    )  # fmt: skip


class Fusion:
    """A sensor that the car lacks is excluded from the start, as a faulty one is from then on."""

    def __init__(
        self,
        settings: Settings,
        inputs: Inputs,
        friction_filter: FrictionFilter | AxleFilter,
        steering: SteeringSource,
        speed_mps: float = 0.0,
        accel_x_mps2: float = 0.0,
    ) -> None:
        self._sensors = settings.sensors
        self._inputs = inputs
        self._filter = friction_filter
        self._steering = steering
        self._noise = Noise(settings.sensors)
        self.navigation = Navigation(settings, speed_mps, accel_x_mps2)
        self._rewind = RewindBuffer(self.navigation)
        self.monitor = Monitor(settings, self.navigation)
        self._traction = Traction(settings.sensors)
        self._blend = Blend()
        self.stamp_s = -math.inf  # of the last step
        self.faults: list[Fault] = []
        self._signals: Signals | None = None  # at the last step
        self._steering_is_told = False  # by a sensor that is trusted, or by the commands
        self._yaw_rate = 0.0  # as used
        self._steered_radps = 0.0  # that the steering implies, trusted or not
        self._stand_in_radps = 0.0  # for the gyro: only its changes count
        self._speed_stamp_s = self._pose_heard_s = -math.inf
        self._direction = Direction()
        self._wheel_slip = WheelSlip()
        self._wheel_mps = math.nan
        self._heading_offset_rad = 0.0
        self._pose_is_vague = False
        self._slipping: frozenset[Sensor] = frozenset()  # the speed, while the wheels slip

    @property
    def blind(self) -> bool:
        """Whether nothing is left that shows the speed."""
        return self.monitor.excluded >= {POSE, SPEED, ACCELEROMETER}

    def advance(
        self, now_s: float, span_s: float, imu: tuple[float, float, float], poses: list[PoseSample]
    ) -> None:
        """`imu` has the forward and the lateral acceleration, and the yaw rate."""
        inputs, monitor = self._inputs, self.monitor
        poses = self._timely(poses, now_s)
        readings = inputs.readings(now_s, now_s - self._pose_heard_s)
        signals, readings = self._with_steering(now_s, imu, readings)
        monitor.hear(now_s, readings, self._noise.deviations)
        self._noise.add(readings.speed, readings.gyro, readings.lateral, readings.steering)
        self.navigation.exclude(monitor.excluded | self._slipping)
        is_trusted = STEERING_SENSOR not in monitor.excluded or self._steering.chain is not None
        self._steering_is_told = STEERING_SENSOR in readings.heard and is_trusted
        speed_mps, reading = self._speed(now_s, readings)
        poses = [self._noise.weighed(pose, not monitor.repeats(pose)) for pose in poses]
        poses = [self.navigation.with_heading(pose) for pose in poses]
        fresh_poses = tuple(pose for pose in poses if not monitor.repeats(pose))

        before = self._signals or signals
        self._signals = signals
        self.stamp_s = now_s
        count = round(span_s / NOMINAL_STEP_S)
        step_s = span_s / count
        for left in range(count - 1, 0, -1):
            end = _between(before, signals, 1 / (left + 1))
            self._step(now_s - left * step_s, step_s, before, end, speed_mps, None, ())
            before = end
        self._step(now_s, step_s, before, signals, speed_mps, reading, fresh_poses)

        drift_mps = self._blend.correction_mps if self.navigation.aided else 0.0
        self._steering.learn_delays(now_s, self.navigation.speed_mps, drift_mps)
        for pose in poses:
            monitor.add_pose(pose)
            self._direction.add_pose(pose)
        found = monitor.judge(now_s, readings, self._noise.deviations)
        if found is not None:
            self._take_back(found)
            self._slipping = frozenset([SPEED] * monitor.wheels_slip())
            self._noise.renew()
            self._learn_yaw_model()
            if not self.navigation.pose_is_stray:
                self.navigation.doubt_bank(monitor.bank_error_mps2())
        self._name_faults()

    def state(self) -> State:
        navigation, steering, excluded = self.navigation, self._steering, self.monitor.excluded
        steering_rad = steering.nominal_rad + steering.offset_rad
        lateral = self._filter.lateral(steering_rad)
        x_m, y_m, yaw, vx, vy, ax_bias, _, _, scale, _ = navigation.mean.tolist()
        covariance = np.zeros((STATE_SIZE, STATE_SIZE))
        covariance[:YAW_RATE, :YAW_RATE] = navigation.covariance[:YAW_RATE, :YAW_RATE]
        covariance[YAW_RATE, YAW_RATE] = lateral.yaw_rate_variance
        measured = STEERING_SENSOR not in excluded
        steering_std_rad = _STEERING_STD_RAD if measured else _IMPLIED_STEERING_STD_RAD
        covariance[STEERING, STEERING] = steering_std_rad**2
        if navigation.aided:
            self._heading_offset_rad = lateral.heading_offset_rad
            vy = lateral.speed_mps + self._blend.correction_mps
        else:
            vy = lateral.speed_mps
            covariance[VY, :] = covariance[:, VY] = 0.0
            covariance[VY, VY] = lateral.speed_variance
        yaw += self._heading_offset_rad
        steering_rad += lateral.steering_offset_rad + steering.slack_rad
        # The tire model may smooth the yaw rate, but a wrong model must not overrule the gyro.
        yaw_rate, most_radps = self._yaw_rate, 0.01 + 4 * self._noise.deviations.gyro_radps
        if GYRO in excluded:
            most_radps = _STAND_IN_STD_RADPS
        yaw_rate += clip(lateral.yaw_rate_radps - yaw_rate, most_radps)
        chain = steering.chain
        return State(
            self.stamp_s,
            np.array((x_m, y_m, yaw, vx, vy, yaw_rate, steering_rad)),
            covariance,
            input_age_s=self._input_age_s(),
            steering_offset_rad=lateral.steering_offset_rad + steering.offset_rad,
            speed_scale=1 + scale,
            lateral_pull_mps2=lateral.pull_mps2,
            forward_pull_mps2=math.nan if ACCELEROMETER in excluded else -ax_bias,
            sensor_faults=describe(self.faults),
            steering_delays_s=chain.delays if chain else None,
            steering_delays_valid=bool(chain and chain.learner.valid),
            steering_limits=chain.learner.limit.values if chain else State.steering_limits,
            firm_road=self._traction.firm,
            pitching=lateral.pitching,
            free_steering_rad=self._filter.backlash.free_rad,
            steering_implied=steering.implied and not chain,
            wheel_slip=0.0 if math.isnan(self._wheel_mps) else self._wheel_slip.slip,
        )

    def _input_age_s(self) -> float:
        oldest_s = min(self.navigation.pose_used_s, self.monitor.lost_since_s)
        if self._steering.chain is None:
            oldest_s = min(oldest_s, self._inputs.steering.stamp_s)
        if self._sensors.complete:
            oldest_s = min(oldest_s, self._speed_stamp_s)
        return max(self.stamp_s - oldest_s, 0.0) if oldest_s > -math.inf else math.inf

    def _timely(self, poses: list[PoseSample], now_s: float) -> list[PoseSample]:
        if not poses:
            return poses
        timely = [pose for pose in poses if abs(now_s - pose.stamp_s) <= MAX_POSE_AGE_S]
        self._drop_poses(len(poses) - len(timely))
        self._pose_is_vague = abs(poses[-1].position_std_m) > VAGUE_POSE_M
        if timely:
            self._pose_heard_s = now_s
        return timely

    def _drop_poses(self, count: int) -> None:
        if count:
            self._inputs.quality["pose"].dropped["stray or too old"] += count

    def _with_steering(
        self, now_s: float, imu: tuple[float, float, float], readings: Readings
    ) -> tuple[Signals, Readings]:
        """On a car without the sensor, the commands take its place, as a witness too."""
        if self._steering.chain is None:
            return Signals(*imu, self._inputs.steering.at(now_s)), readings
        angle_rad = self._steering.chain.commanded_rad(now_s)
        heard = readings.heard - {STEERING_SENSOR}
        if angle_rad is None:
            angle_rad = self._steering.nominal_rad
        else:
            heard |= {STEERING_SENSOR}
        return Signals(*imu, angle_rad), readings._replace(steering=(-math.inf, 0.0), heard=heard)

    def _speed(self, now_s: float, readings: Readings) -> tuple[float, SpeedReading | None]:
        """The measured speed at this time, and its sample if that is new."""
        source, speed = self._inputs.speed_source(now_s)
        felt = ACCELEROMETER not in self.monitor.excluded
        direction = self._direction.sign(speed.value, self.navigation.speed_mps, felt)
        self._wheel_mps = direction * speed.value if source == "wheels" else math.nan
        reading = None
        if speed.stamp_s != self._speed_stamp_s and SPEED in readings.heard:
            self._speed_stamp_s = speed.stamp_s
            age_s = now_s - speed.stamp_s
            ground_mps = self.navigation.speed_mps * (1 + self.navigation.mean.item(at.NAV_SCALE))
            self._wheel_slip.add(self._inputs.rims_mps, ground_mps)
            reading = SpeedReading(
                direction * speed.value, source == "wheels", age_s, speed.period_s
            )
        return direction * speed.at(now_s), reading

    def _step(
        self,
        stamp_s: float,
        step_s: float,
        start: Signals,
        end: Signals,
        speed_mps: float,
        speed: SpeedReading | None,
        poses: tuple[PoseSample, ...],
    ) -> None:
        navigation, steering, excluded = self.navigation, self._steering, self.monitor.excluded
        felt_x, felt_y, gyro, steering_rad = _between(start, end, 0.5)
        vx = navigation.speed_mps
        self._follow_steering(step_s, vx, steering_rad)
        lateral_mps = self._filter.lateral_speed_mps + vx * self._heading_offset_rad
        self._drop_poses(self._rewind.advance(Step(
            stamp_s, step_s, felt_x, felt_y, gyro, self._stand_in_radps, lateral_mps,
            speed, poses, self._noise.deviations,
        )))  # fmt: skip
        _, _, _, vx, vy, ax_bias, _, gyro_bias, *_ = navigation.mean.tolist()
        ax, ay, _ = navigation.imu
        yaw_rate = (self._stand_in_radps if GYRO in excluded else end.yaw_rate_radps) - gyro_bias
        self._yaw_rate = yaw_rate
        self.monitor.history.add(
            stamp_s, (speed_mps, vx), (gyro, self._steered_radps), steering_rad,
            (felt_x + vy * yaw_rate, felt_y),
        )  # fmt: skip
        told_rad = end.steering_rad if self._steering_is_told else None
        if told_rad is not None and not steering.chain:
            # The step's mean, carried to its end: a servo's dither must not alias.
            told_rad = steering_rad + self._inputs.steering.slope * step_s / 2
        steering.follow(stamp_s, step_s, vx, yaw_rate, told_rad)
        steering_rad = steering.offset_rad + (
            steering.nominal_rad if steering.implied else steering_rad
        )
        self._step_friction(Motion(step_s, steering_rad, vx, ax - ax_bias, ay, yaw_rate), ax, vy)

    def _follow_steering(self, step_s: float, speed_mps: float, steering_rad: float) -> None:
        self._steered_radps = self._steering.yaw_model.follow_steering(
            step_s, speed_mps, steering_rad
        )
        if self._steering_is_told or GYRO not in self.monitor.excluded:
            # However far the wheels are turned, the tires give only so much.
            most_radps = _MOST_TURN_PER_PEAK_MPS2 * self._filter.peak / max(abs(speed_mps), 1.0)
            self._stand_in_radps = clip(self._steered_radps, most_radps)

    def _step_friction(self, motion: Motion, force_mps2: float, lateral_mps: float) -> None:
        navigation, excluded = self.navigation, self.monitor.excluded
        variance = math.inf
        if navigation.aided:
            variance = steps.POSE_ERROR_STEPS * navigation.covariance.item(at.NAV_VY, at.NAV_VY)
        sound = self._shows_tires()
        accel_doubt = _STAND_IN_STD_MPS2**2 if ACCELEROMETER in excluded else 0.0
        gyro_doubt = max(
            self._noise.deviations.gyro_radps**2 - self._sensors.gyro_std_radps**2, 0.0
        )
        if GYRO in excluded:
            gyro_doubt = _STAND_IN_STD_RADPS**2
        learn = sound and not self.monitor.doubtful
        self._filter.step(
            steps.Step(motion, lateral_mps, variance, learn, accel_doubt, gyro_doubt), sound
        )
        # Turning the axis and the velocity by the same angle leaves the course as measured.
        by_model_mps = motion.speed_mps * self._heading_offset_rad + self._filter.lateral_speed_mps
        self._blend.add(
            motion.step_s, lateral_mps - by_model_mps, navigation.lateral_noise_variance
        )
        self._traction.add(motion, self._wheel_mps if sound else math.nan, force_mps2, lateral_mps)
        if self._traction.slippery:
            self._filter.found_slippery()

    def _shows_tires(self) -> bool:
        """Whether the signals that the friction filter learns from are sound."""
        monitor = self.monitor
        if not self._sensors.complete:
            return self.navigation.aided and monitor.excluded <= monitor.absent
        oldest_s = min(self._inputs.steering.stamp_s, self._speed_stamp_s)
        # A faulty pose does not reach the tire filter, which learns on as without one.
        return self.stamp_s - oldest_s < _FRESH_S and monitor.excluded <= _ONLY_POSE

    def _take_back(self, found: list[Match]) -> None:
        """A fault takes a while to prove, and by then the filters have believed the signal."""
        if not found:
            return
        onsets_s = [
            # Only a symptom tells when a fault began. Any other may have crept in long ago.
            match.symptom.since_s if match.symptom else -math.inf
            for match in found
            if match.sensor is not POSE
        ]
        if onsets_s:
            self._filter.unlearn(self.stamp_s - min(onsets_s), self._yaw_rate)
        since_s = min(match.since_s for match in found)
        self._rewind.redo(since_s, self.monitor.excluded)
        self.monitor.history.recalibrate(since_s, self.navigation.calibration())

    def _learn_yaw_model(self) -> None:
        monitor, shown = self.monitor, self.monitor.shown
        if shown is None or monitor.doubtful or monitor.faults or not self._steering_is_told:
            return
        reading = shown[STEERING_VS_POSE if GYRO in monitor.excluded else STEERING_VS_GYRO]
        if reading is None or shown.rear_slides():
            return
        if abs(reading.ratio(strict=True)) < 2 or monitor.history.count < _FIRST_BLOCKS:
            means = shown.window.now
            yaw_rate = means.steered_radps - reading.value
            self._steering.yaw_model.learn(
                tuning.BLOCK_S, means.estimated_mps, yaw_rate, reading.value
            )

    def _name_faults(self) -> None:
        navigation, notes = self.navigation, []
        if navigation.jumps_s and self.stamp_s - navigation.jumps_s[-1] < _JUMP_NAMED_S:
            notes.append(FaultKind.MOVED)
        if navigation.heading_doubt:
            notes.append(FaultKind.HEADING)
        if self._pose_is_vague and self._sensors.complete:
            notes.append(FaultKind.VAGUE)
        self.faults = [*self.monitor.faults, *(fault(POSE, kind) for kind in notes)]
