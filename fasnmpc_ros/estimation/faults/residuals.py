"""Residuals: how far two sensors differ on one quantity, and how far sound ones may."""

import math

from fasnmpc_ros.estimation.faults import tuning
from fasnmpc_ros.estimation.faults.comparison import Comparison, Inhibit, Reading, Residual, apart_s
from fasnmpc_ros.estimation.faults.windows import Means, PoseMeans
from fasnmpc_ros.identification.yaw_model import lateral_lever_m, usual_yaw_gain_per_s
from fasnmpc_ros.model.actuators import clip
from fasnmpc_ros.model.faults import Sensor
from fasnmpc_ros.model.signals import GRAVITY_MPS2

POSE, SPEED, GYRO, ACCELEROMETER, STEERING = Sensor


# Along the road


def speed_vs_pose(seen: Comparison) -> Reading | None:
    pose, calibration = seen.window.pose, seen.window.calibration
    if pose is None:
        return None
    error_mps, force_mps2 = pose.speed_mps - pose.pose_speed_mps, seen.force_mps2()
    share = tuning.SPEED_SHARE + tuning.SIGMAS * calibration.speed_scale_std
    share += tuning.STEERED_WHEEL_SHARE * pose.steering_rad**2
    share += tuning.CORNERING_SLIP_PER_MPS2 * abs(pose.pose_speed_mps * pose.pose_turn_radps)
    tolerance = tuning.SPEED_FLOOR_MPS + share * abs(pose.pose_speed_mps)
    tolerance += tuning.HIDDEN_DELAY_S * abs(force_mps2)
    tolerance += abs(pose.steering_rad * seen.rear_sideways_mps(pose))
    noise = pose.noise_mps + seen.mean_noise(seen.window.deviations.speed_mps, pose)
    return Reading(error_mps, noise, tolerance, inhibit=seen.wheel_slip(error_mps))


def speed_vs_accelerometer(seen: Comparison) -> Reading:
    now, before = seen.window.now, seen.window.before
    noise_mps = math.sqrt(2) * seen.mean_noise(seen.window.deviations.speed_mps, now)
    travelled_m = 3 * now.length_s * max(abs(now.speed_mps), abs(before.speed_mps))
    gained_mps = now.speed_mps - before.speed_mps
    return _vs_accelerometer(seen, gained_mps, noise_mps, travelled_m, now, before)


def speed_vs_estimate(seen: Comparison) -> Reading:
    """It shows a fault only while the speed is set aside."""
    now = seen.window.now
    error_mps = now.speed_mps - now.estimated_mps
    noise = seen.mean_noise(seen.window.deviations.speed_mps, now)
    noise += tuning.SIGMAS * seen.window.end.calibration.speed_std_mps
    tolerance = tuning.SPEED_STEP_MPS / 2 + tuning.SPEED_SHARE * abs(now.estimated_mps)
    return Reading(error_mps, noise, tolerance, inhibit=seen.wheel_slip(error_mps))


def pose_vs_accelerometer(seen: Comparison) -> Reading | None:
    now, before = seen.window.pose, seen.window.pose_before
    if now is None or before is None:
        return None
    travelled_m = 3 * now.length_s * max(abs(now.pose_speed_mps), abs(before.pose_speed_mps))
    gained_mps = now.pose_speed_mps - before.pose_speed_mps
    return _vs_accelerometer(
        seen, gained_mps, _change_noise_mps(now, before), travelled_m, now, before
    )


def pose_vs_tires(seen: Comparison) -> Reading | None:
    now, before = seen.window.pose, seen.window.pose_before
    if now is None or before is None:
        return None
    between_s = apart_s(now, before)
    gained_mps = now.pose_speed_mps - before.pose_speed_mps
    noise = _change_noise_mps(now, before) / between_s
    return Reading(gained_mps / between_s, noise, tuning.TIRE_LIMIT_MPS2)


# The turn, as a yaw rate


def gyro_vs_pose(seen: Comparison) -> Reading | None:
    pose = seen.window.pose
    if pose is None:
        return None
    noise = pose.noise_radps + seen.gyro_noise_radps(pose)
    tolerance = seen.gyro_tolerance_radps(pose.pose_turn_radps)
    return Reading(pose.gyro_radps - pose.pose_turn_radps, noise, tolerance)


