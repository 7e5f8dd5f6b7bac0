"""How far the sensors contradict each other over one span, in units of what honest ones may."""

import math

from fasnmpc_ros.estimation.faults.faults import GYRO, POSE, SPEED
from fasnmpc_ros.estimation.faults.spans import Span
from fasnmpc_ros.estimation.steering.yaw_model import MIN_SPEED_MPS, YawModel
from fasnmpc_ros.settings.parameters import Settings

SIGMAS = 3 * math.sqrt(2)  # of the difference between two samples
_HIDDEN_DELAY_S = 0.12
_SPEED_FLOOR_MPS, _SPEED_SHARE = 0.05, 0.03
_GYRO_FLOOR_RADPS, _GYRO_SHARE = 0.008, 0.08
# From this force per mass on, a tire on ice may be slipping by any amount.
_SLIPPING_MPS2 = 0.4
_BRAKING_SLIP, _SPIN_MPS = 0.35, 2.0
_SLIDE_RAD = 0.05
_STEERING_FLOOR_RAD, _STEERING_SHARE, _STEERING_PER_MPS2 = 0.004, 0.2, 0.0015
# Small, slow cars have much play, and there an error does little harm.
_SLOW_STEERING_RAD, _SLOW_MPS = 0.03, 4.0


class Misfits:
    """Signed ratios: beyond 1 either way is a contradiction, and 0 is also "cannot tell"."""

    def __init__(
        self,
        span: Span,
        settings: Settings,
        yaw_model: YawModel,
        pose_noise: tuple[float, float],
        without: frozenset[str],
    ) -> None:
        self.span = span
        self.witnessed = span.posed and POSE not in without
        self.pose_noise_mps = (SIGMAS * pose_noise[0] + 0.02) / span.pose_length_s
        self.pose_noise_radps = (SIGMAS * pose_noise[1] + 0.002) / span.pose_length_s
        # Noise that is white at 100 Hz, or less often, averages out over the span.
        self._gyro_noise_radps = settings.sensors.gyro_std_radps / math.sqrt(span.length_s)
        # The best that the trusted sensors know.
        self.speed_mps = span.estimated_speed if SPEED in without else span.speed
        self.yaw_rate = span.pose_turn if GYRO in without else span.gyro
        self.yaw_known = GYRO not in without or self.witnessed
        self.turning_mps2 = self.speed_mps * self.yaw_rate
        self.sideways_error_mps2 = span.accel_y - self.turning_mps2
        self.speed_error_mps = span.speed - span.estimated_speed
        if self.witnessed:
            self.speed_error_mps = span.speed_excess
        self.travel = self._travel() if span.posed else 0.0  # speed against pose
        self.turn = self._turn() if span.posed else 0.0  # gyro against pose
        self.slide = self._slide() if span.posed else 0.0  # the pose's course against its heading
        # Where the accelerometer is, and not at the rear axle.
        self.pose_lateral_mps = span.pose_slide + settings.vehicle.cog_to_rear_m * span.pose_turn
        self.steering_error_rad = 0.0
        self.steering_error_radps = 0.0  # the same, as a yaw rate
        self.steering_allowed_rad = math.inf
        self.steer = 0.0  # steering against yaw rate
        self.steerable = self.yaw_known and abs(self.speed_mps) > MIN_SPEED_MPS
        if self.steerable:
            self._steer(yaw_model, settings.vehicle.wheelbase_m, GYRO in without)

    @property
    def understeers(self) -> bool:
        """Whether sliding front tires could explain the steering's error."""
        outward = self.steering_error_rad * self.yaw_rate * self.speed_mps > 0
        # What brakes or motor take of the grip is missing for the turn.
        pushing_mps2 = min(
            abs(self.span.accel_x), abs(self.span.speed_change), _SLIPPING_MPS2 * 0.9
        )
        return outward and math.hypot(self.turning_mps2, pushing_mps2) > _SLIPPING_MPS2

    @property
    def wheels_slip(self) -> bool:
        """Whether wheels that lock or spin could explain the speed's error, however large."""
        span, calibration = self.span, self.span.calibration
        way = math.copysign(1.0, self.speed_error_mps)
        # A slope alone does not count, or a dead sensor would pass for as long as a hill lasts.
        felt_mps2 = way * (span.accel_x - calibration.slope_mps2) + 2 * calibration.slope_std_mps2
        return min(way * span.accel_x, felt_mps2) > _SLIPPING_MPS2

    @property
    def skids(self) -> bool:
        """Whether the rear axle may be sliding, so that the car no longer follows its steering."""
        span = self.span
        if self.witnessed:
            return abs(span.pose_slide) > 0.04 * abs(self.speed_mps) + self.pose_noise_mps / 2
        return abs(self.sideways_error_mps2) > 1.0 + 0.2 * abs(span.accel_y)

    @property
    def gyro_outvoted_radps(self) -> float:
        """By how much pose and steering both contradict the gyro, in the same direction."""
        by_pose, by_steering = -self.span.gyro_excess, self.steering_error_radps
        if not self.witnessed or by_pose * by_steering <= 0:
            return 0.0
        return math.copysign(min(abs(by_pose), abs(by_steering)), by_pose)

    def _travel(self) -> float:
        span = self.span
        speed_mps = abs(span.pose_speed)
        allowed = self.pose_noise_mps + _SPEED_FLOOR_MPS + _HIDDEN_DELAY_S * abs(span.accel_x)
        allowed += (_SPEED_SHARE + 5 * span.calibration.speed_scale_std) * speed_mps
        # A steered wheel, or a sensor of the ground speed, also sees the sideways motion.
        allowed += abs(span.steering) * (0.2 * abs(span.steering) * speed_mps)
        allowed += abs(span.steering * span.pose_slide)
        pushing = abs(span.accel_x) > _SLIPPING_MPS2 and span.speed_excess * span.accel_x > 0
        if pushing and span.speed_excess * span.pose_speed < 0:
            allowed += _BRAKING_SLIP * speed_mps
        elif pushing and speed_mps > self.pose_noise_mps:
            allowed += _SPIN_MPS + _BRAKING_SLIP * speed_mps
        return span.speed_excess / allowed

    def _turn(self) -> float:
        span = self.span
        allowed = _GYRO_FLOOR_RADPS + self.pose_noise_radps + self._gyro_noise_radps
        allowed += 3 * span.calibration.gyro_bias_std_radps + _GYRO_SHARE * abs(span.pose_turn)
        return span.gyro_excess / (allowed + _HIDDEN_DELAY_S * abs(span.gyro_change))

    def _slide(self) -> float:
        span = self.span
        if max(abs(span.accel_y), abs(self.turning_mps2)) > _SLIPPING_MPS2:
            return 0.0
        allowed = self.pose_noise_mps + _SPEED_FLOOR_MPS + _SLIDE_RAD * abs(span.pose_speed)
        return span.pose_slide / (allowed + abs(self.yaw_rate))

    def _steer(self, yaw_model: YawModel, wheelbase_m: float, without_gyro: bool) -> None:
        span = self.span
        yaw_accel = 0.0 if without_gyro else span.gyro_change
        implied_rad = yaw_model.steering_rad(self.speed_mps, self.yaw_rate, yaw_accel)
        self.steering_error_rad = span.steering - implied_rad
        self.steering_error_radps = self.steering_error_rad * self.speed_mps / wheelbase_m
        unsure_radps = self.pose_noise_radps if without_gyro else self._gyro_noise_radps
        unsure_radps += _GYRO_FLOOR_RADPS + 3 * span.calibration.gyro_bias_std_radps
        unsure_radps += _HIDDEN_DELAY_S * abs(yaw_accel) / 2
        allowed = _STEERING_FLOOR_RAD + unsure_radps * wheelbase_m / abs(self.speed_mps)
        allowed += _SLOW_STEERING_RAD / (1 + (self.speed_mps / _SLOW_MPS) ** 2)
        allowed += _STEERING_SHARE * abs(span.steering)
        allowed += _STEERING_PER_MPS2 * abs(self.turning_mps2)
        self.steering_allowed_rad = allowed
        self.steer = self.steering_error_rad / allowed
