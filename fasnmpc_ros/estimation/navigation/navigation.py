"""Position, heading and velocity from the IMU, the measured speed and a pose that may be late."""

import math
from copy import copy
from dataclasses import dataclass, field

from fasnmpc_ros.estimation.faults.faults import ACCELEROMETER, GYRO, POSE, SPEED
from fasnmpc_ros.estimation.navigation import layout as at
from fasnmpc_ros.estimation.navigation.ekf import NavigationFilter
from fasnmpc_ros.estimation.navigation.heading_doubt import HeadingDoubt
from fasnmpc_ros.estimation.navigation.pose_aiding import Fixes, PoseAiding
from fasnmpc_ros.estimation.navigation.pose_gate import Sighting
from fasnmpc_ros.estimation.navigation.road_bank import RoadBank
from fasnmpc_ros.estimation.navigation.signals import (
    MAX_POSE_AGE_S,
    Calibration,
    SpeedReading,
    Step,
)
from fasnmpc_ros.model.signals import GRAVITY_MPS2, Array, PoseSample
from fasnmpc_ros.settings.parameters import Settings

_AIDED_S = 0.25
# The bias along the car starts wide enough for a slope of 25 %.
_INITIAL_STD = (0.0, 0.0, 0.0, 0.3, 0.1, 2.0, 0.4, 0.01, 0.01)
# Per root second. The accelerometer's biases include slope and bank, so they wander quickly,
# but only while the car moves.
_ACCEL_DRIFT, _STANDING_DRIFT, _SLOPE_CHANGE_DRIFT, _GYRO_DRIFT = 0.05, 0.01, 0.5, 5e-5
# Without the sensor, its bias is the error of what stands in for it.
_NO_ACCEL_DRIFT, _NO_GYRO_DRIFT = 1.5, 0.02
# A car can slide at a third of its turn's acceleration for 0.4 s. As noise in each step, that is:
_UNFELT_SLIDE = 2.0
# At speed, the yaw rate that the steering implies may be out by its own size within a second.
_STEERED_DRIFT, _SLIDING_FROM_MPS = 1.0, 20.0
_MOST_GYRO_BIAS_STD, _UNSEEN_GYRO_DRIFT = 0.01, 0.001  # rad/s, and rad/s per second
_SPEED_DOUBT_S, _SKID_DOUBT_S, _SKIDDING_MPS2 = 0.3, 4.0, 0.4
_KNOWN_SLOPE_MPS2 = 0.08
_LEAN_MEMORY_S = 0.1
_ZERO_MPS, _STANDING_MPS, _ROLLING_MPS = 0.01, 0.05, 0.12
# Wheel slip per g of acceleration: about 0.04 on asphalt and 0.12 on snow.
_SLIP_PER_G, _SLIP_STD_PER_G = 0.06, 0.3
_LATERAL_VARIANCE = 0.01
# The tire model's error lasts for seconds. Right after a good pose, the IMU knows better.
_RECKONING_VARIANCE = 4.0


@dataclass
class _Memory:
    """What the navigation remembers besides the filter's numbers."""

    stamp_s: float = -math.inf
    without: frozenset[str] = frozenset()
    speed_doubt_s: float = 0.0
    speed_lean: float = 0.0  # recent mean of the speed's innovation, in standard deviations
    road_bank: RoadBank = field(default_factory=RoadBank)
    # Set aside while their sensors are out.
    slope_mps2: float = 0.0
    gyro_bias_radps: float = 0.0
    gyro_bias_std_radps: float = 0.0


