"""Position, heading and velocity from the IMU, the measured speed and a pose that may be late."""

import cmath
import math
from dataclasses import dataclass, field
from typing import NamedTuple

from fasnmpc_ros.estimation import navigation_layout as at
from fasnmpc_ros.estimation.faults import ACCELEROMETER, GYRO, POSE, SPEED
from fasnmpc_ros.estimation.navigation_filter import NavigationFilter
from fasnmpc_ros.estimation.pose_gate import PoseGate, Sighting, Verdict
from fasnmpc_ros.model.signals import GRAVITY_MPS2, Array, PoseSample
from fasnmpc_ros.settings.parameters import Settings
from fasnmpc_ros.settings.sensors import SensorsSettings

MAX_POSE_AGE_S = 0.5
_AIDED_S, _SETTLING_S = 0.25, 0.5
# The bias along the car starts wide enough for a slope of 25 %.
_INITIAL_STD = (0.0, 0.0, 0.0, 0.3, 0.1, 2.0, 0.4, 0.01, 0.01)
# Per root second. The accelerometer's biases include slope and bank, so they wander quickly,
# but only while the car moves.
_ACCEL_DRIFT, _STANDING_DRIFT, _SLOPE_CHANGE_DRIFT, _GYRO_DRIFT = 0.05, 0.01, 0.5, 5e-5
# Without the sensor, its bias is the error of what stands in for it.
_NO_ACCEL_DRIFT, _NO_GYRO_DRIFT = 1.5, 0.02
_MOST_GYRO_BIAS_STD, _UNSEEN_GYRO_DRIFT = 0.01, 0.001  # rad/s, and rad/s per second
_SPEED_DOUBT_S = 0.3
_KNOWN_SLOPE_MPS2 = 0.08
_LEAN_MEMORY_S = 0.1
_ZERO_MPS, _STANDING_MPS, _ROLLING_MPS = 0.01, 0.05, 0.12
# Wheel slip per g of acceleration: about 0.04 on asphalt and 0.12 on snow.
_SLIP_PER_G, _SLIP_STD_PER_G = 0.06, 0.3
_LATERAL_VARIANCE = 0.01
# The tire model's error lasts for seconds. Right after a good pose, the IMU knows better.
_RECKONING_VARIANCE = 4.0


class SpeedReading(NamedTuple):
    speed_mps: float
    from_wheels: bool
    age_s: float
    period_s: float


class Step(NamedTuple):
    """All that one step is told, whether trusted or not."""

    stamp_s: float
    step_s: float
    accel_x_mps2: float
    accel_y_mps2: float
    yaw_rate_radps: float  # these three are means over the step
    steered_radps: float  # the yaw rate that the steering implies
    lateral_mps: float  # by the tire model, at the start of the step
    speed: SpeedReading | None
    poses: tuple[PoseSample, ...]


class Calibration(NamedTuple):
    """The sensors' errors, as learned while they were trusted."""

    slope_mps2: float  # what the accelerometer reads at a steady speed
    gyro_bias_radps: float
    gyro_bias_std_radps: float
    speed_scale: float
    speed_scale_std: float


@dataclass
class _Memory:
    """What the navigation remembers besides the filter's numbers."""

    stamp_s: float = -math.inf
    without: frozenset[str] = frozenset()
    gate: PoseGate = field(default_factory=PoseGate)
    pose_stamp_s: float = -math.inf
    located_s: float = math.inf
    jumps_s: tuple[float, ...] = ()
    speed_doubt_s: float = 0.0
    speed_lean: float = 0.0  # recent mean of the speed's innovation, in standard deviations
    # Set aside while their sensors are out.
    slope_mps2: float = 0.0
    gyro_bias_radps: float = 0.0
    gyro_bias_std_radps: float = 0.0


Snapshot = tuple[Array, _Memory]


def pose_noise(pose: PoseSample, sensors: SensorsSettings) -> tuple[float, float]:
    """Deviations of position and heading, bounded: a pose that counts for nothing guides nobody."""
    position_m = abs(pose.position_std_m) or sensors.position_std_m
    yaw_rad = abs(pose.yaw_std_rad) or sensors.heading_std_rad
    return (
        min(max(position_m, 1e-4), max(sensors.position_std_m, 1.0)),
        min(max(yaw_rad, 1e-5), max(sensors.heading_std_rad, 0.1)),
    )


