"""Position, heading and velocity from the IMU, the measured speed and a pose that may be late."""

import math
from collections import deque
from copy import copy
from dataclasses import dataclass, field

from fasnmpc_ros.estimation.navigation import layout as at
from fasnmpc_ros.estimation.navigation.ekf import NavigationFilter
from fasnmpc_ros.estimation.navigation.heading_doubt import HeadingDoubt
from fasnmpc_ros.estimation.navigation.moving_off import DEAD_BAND_MPS, MovingOff
from fasnmpc_ros.estimation.navigation.pose_aiding import Fixes, Imu, PoseAiding
from fasnmpc_ros.estimation.navigation.road_bank import RoadBank
from fasnmpc_ros.estimation.navigation.signals import (
    Calibration,
    SpeedReading,
    Step,
)
from fasnmpc_ros.estimation.sensors.noise import Deviations
from fasnmpc_ros.identification.yaw_model import rear_slip_mps
from fasnmpc_ros.model.actuators import clip
from fasnmpc_ros.model.faults import Sensor
from fasnmpc_ros.model.signals import GRAVITY_MPS2, MAX_POSE_AGE_S, Array, PoseSample
from fasnmpc_ros.settings.parameters import Settings

POSE, SPEED, GYRO, ACCELEROMETER, _ = Sensor

_AIDED_S = 0.25
_HALF_STEP_S = 0.005
# The bias along the car starts wide enough for a slope of 25 %.
_INITIAL_STD = (0.0, 0.0, 0.0, 0.3, 0.1, 2.0, 0.4, 0.01, 0.01, 0.04)
_USUAL_ROLL_GAIN = 0.03  # physical: a roll of 2 degrees per g; cars have up to 6
# Per root second. The accelerometer's biases include slope and bank, so they wander quickly,
# but only while the car moves.
_ACCEL_DRIFT, _STANDING_DRIFT, _SLOPE_CHANGE_DRIFT, _GYRO_DRIFT = 0.05, 0.01, 0.5, 5e-5
# Without the sensor, its bias is the error of what stands in for it.
_NO_ACCEL_DRIFT, _NO_GYRO_DRIFT = 1.5, 0.02
# A car can slide at a third of its turn's acceleration for 0.4 s. As noise in each step, that is:
_UNFELT_SLIDE = 2.0
_UNFELT_VARIANCE = 0.5  # fitted: what the tire model misses on a straight
# At speed, the yaw rate that the steering implies may be out by its own size within a second.
_STEERED_DRIFT, _SLIDING_FROM_MPS = 1.0, 20.0
# Fitted. Odometry often computes its yaw rate from the steering, so its error comes and goes.
_ODOMETRY_DRIFT, _ODOMETRY_SHARE = 0.005, 0.05
_USUAL_WHEELBASE_M = 2.8
_TURN_IN_DRIFT = 0.1  # fitted: per rad/s2, as the steering's effect is known only roughly
_MOST_GYRO_BIAS_STD, _UNSEEN_GYRO_DRIFT = 0.01, 0.001  # rad/s, and rad/s per second
_SPEED_DOUBT_S, _SKID_DOUBT_S, _SKIDDING_MPS2 = 0.3, 4.0, 0.4
_KNOWN_SLOPE_MPS2 = 0.08
_LEAN_MEMORY_S = 0.1
_ZERO_MPS, _STANDING_MPS, _ROLLING_MPS = 0.01, 0.05, 0.12
# Wheel slip per g of acceleration: about 0.04 on asphalt and 0.12 on snow.
_SLIP_PER_G, _SLIP_STD_PER_G = 0.06, 0.3
_SCALE_FROM_MPS = 1.0  # fitted
_FASTER_BY = 1.5  # fitted
_SCALE_STD = 0.04  # fitted: a wheel radius that is 20 % wrong is still learned
_USELESS_HEADING_RAD = 0.3  # physical: beyond this, errors no longer add up linearly
_UNKNOWN_SPEED_MPS = 30.0
_PAST_STEPS = 800  # the rewind buffer's five seconds, and the age of a pose before that
_LATERAL_VARIANCE = 0.01
_COASTING_S = 0.3  # physical: about how long poses take to correct the lateral speed
# The tire model's error lasts for seconds. Right after a good pose, the IMU knows better.
_RECKONING_VARIANCE = 4.0