Snapshot = tuple[Array, _Memory, Fixes]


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
        self._aiding = PoseAiding(settings, self._filter)

    @property
    def pose_stamp_s(self) -> float:
        """Of the last pose that was used."""
        return self._aiding.fixes.stamp_s

    @property
    def without(self) -> frozenset[str]:
        return self._memory.without

    @property
    def jumps_s(self) -> tuple[float, ...]:
        """When the last few jumps of the pose were taken over."""
        return self._aiding.fixes.jumps_s

    @property
    def heading_doubt(self) -> HeadingDoubt | None:
        """Set while the pose's heading is done without."""
        return self._aiding.fixes.heading

    @property
    def aided(self) -> bool:
        """Whether the pose shows the sideslip, so that no tire model is needed for it."""
        memory, fixes = self._memory, self._aiding.fixes
        return (
            memory.stamp_s - fixes.stamp_s < _AIDED_S
            and fixes.heading is None
            and self._settings.estimator.sideslip_from_pose
            and POSE not in memory.without
        )

    @property
    def lateral_noise_variance(self) -> float:
        """Of the lateral speed. It is small where the poses are better than they claim."""
        claimed = abs(self.covariance.item(at.NAV_VY, at.NAV_VY))
        return claimed * self._aiding.fixes.gate.noise_share

    def calibration(self) -> Calibration:
        memory = self._memory
        *_, slope, _, gyro_bias, scale = self.mean.tolist()
        *_, slope_std, _, gyro_std, scale_std = (abs(self.covariance.diagonal()) ** 0.5).tolist()
        if ACCELEROMETER in memory.without:
            slope = memory.slope_mps2
        if GYRO in memory.without:
            gyro_bias, gyro_std = memory.gyro_bias_radps, memory.gyro_bias_std_radps
        scale = min(max(1 + scale, 0.6), 1.6)
        return Calibration(slope, slope_std, gyro_bias, gyro_std, scale, scale_std)

    def sighting(self, pose: PoseSample) -> Sighting:
        return self._aiding.sighting(pose, self._memory.stamp_s, self.imu)

    def straightened(self, pose: PoseSample) -> PoseSample:
        """Without the jump of its heading. What the error has grown since may be the gyro's."""
        doubt = self.heading_doubt
        return pose._replace(yaw_rad=pose.yaw_rad - doubt.jump_rad) if doubt else pose

    def snapshot(self) -> Snapshot:
        return self._filter.numbers.copy(), copy(self._memory), self._aiding.fixes.copy()

    def restore(self, snapshot: Snapshot) -> None:
        self._filter.numbers[:] = snapshot[0]
        self._memory = copy(snapshot[1])
        self._aiding.fixes = snapshot[2].copy()

    def do_without(self, signals: frozenset[str]) -> None:
        memory, overwrite = self._memory, self._filter.overwrite
        if signals == memory.without:
            return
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
        aided = self.aided
        if not aided and memory.stamp_s > -math.inf:
            self._measure_lateral_speed(step.lateral_mps)
        memory.stamp_s = step.stamp_s
        self._predict(step, aided)
        if step.speed and SPEED not in memory.without:
            self._measure_speed(step.speed)
        if not step.poses or POSE in memory.without:
            return len(step.poses)
        used = [self._aiding.measure(p, step.stamp_s, self.imu, memory.without) for p in step.poses]
        return used.count(False)

    def _predict(self, step: Step, aided: bool) -> None:
        sensors, memory = self._settings.sensors, self._memory
        _, step_s, ax, ay, yaw_rate, *_ = step
        _, _, _, vx, _, slope, ay_bias, gyro_bias, _ = self.mean.tolist()
        ay_variance = sensors.accel_std_mps2**2
        # Samples miss what happens between them, the more so the harder the car is driven.
        ax_variance = ay_variance + (0.3 * (ax - slope)) ** 2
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
            turn_radps = max(abs(yaw_rate), abs(yaw_rate - gyro_bias))
            gyro_drift += _STEERED_DRIFT * turn_radps * min(abs(vx) / _SLIDING_FROM_MPS, 1) ** 2
            grown = memory.gyro_bias_std_radps + _UNSEEN_GYRO_DRIFT * step_s
            memory.gyro_bias_std_radps = min(grown, _MOST_GYRO_BIAS_STD)
        if ACCELEROMETER in memory.without:
            ax, ay = 0.0, vx * (yaw_rate - gyro_bias)
            ax_variance, ay_variance = 0.01, 4.0 + (_UNFELT_SLIDE * ay) ** 2
            ax_drift, ay_drift = _NO_ACCEL_DRIFT, 0.0
        elif aided:
            turning_mps2 = vx * (yaw_rate - gyro_bias)
            sliding_mps2 = ay - ay_bias - turning_mps2
            memory.road_bank = memory.road_bank.followed(step_s, sliding_mps2, turning_mps2)
            ay_drift += memory.road_bank.drift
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
        posed = memory.stamp_s - self.pose_stamp_s < MAX_POSE_AGE_S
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
        vouched = posed and self._aiding.fixes.gate.doubted is None
        skidding = math.copysign(1.0, speed_mps - vx) * accel_mps2 > _SKIDDING_MPS2
        if memory.speed_doubt_s > (_SKID_DOUBT_S if skidding else _SPEED_DOUBT_S) and not vouched:
            self._filter.overwrite(at.NAV_VX, speed_mps / (1 + scale), 4 * variance)
            self._filter.loosen(at.NAV_AX_BIAS, 0.5)

    def _measure_lateral_speed(self, speed_mps: float) -> None:
        located = self.pose_stamp_s > -math.inf and POSE in self._memory.without
        variance = _RECKONING_VARIANCE if located else _LATERAL_VARIANCE
        if not self._filter.run("lateral", speed_mps, variance):
            self._filter.overwrite(at.NAV_VY, speed_mps, variance)