def steering_vs_gyro(seen: Comparison) -> Reading | None:
    now = seen.window.now
    noise = seen.gyro_noise_radps(now) + tuning.GYRO_FLOOR_RADPS
    noise += tuning.SIGMAS * seen.window.calibration.gyro_bias_std_radps
    return _vs_steering(seen, now, now.gyro_radps, noise)


def steering_vs_pose(seen: Comparison) -> Reading | None:
    pose = seen.window.pose
    return _vs_steering(seen, pose, pose.pose_turn_radps, pose.noise_radps) if pose else None


# The turn, as a lateral acceleration


def accelerometer_vs_gyro(seen: Comparison) -> Reading:
    now, before = seen.window.now, seen.window.before
    reading = _accelerometer_vs(seen, _turning_mps2(seen, now, before), 0.0, now, before)
    return reading._replace(inhibit=Inhibit.SLIDE) if seen.rear_slides() else reading


def accelerometer_beyond_gyro(seen: Comparison) -> Reading:
    """A car that loses its grip turns more than it is pushed. Only the opposite is impossible."""
    reading, now = accelerometer_vs_gyro(seen), seen.window.now
    turning_mps2 = now.estimated_mps * now.gyro_radps
    lacking = reading.value * turning_mps2 < 0 and abs(turning_mps2) > tuning.SLIPPING_MPS2
    return reading._replace(value=0.0) if lacking else reading


def accelerometer_vs_steering(seen: Comparison) -> Reading:
    now, before = seen.window.now, seen.window.before
    steered_mps2 = now.estimated_mps * (now.steered_radps + before.steered_radps) / 2
    return _accelerometer_vs(seen, steered_mps2, 0.0, now, before)


def accelerometer_vs_course(seen: Comparison) -> Reading | None:
    """It holds in any slide, because positions show the true acceleration."""
    now, before = seen.window.pose, seen.window.pose_before
    if now is None or before is None:
        return None
    noise = _change_noise_mps(now, before) / apart_s(now, before)
    return _accelerometer_vs(seen, _course_mps2(now, before), noise, now, before)


def gyro_vs_course(seen: Comparison) -> Reading | None:
    """Sound sensors differ here by the rate of the sideslip, so another must rule that out."""
    now, before = seen.window.pose, seen.window.pose_before
    if now is None or before is None:
        return None
    turning_mps2 = _turning_mps2(seen, now, before)
    noise = _change_noise_mps(now, before) / apart_s(now, before)
    tolerance = abs(now.estimated_mps) * seen.gyro_tolerance_radps(now.gyro_radps)
    # The pose may describe another point than the parameters say.
    tolerance += seen.vehicle.wheelbase_m * seen.yaw_accel_radps2()
    tolerance += tuning.COURSE_FLOOR_MPS2 + tuning.ACCEL_SHARE * abs(turning_mps2)
    return Reading(turning_mps2 - _course_mps2(now, before), noise, tolerance)


# One sensor against what a car can do


def course_vs_heading(seen: Comparison) -> Reading | None:
    pose = seen.window.pose
    if pose is None:
        return None
    yaw_rate = seen.yaw_rate_radps(pose)
    pushed_mps2 = abs(pose.estimated_mps * yaw_rate)
    if ACCELEROMETER in seen.trusted:
        pushed_mps2 = max(pushed_mps2, abs(pose.lateral_mps2))
    tolerance = tuning.SPEED_FLOOR_MPS + tuning.SIDESLIP_RAD * abs(pose.pose_speed_mps)
    # The pose may describe another point than the parameters say.
    tolerance += abs(yaw_rate) * seen.vehicle.cog_to_rear_m
    inhibit = Inhibit.SLIDE if pushed_mps2 > tuning.SLIPPING_MPS2 else None
    return Reading(seen.rear_sideways_mps(pose), pose.noise_mps, tolerance, inhibit=inhibit)


def pose_vs_estimate(seen: Comparison) -> Reading | None:
    window, pose = seen.window, seen.window.pose
    if pose is None or not seen.trusted & {POSE, SPEED}:
        return None
    parting_mps = abs(window.end.own.pose_gap - window.start.own.pose_gap) / pose.length_s
    tolerance = tuning.DEAD_RECKONING_MPS + tuning.DEAD_RECKONING_SHARE * abs(pose.estimated_mps)
    return Reading(parting_mps, pose.noise_mps, tolerance)