@dataclass
class _Memory:
    """What the navigation remembers besides the filter's numbers."""

    stamp_s: float = -math.inf
    excluded: frozenset[Sensor] = frozenset()
    yaw_rate_radps: float = math.nan  # in the last step, unless its source has changed
    rear_slip_mps: float = 0.0  # of dry tires
    top_mps: float = 0.0  # the highest speed at which a pose has shown the scale
    speed_doubt_s: float = 0.0
    speed_lean: float = 0.0  # recent mean of the speed's innovation, in standard deviations
    vibration_density: float = 0.0  # of the lateral acceleration that is used, in m2/s3
    moving_off: MovingOff = field(default_factory=MovingOff)
    road_bank: RoadBank = field(default_factory=RoadBank)
    # Set aside while their sensors are out.
    slope_mps2: float = 0.0
    slope_std_mps2: float = 0.0
    bank_mps2: float = 0.0
    gyro_bias_radps: float = 0.0
    gyro_bias_std_radps: float = 0.0


Snapshot = tuple[Array, _Memory, Fixes]


class Navigation:
    """Feeds the filter with the signals that are trusted, and with stand-ins for the others."""

    def __init__(self, settings: Settings, speed_mps: float, accel_x_mps2: float) -> None:
        """`speed_mps` is NaN if nothing has measured it."""
        self._settings = settings
        self._filter = NavigationFilter()
        self.mean = self._filter.mean
        self.covariance = self._filter.covariance
        for index, std in enumerate(_INITIAL_STD):
            self._filter.loosen(index, std)
        if math.isnan(speed_mps):
            self._filter.loosen(at.NAV_VX, _UNKNOWN_SPEED_MPS)
        else:
            self.mean[at.NAV_VX] = speed_mps
        # The first reading is as likely to be slope as acceleration.
        self.mean[at.NAV_AX_BIAS] = accel_x_mps2 / 2
        self.mean[at.NAV_ROLL_GAIN] = _USUAL_ROLL_GAIN
        self.imu = (0.0, 0.0, 0.0)  # as used in the last step, biases included
        self._past: deque[tuple[float, Imu]] = deque(maxlen=_PAST_STEPS)  # of those, by stamp
        self._memory = _Memory()
        self._aiding = PoseAiding(settings, self._filter)

    @property
    def speed_mps(self) -> float:
        return self.mean.item(at.NAV_VX)

    @property
    def pose_used_s(self) -> float:
        """When a pose was last used, however late it had come."""
        return self._aiding.fixes.used_s

    @property
    def excluded(self) -> frozenset[Sensor]:
        return self._memory.excluded

    @property
    def pose_is_stray(self) -> bool:
        """Whether the last pose was refused, and is still to be judged."""
        return self._aiding.fixes.gate.doubted is not None

    @property
    def jumps_s(self) -> tuple[float, ...]:
        """When the last few jumps of the pose were taken over."""
        return self._aiding.fixes.jumps_s

    @property
    def is_at_a_jump(self) -> bool:
        """Whether this step took a jump over, or it is still open if the whole map has turned."""
        fixes = self._aiding.fixes
        undecided = fixes.heading is not None and fixes.heading.since is not None
        return undecided or self._memory.stamp_s in fixes.jumps_s[-1:]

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
            and POSE not in memory.excluded
        )

    @property
    def lateral_noise_variance(self) -> float:
        """Of the lateral speed: from the poses' real scatter, and from the accelerometer's."""
        claimed = abs(self.covariance.item(at.NAV_VY, at.NAV_VY))
        by_poses = claimed * self._aiding.fixes.gate.noise_share
        return max(by_poses, self._memory.vibration_density * _COASTING_S)

    def calibration(self) -> Calibration:
        memory = self._memory
        *_, slope, bank, gyro_bias, scale, _ = self.mean.tolist()
        stds = (abs(self.covariance.diagonal()) ** 0.5).tolist()
        *_, speed_std, _, slope_std, _, gyro_std, scale_std, _ = stds
        if ACCELEROMETER in memory.excluded:
            slope, slope_std, bank = memory.slope_mps2, memory.slope_std_mps2, memory.bank_mps2
        if GYRO in memory.excluded:
            gyro_bias, gyro_std = memory.gyro_bias_radps, memory.gyro_bias_std_radps
        scale = min(max(1 + scale, 0.6), 1.6)
        return Calibration(slope, slope_std, bank, gyro_bias, gyro_std, scale, scale_std, speed_std)

    def pose_gap(self, pose: PoseSample) -> complex:
        """The pose's position, less the estimate's for the same time."""
        now_s = self._memory.stamp_s
        if not now_s - pose.stamp_s < 2 * MAX_POSE_AGE_S:
            return 0j
        seen = self._aiding.sighting(pose, now_s, self._imu_since(pose.stamp_s))
        return seen.position - seen.expected

    def with_heading(self, pose: PoseSample) -> PoseSample:
        """A pose that does not know its heading, as that of GNSS at rest, gets the estimate's."""
        if pose.yaw_std_rad < _USELESS_HEADING_RAD or self.pose_used_s == -math.inf:
            return pose
        seen = self._aiding.sighting(pose, self._memory.stamp_s, self._imu_since(pose.stamp_s))
        return pose._replace(yaw_rad=seen.expected_yaw_rad)

    def straightened(self, pose: PoseSample) -> PoseSample:
        """Without the jump of its heading. What the error has grown since may be the gyro's."""
        doubt = self.heading_doubt
        return pose._replace(yaw_rad=pose.yaw_rad - doubt.jump_rad) if doubt else pose

    def doubt_bank(self, error_mps2: float) -> None:
        """The positions have shown that the lateral acceleration is out by this much."""
        if self.covariance.item(at.NAV_AY_BIAS, at.NAV_AY_BIAS) < error_mps2**2:
            self._filter.loosen(at.NAV_AY_BIAS, error_mps2)

    def snapshot(self) -> Snapshot:
        return self._filter.numbers.copy(), copy(self._memory), self._aiding.fixes.copy()

    def restore(self, snapshot: Snapshot) -> None:
        self._filter.numbers[:] = snapshot[0]
        self._memory = copy(snapshot[1])
        self._aiding.fixes = snapshot[2].copy()
        while self._past and self._past[-1][0] > self._memory.stamp_s:
            self._past.pop()

    def exclude(self, signals: frozenset[Sensor]) -> None:
        memory, overwrite = self._memory, self._filter.overwrite
        if signals == memory.excluded:
            return
        known = self.calibration()
        dropped, taken_back = signals - memory.excluded, memory.excluded - signals
        memory.excluded = signals
        if GYRO in dropped | taken_back:
            memory.yaw_rate_radps = math.nan
        if GYRO in dropped:
            memory.gyro_bias_radps = known.gyro_bias_radps
            memory.gyro_bias_std_radps = known.gyro_bias_std_radps
            overwrite(at.NAV_GYRO_BIAS, 0.0, 0.02**2)
        if GYRO in taken_back:
            overwrite(at.NAV_GYRO_BIAS, known.gyro_bias_radps, known.gyro_bias_std_radps**2)
        if ACCELEROMETER in dropped:
            memory.slope_mps2, memory.slope_std_mps2, memory.bank_mps2 = known[:3]
            overwrite(at.NAV_AX_BIAS, 0.0, 2.0**2)
            overwrite(at.NAV_AY_BIAS, 0.0, 0.0)
            overwrite(at.NAV_ROLL_GAIN, 0.0, 0.0)
        if ACCELEROMETER in taken_back:
            overwrite(at.NAV_AX_BIAS, known.slope_mps2, 1.0)
            overwrite(at.NAV_AY_BIAS, 0.0, _INITIAL_STD[at.NAV_AY_BIAS] ** 2)
            overwrite(at.NAV_ROLL_GAIN, _USUAL_ROLL_GAIN, _INITIAL_STD[at.NAV_ROLL_GAIN] ** 2)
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
        if step.speed and SPEED not in memory.excluded:
            self._measure_speed(step.speed, step.deviations)
        if not step.poses or POSE in memory.excluded:
            return len(step.poses)
        used = [
            self._aiding.measure(pose, step.stamp_s, self._imu_since(pose.stamp_s), memory.excluded)
            for pose in step.poses
        ]
        return used.count(False)

    def _imu_since(self, stamp_s: float) -> Imu:
        """The means of the steps since then."""
        ax = ay = yaw_rate = 0.0
        count = 0
        for ended_s, imu in reversed(self._past):
            if count and ended_s < stamp_s + _HALF_STEP_S:
                break
            ax, ay, yaw_rate, count = ax + imu[0], ay + imu[1], yaw_rate + imu[2], count + 1
        return (ax / count, ay / count, yaw_rate / count) if count else self.imu

    def _predict(self, step: Step, aided: bool) -> None:
        deviations, memory = step.deviations, self._memory
        _, step_s, ax, ay, yaw_rate, *_ = step
        _, _, _, vx, _, slope, ay_bias, gyro_bias, _, roll_gain = self.mean.tolist()
        memory.moving_off = memory.moving_off.followed(step_s, ax)
        ay_variance = deviations.accel_mps2**2
        # Samples miss what happens between them, the more so the harder the car is driven.
        ax_variance = ay_variance + (0.3 * (ax - slope)) ** 2
        gyro_variance, gyro_drift = deviations.gyro_radps**2, _GYRO_DRIFT
        ax_drift = ay_drift = _ACCEL_DRIFT
        if abs(vx) < _ROLLING_MPS:
            ax_drift = _STANDING_DRIFT
        elif abs(memory.speed_lean) > 1:
            ax_drift = _SLOPE_CHANGE_DRIFT
        if self._settings.sensors.imu_source != "imu":
            gyro_drift = _ODOMETRY_DRIFT * min(abs(vx), 1.0) + _ODOMETRY_SHARE * abs(yaw_rate)
        if GYRO in memory.excluded:
            yaw_rate = step.steered_radps
            gyro_variance = 0.02**2
            # A short car turns in faster, and slides at a lower speed.
            size = math.sqrt(self._settings.vehicle.wheelbase_m / _USUAL_WHEELBASE_M)
            gyro_drift = _NO_GYRO_DRIFT * min(abs(vx) / size, 1.0) / size
            turn_radps = max(abs(yaw_rate), abs(yaw_rate - gyro_bias))
            gyro_drift += (
                _STEERED_DRIFT * turn_radps * min(abs(vx) / size / _SLIDING_FROM_MPS, 1) ** 2
            )
            if not math.isnan(memory.yaw_rate_radps):
                gyro_drift += _TURN_IN_DRIFT * abs(yaw_rate - memory.yaw_rate_radps) / step_s
            grown = memory.gyro_bias_std_radps + _UNSEEN_GYRO_DRIFT * step_s
            memory.gyro_bias_std_radps = min(grown, _MOST_GYRO_BIAS_STD)
        sliding_mps2 = self._dry_sliding_mps2(step_s, vx, yaw_rate - gyro_bias, yaw_rate)
        memory.vibration_density = deviations.vibration_mps2**2 * step_s
        if ACCELEROMETER in memory.excluded:
            memory.vibration_density = 0.0
            turning_mps2 = vx * (yaw_rate - gyro_bias)
            ax, ay = 0.0, turning_mps2 + sliding_mps2
            ax_variance, ay_variance = 0.01, _UNFELT_VARIANCE + (_UNFELT_SLIDE * turning_mps2) ** 2
            ax_drift, ay_drift = _NO_ACCEL_DRIFT, 0.0
        elif aided:
            turning_mps2 = vx * (yaw_rate - gyro_bias)
            sliding_mps2 = ay - ay_bias - (1 + roll_gain) * turning_mps2
            memory.road_bank = memory.road_bank.followed(step_s, sliding_mps2, turning_mps2)
            ay_drift += memory.road_bank.drift
        if wander_m := deviations.position_wander_m * math.sqrt(step_s):
            self._filter.loosen(at.NAV_X, wander_m)
            self._filter.loosen(at.NAV_Y, wander_m)
        self.imu = ax, ay, yaw_rate
        self._past.append((step.stamp_s, self.imu))
        self._filter.run(
            "predict", step_s, ax, ay, yaw_rate, ax_variance, ay_variance, gyro_variance,
            ax_drift, ay_drift, gyro_drift,
        )  # fmt: skip

    def _dry_sliding_mps2(
        self, step_s: float, vx: float, yaw_rate: float, raw_radps: float
    ) -> float:
        """The rate of the lateral speed on dry tires. `raw_radps` has the bias still in it."""
        memory = self._memory
        slip_mps = rear_slip_mps(memory.rear_slip_mps, step_s, vx, yaw_rate)
        gained_mps = slip_mps - memory.rear_slip_mps
        if not math.isnan(memory.yaw_rate_radps):
            gained_mps += self._settings.vehicle.cog_to_rear_m * (raw_radps - memory.yaw_rate_radps)
        memory.rear_slip_mps = slip_mps
        memory.yaw_rate_radps = raw_radps
        return gained_mps / step_s

    def _measure_speed(self, reading: SpeedReading, deviations: Deviations) -> None:
        """A speed that the accelerometer contradicts, as of a locked wheel, is ignored at first."""
        memory = self._memory
        speed_mps, from_wheels, age_s, period_s = reading
        _, _, _, vx, _, slope, _, _, scale, _ = self.mean.tolist()
        posed = memory.stamp_s - self.pose_used_s < MAX_POSE_AGE_S
        std_mps = deviations.speed_mps
        if abs(speed_mps) < _ZERO_MPS:
            # Many sensors show 0 below some speed, so a zero alone does not stop the estimate.
            if posed and abs(vx) > _ROLLING_MPS and ACCELEROMETER not in memory.excluded:
                return
            if not posed and memory.moving_off.is_felt:
                # Pulled to 0, the estimate would lose the direction, which many sensors omit.
                speed_mps = clip(vx, DEAD_BAND_MPS)
            elif abs(vx) < _STANDING_MPS and GYRO not in memory.excluded:
                memory.moving_off = memory.moving_off.at_rest()
                self._filter.run("standing", self.imu[2], 4 * deviations.gyro_radps**2)
                # The slope must be known before the car is started on it.
                if self.covariance.item(at.NAV_AX_BIAS, at.NAV_AX_BIAS) > _KNOWN_SLOPE_MPS2**2:
                    std_mps = min(std_mps, _ZERO_MPS / 2)
        else:
            memory.moving_off = memory.moving_off.rolling()
        accel_mps2 = self.imu[0] - slope
        slip_mps = from_wheels * abs(speed_mps) * accel_mps2 / GRAVITY_MPS2
        variance = std_mps**2 + (_SLIP_STD_PER_G * slip_mps) ** 2
        speed_mps += accel_mps2 * age_s - _SLIP_PER_G * slip_mps
        update, value_mps = "speed_with_pose" if posed else "speed", speed_mps
        if posed and not self._opens_scale(abs(vx)):
            update, value_mps = "slow_speed", speed_mps / (1 + scale)
        if self._filter.run(update, value_mps, variance):
            memory.speed_doubt_s = 0.0
            lean = (speed_mps - vx * (1 + scale)) / math.sqrt(variance)
            memory.speed_lean += (lean - memory.speed_lean) * period_s / (period_s + _LEAN_MEMORY_S)
            return
        memory.speed_doubt_s += period_s
        vouched = posed and not self.pose_is_stray
        skidding = math.copysign(1.0, speed_mps - vx) * accel_mps2 > _SKIDDING_MPS2
        if memory.speed_doubt_s > (_SKID_DOUBT_S if skidding else _SPEED_DOUBT_S) and not vouched:
            self._filter.overwrite(at.NAV_VX, speed_mps / (1 + scale), 4 * variance)
            self._filter.loosen(at.NAV_AX_BIAS, 0.5)

    def _opens_scale(self, speed_mps: float) -> bool:
        """Whether the speed's scale can be learned. Slowly, an offset or a delay would pass for it.

        So what was learned at a fraction of this speed counts for little.
        """
        memory = self._memory
        if speed_mps < _SCALE_FROM_MPS:
            return False
        if speed_mps > _FASTER_BY * memory.top_mps:
            self._filter.loosen(
                at.NAV_SCALE, _SCALE_STD * math.sqrt(1 - memory.top_mps / speed_mps)
            )
            memory.top_mps = speed_mps
        return True

    def _measure_lateral_speed(self, speed_mps: float) -> None:
        located = self.pose_used_s > -math.inf and POSE in self._memory.excluded
        variance = _RECKONING_VARIANCE if located else _LATERAL_VARIANCE
        if not self._filter.run("lateral", speed_mps, variance):
            self._filter.overwrite(at.NAV_VY, speed_mps, variance)