class Navigation:
    """Feeds the filter with the signals that are trusted, and with stand-ins for the others."""

    def __init__(self, settings: Settings, speed_mps: float, accel_x_mps2: float) -> None:
        self._settings = settings
        self._filter = NavigationFilter()
        self.mean = self._filter.mean
        self.covariance = self._filter.covariance
        for index, std in enumerate(_INITIAL_STD):
            self._filter.loosen(index, std)
        self.mean[at.NAV_VX] = speed_mps
        # The first reading is as likely to be slope as acceleration.
        self.mean[at.NAV_AX_BIAS] = accel_x_mps2 / 2
        self.imu = (0.0, 0.0, 0.0)  # as used in the last step, biases included
        self._memory = _Memory()

    @property
    def pose_stamp_s(self) -> float:
        """Of the last pose that was used."""
        return self._memory.pose_stamp_s

    @property
    def jumps_s(self) -> tuple[float, ...]:
        """When the last few jumps of the pose were taken over."""
        return self._memory.jumps_s

    @property
    def aided(self) -> bool:
        """Whether the pose shows the sideslip, so that no tire model is needed for it."""
        memory = self._memory
        return (
            memory.stamp_s - memory.pose_stamp_s < _AIDED_S
            and self._settings.estimator.sideslip_from_pose
            and POSE not in memory.without
        )

    def calibration(self) -> Calibration:
        memory = self._memory
        *_, slope, _, gyro_bias, scale = self.mean.tolist()
        *_, gyro_variance, scale_variance = self.covariance.diagonal().tolist()
        gyro_std = math.sqrt(abs(gyro_variance))
        if ACCELEROMETER in memory.without:
            slope = memory.slope_mps2
        if GYRO in memory.without:
            gyro_bias, gyro_std = memory.gyro_bias_radps, memory.gyro_bias_std_radps
        scale = min(max(1 + scale, 0.6), 1.6)
        return Calibration(slope, gyro_bias, gyro_std, scale, math.sqrt(abs(scale_variance)))

    def distance_m(self, pose: PoseSample) -> float:
        seen = self._sighting(pose, self._memory.stamp_s - pose.stamp_s)
        return abs(seen.position - seen.expected)

    def snapshot(self) -> Snapshot:
        return self._filter.numbers.copy(), _copied(self._memory)

    def restore(self, snapshot: Snapshot) -> None:
        self._filter.numbers[:] = snapshot[0]
        self._memory = _copied(snapshot[1])

    def do_without(self, signals: frozenset[str]) -> None:
        memory, overwrite = self._memory, self._filter.overwrite
        known = self.calibration()
        dropped, taken_back = signals - memory.without, memory.without - signals
        memory.without = signals
        if GYRO in dropped:
            memory.gyro_bias_radps = known.gyro_bias_radps
            memory.gyro_bias_std_radps = known.gyro_bias_std_radps
            overwrite(at.NAV_GYRO_BIAS, 0.0, 0.02**2)
        if GYRO in taken_back:
            overwrite(at.NAV_GYRO_BIAS, known.gyro_bias_radps, known.gyro_bias_std_radps**2)
        if ACCELEROMETER in dropped:
            memory.slope_mps2 = known.slope_mps2
            overwrite(at.NAV_AX_BIAS, 0.0, 2.0**2)
            overwrite(at.NAV_AY_BIAS, 0.0, 0.0)
        if ACCELEROMETER in taken_back:
            overwrite(at.NAV_AX_BIAS, known.slope_mps2, 1.0)
            overwrite(at.NAV_AY_BIAS, 0.0, _INITIAL_STD[at.NAV_AY_BIAS] ** 2)
        if SPEED in dropped:
            self._filter.loosen(at.NAV_VX, 0.1)
            memory.speed_lean = 0.0

    def advance(self, step: Step) -> int:
        """Returns how many of the step's poses were not used."""
        memory = self._memory
        if not self.aided and memory.stamp_s > -math.inf:
            self._measure_lateral_speed(step.lateral_mps)
        memory.stamp_s = step.stamp_s
        self._predict(step)
        if step.speed and SPEED not in memory.without:
            self._measure_speed(step.speed)
        if not step.poses or POSE in memory.without:
            return len(step.poses)
        return sum(not self._measure_pose(pose) for pose in step.poses)

    def _predict(self, step: Step) -> None:
        sensors, memory = self._settings.sensors, self._memory
        _, step_s, ax, ay, yaw_rate, *_ = step
        vx = self.mean.item(at.NAV_VX)
        ay_variance = sensors.accel_std_mps2**2
        # Samples miss what happens between them, the more so the harder the car is driven.
        ax_variance = ay_variance + (0.3 * (ax - self.mean.item(at.NAV_AX_BIAS))) ** 2
        gyro_variance, gyro_drift = sensors.gyro_std_radps**2, _GYRO_DRIFT
        ax_drift = ay_drift = _ACCEL_DRIFT
        if abs(vx) < _ROLLING_MPS:
            ax_drift = _STANDING_DRIFT
        elif abs(memory.speed_lean) > 1:
            ax_drift = _SLOPE_CHANGE_DRIFT
        if GYRO in memory.without:
            yaw_rate = step.steered_radps
            gyro_variance = 0.02**2
            gyro_drift = _NO_GYRO_DRIFT * min(abs(vx), 1.0)
            grown = memory.gyro_bias_std_radps + _UNSEEN_GYRO_DRIFT * step_s
            memory.gyro_bias_std_radps = min(grown, _MOST_GYRO_BIAS_STD)
        if ACCELEROMETER in memory.without:
            ax, ay = 0.0, vx * (yaw_rate - self.mean.item(at.NAV_GYRO_BIAS))
            ax_variance, ay_variance = 0.01, 4.0
            ax_drift, ay_drift = _NO_ACCEL_DRIFT, 0.0
        self.imu = ax, ay, yaw_rate
        self._filter.run(
            "predict", step_s, ax, ay, yaw_rate, ax_variance, ay_variance, gyro_variance,
            ax_drift, ay_drift, gyro_drift,
        )  # fmt: skip

    def _measure_speed(self, reading: SpeedReading) -> None:
        """A speed that the accelerometer contradicts, as of a locked wheel, is ignored at first."""
        memory, sensors = self._memory, self._settings.sensors
        speed_mps, from_wheels, age_s, period_s = reading
        _, _, _, vx, _, slope, _, _, scale = self.mean.tolist()
        posed = memory.stamp_s - memory.pose_stamp_s < MAX_POSE_AGE_S
        std_mps = sensors.speed_std_mps
        if abs(speed_mps) < _ZERO_MPS:
            # Many sensors show 0 below some speed, so a zero alone does not stop the estimate.
            if posed and abs(vx) > _ROLLING_MPS and ACCELEROMETER not in memory.without:
                return
            if abs(vx) < _STANDING_MPS and GYRO not in memory.without:
                self._filter.run("standing", self.imu[2], 4 * sensors.gyro_std_radps**2)
                # The slope must be known before the car is started on it.
                if self.covariance.item(at.NAV_AX_BIAS, at.NAV_AX_BIAS) > _KNOWN_SLOPE_MPS2**2:
                    std_mps = min(std_mps, _ZERO_MPS / 2)
        accel_mps2 = self.imu[0] - slope
        slip_mps = from_wheels * abs(speed_mps) * accel_mps2 / GRAVITY_MPS2
        variance = std_mps**2 + (_SLIP_STD_PER_G * slip_mps) ** 2
        speed_mps += accel_mps2 * age_s - _SLIP_PER_G * slip_mps
        if self._filter.run("speed_with_pose" if posed else "speed", speed_mps, variance):
            memory.speed_doubt_s = 0.0
            lean = (speed_mps - vx * (1 + scale)) / math.sqrt(variance)
            memory.speed_lean += (lean - memory.speed_lean) * period_s / (period_s + _LEAN_MEMORY_S)
            return
        memory.speed_doubt_s += period_s
        vouched = posed and memory.gate.doubted is None
        if memory.speed_doubt_s > _SPEED_DOUBT_S and not vouched:
            self._filter.overwrite(at.NAV_VX, speed_mps / (1 + scale), 4 * variance)
            self._filter.loosen(at.NAV_AX_BIAS, 0.5)

    def _measure_lateral_speed(self, speed_mps: float) -> None:
        located = self._memory.pose_stamp_s > -math.inf and POSE in self._memory.without
        variance = _RECKONING_VARIANCE if located else _LATERAL_VARIANCE
        if not self._filter.run("lateral", speed_mps, variance):
            self._filter.overwrite(at.NAV_VY, speed_mps, variance)

    def _measure_pose(self, pose: PoseSample) -> bool:
        memory, sensors = self._memory, self._settings.sensors
        age_s = memory.stamp_s - pose.stamp_s
        if abs(age_s) > MAX_POSE_AGE_S:
            return False
        position_std_m, yaw_std_rad = pose_noise(pose, sensors)
        # Looking back assumes steady motion, and uses the gyro's noisy last sample.
        position_var = position_std_m**2 + age_s**6
        yaw_var = yaw_std_rad**2 + (0.3 * age_s**2) ** 2 + (sensors.gyro_std_radps * age_s) ** 2
        offset_m = self._settings.vehicle.base_link_to_cog_m
        given = pose.x_m, pose.y_m, pose.yaw_rad, position_var, yaw_var, age_s, offset_m, *self.imu
        if memory.pose_stamp_s == -math.inf:
            self._move_to(pose, age_s, position_var + age_s**2, yaw_var)
            memory.located_s = memory.stamp_s
            self._filter.loosen(at.NAV_VY, 0.1)
        elif self._filter.run("pose", *given, limit=memory.gate.limit):
            memory.gate.accept(self._filter.misfit)
        elif self._believes(pose, age_s, math.sqrt(position_var), math.sqrt(yaw_var)):
            self._move_to(pose, age_s, position_var, yaw_var)
            memory.gate.accept(0.0)
        else:
            return False
        memory.pose_stamp_s = pose.stamp_s
        return True

    def _believes(
        self, pose: PoseSample, age_s: float, position_std_m: float, yaw_std_rad: float
    ) -> bool:
        """Whether to move to an unexpected pose. What may have led the filter astray is doubted."""
        memory, loosen = self._memory, self._filter.loosen
        seen = self._sighting(pose, age_s)
        verdict = memory.gate.judge(seen, self._filter.misfit, position_std_m, yaw_std_rad)
        if verdict is Verdict.JUMP and memory.stamp_s - memory.located_s > _SETTLING_S:
            memory.jumps_s = (*memory.jumps_s[-4:], memory.stamp_s)
        elif verdict in (Verdict.JUMP, Verdict.DRIFT):
            loosen(at.NAV_VX, 0.1)
            loosen(at.NAV_VY, 0.1)
            loosen(at.NAV_GYRO_BIAS, 0.003)
        elif verdict is Verdict.LOST and SPEED in memory.without:
            loosen(at.NAV_VX, 30.0)
            loosen(at.NAV_AX_BIAS, 1.0)
        else:
            return False
        return True

    def _sighting(self, pose: PoseSample, age_s: float) -> Sighting:
        x_m, y_m, yaw, vx, vy, _, _, gyro_bias, _ = self.mean.tolist()
        turn_rad = (self.imu[2] - gyro_bias) * age_s
        expected = complex(x_m, y_m) - complex(vx, vy) * cmath.rect(age_s, yaw - turn_rad / 2)
        expected -= cmath.rect(self._settings.vehicle.base_link_to_cog_m, yaw - turn_rad)
        position = complex(pose.x_m, pose.y_m)
        return Sighting(pose.stamp_s, position, pose.yaw_rad, expected, yaw - turn_rad)

    def _move_to(self, pose: PoseSample, age_s: float, position_var: float, yaw_var: float) -> None:
        """Shift and turn the estimate onto the pose. Speeds and biases are in the car's frame."""
        seen = self._sighting(pose, age_s)
        x_m, y_m, yaw, *_ = self.mean.tolist()
        turn_rad = math.remainder(seen.yaw_rad - seen.expected_yaw_rad, math.tau)
        position = seen.position + (complex(x_m, y_m) - seen.expected) * cmath.rect(1.0, turn_rad)
        self._filter.overwrite(at.NAV_X, position.real, position_var)
        self._filter.overwrite(at.NAV_Y, position.imag, position_var)
        self._filter.overwrite(at.NAV_YAW, yaw + turn_rad, yaw_var)


def _copied(memory: _Memory) -> _Memory:
    twin = _Memory(**vars(memory))
    twin.gate = PoseGate(**vars(memory.gate))
    return twin