def pose_jumps(seen: Comparison) -> Reading:
    return Reading(seen.window.end.own.jumps, 0.0, tuning.MOST_JUMPS)


def gyro_repeats(seen: Comparison) -> Reading:
    return Reading(seen.window.end.own.gyro_frozen_s, 0.0, tuning.FROZEN_PROOF_S)


def accelerometer_repeats(seen: Comparison) -> Reading:
    return Reading(seen.window.end.own.accel_frozen_s, 0.0, tuning.FROZEN_PROOF_S)


def gravity(seen: Comparison) -> Reading | None:
    weight_mps2 = seen.window.end.own.weight_mps2
    if math.isnan(weight_mps2):
        return None
    lacking_mps2 = max(GRAVITY_MPS2 - weight_mps2, 0.0)
    return Reading(lacking_mps2, 0.0, GRAVITY_MPS2 - tuning.WEIGHTLESS_MPS2)


# What several residuals share


def _vs_accelerometer(
    seen: Comparison,
    gained_mps: float,
    noise_mps: float,
    travelled_m: float,
    now: Means,
    before: Means,
) -> Reading:
    calibration, between_s = seen.window.calibration, apart_s(now, before)
    slope_mps2 = clip(calibration.slope_mps2, tuning.STEEPEST_MPS2)
    felt_mps2 = (now.forward_mps - before.forward_mps) / between_s - slope_mps2
    tolerance = tuning.ACCEL_FLOOR_MPS2 + tuning.ACCEL_SHARE * abs(gained_mps) / between_s
    tolerance += tuning.HIDDEN_DELAY_S * abs(now.forward_mps2 - before.forward_mps2) / between_s
    noise = noise_mps / between_s + seen.mean_noise(seen.window.deviations.accel_mps2, now)
    noise += tuning.SIGMAS * calibration.slope_std_mps2
    error_mps2 = gained_mps / between_s - felt_mps2
    # The slope can change only as the car moves on, and only up to the steepest road.
    road = tuning.SLOPE_PER_WHEELBASE_MPS2 * travelled_m / seen.vehicle.wheelbase_m
    road = min(road, tuning.STEEPEST_MPS2 + math.copysign(1.0, error_mps2) * slope_mps2)
    return Reading(error_mps2, noise, tolerance, road)


def _accelerometer_vs(
    seen: Comparison, other_mps2: float, noise: float, now: Means, before: Means
) -> Reading:
    between_s = apart_s(now, before)
    bank_mps2 = clip(seen.window.calibration.bank_mps2, tuning.BANKED_MPS2)
    error_mps2 = (now.lateral_mps - before.lateral_mps) / between_s - bank_mps2 - other_mps2
    tolerance = tuning.ACCEL_FLOOR_MPS2 + tuning.ACCEL_SHARE * abs(other_mps2)
    tolerance += tuning.HIDDEN_DELAY_S * abs(now.lateral_mps2 - before.lateral_mps2) / between_s
    noise += seen.mean_noise(seen.window.deviations.accel_mps2, now)
    road = tuning.BANKED_MPS2 - math.copysign(1.0, error_mps2) * bank_mps2
    return Reading(error_mps2, noise, tolerance, road)


def _vs_steering(seen: Comparison, means: Means, yaw_rate: float, noise: float) -> Reading | None:
    speed_mps = abs(means.estimated_mps)
    if speed_mps < tuning.STEERABLE_MPS:
        return None
    error_radps, turning_mps2 = means.steered_radps - yaw_rate, speed_mps * abs(yaw_rate)
    allowed_rad = tuning.STEERING_FLOOR_RAD + tuning.STEERING_PER_MPS2 * turning_mps2
    allowed_rad += tuning.SLOW_STEERING_RAD / (1 + (speed_mps / tuning.SLOW_MPS) ** 2)
    tolerance = allowed_rad * usual_yaw_gain_per_s(speed_mps, seen.vehicle)
    tolerance += tuning.STEERING_SHARE * abs(means.steered_radps)
    tolerance += tuning.HIDDEN_DELAY_S * seen.yaw_accel_radps2()
    # What brakes or motor take of the grip is missing for the turn, but cannot cause one.
    pushing_mps2 = min(abs(seen.force_mps2()), 0.9 * tuning.SLIPPING_MPS2)
    loaded = math.hypot(turning_mps2, pushing_mps2) > tuning.SLIPPING_MPS2
    slides = (loaded and error_radps * yaw_rate > 0) or seen.rear_slides()
    return Reading(error_radps, noise, tolerance, inhibit=Inhibit.SLIDE if slides else None)


def _turning_mps2(seen: Comparison, now: Means, before: Means) -> float:
    """By the gyro, for dry tires."""
    between_s = apart_s(now, before)
    gained_mps = now.turning_mps - before.turning_mps
    lever_m = lateral_lever_m(now.estimated_mps, seen.vehicle)
    gained_mps += lever_m * (now.gyro_radps - before.gyro_radps)
    return gained_mps / between_s - now.estimated_mps * seen.window.calibration.gyro_bias_radps


def _change_noise_mps(now: PoseMeans, before: PoseMeans) -> float:
    """The two share a pose, so their errors do not add as independent ones."""
    return math.sqrt(3) * (now.noise_mps + before.noise_mps) / 2


def _course_mps2(now: PoseMeans, before: PoseMeans) -> float:
    gained_mps = now.pose_sideways_mps - before.pose_sideways_mps
    return (gained_mps + now.pose_turning_mps - before.pose_turning_mps) / apart_s(now, before)


SPEED_VS_POSE = Residual(speed_vs_pose, "m/s", (SPEED, POSE))
SPEED_VS_ACCEL = Residual(speed_vs_accelerometer, "m/s2", (SPEED, ACCELEROMETER), 3)
SPEED_VS_ESTIMATE = Residual(speed_vs_estimate, "m/s", (SPEED,), 3)
POSE_VS_ACCEL = Residual(pose_vs_accelerometer, "m/s2", (POSE, ACCELEROMETER))
POSE_VS_TIRES = Residual(pose_vs_tires, "m/s2", (POSE,))
GYRO_VS_POSE = Residual(gyro_vs_pose, "rad/s", (GYRO, POSE))
STEERING_VS_GYRO = Residual(steering_vs_gyro, "rad/s", (STEERING, GYRO), 3)
STEERING_VS_POSE = Residual(steering_vs_pose, "rad/s", (STEERING, POSE), 3)
ACCEL_VS_GYRO = Residual(accelerometer_vs_gyro, "m/s2", (ACCELEROMETER, GYRO), 3)
ACCEL_BEYOND_GYRO = Residual(accelerometer_beyond_gyro, "m/s2", (ACCELEROMETER, GYRO), 6)
ACCEL_VS_STEERING = Residual(accelerometer_vs_steering, "m/s2", (ACCELEROMETER, STEERING), 3)
ACCEL_VS_COURSE = Residual(accelerometer_vs_course, "m/s2", (ACCELEROMETER, POSE), 3)
GYRO_VS_COURSE = Residual(gyro_vs_course, "m/s2", (GYRO, POSE), 3)
COURSE_VS_HEADING = Residual(course_vs_heading, "m/s", (POSE,), 10)
POSE_VS_ESTIMATE = Residual(pose_vs_estimate, "m/s", (POSE,))
POSE_JUMPS = Residual(pose_jumps, "jumps", (POSE,), tells_at_rest=True)
GYRO_REPEATS = Residual(gyro_repeats, "s", (GYRO,), tells_at_rest=True)
ACCEL_REPEATS = Residual(accelerometer_repeats, "s", (ACCELEROMETER,), tells_at_rest=True)
GRAVITY = Residual(gravity, "m/s2", (ACCELEROMETER,), tells_at_rest=True)

RESIDUALS = (
    SPEED_VS_POSE, SPEED_VS_ESTIMATE, SPEED_VS_ACCEL, POSE_VS_ACCEL, POSE_VS_TIRES,
    GYRO_VS_POSE, STEERING_VS_GYRO, STEERING_VS_POSE,
    ACCEL_VS_GYRO, ACCEL_BEYOND_GYRO, ACCEL_VS_STEERING, ACCEL_VS_COURSE, GYRO_VS_COURSE,
    COURSE_VS_HEADING, POSE_VS_ESTIMATE, POSE_JUMPS, GYRO_REPEATS, ACCEL_REPEATS, GRAVITY,
)  # fmt: skip
