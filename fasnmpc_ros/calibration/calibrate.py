"""The order of a calibration: each step reads the signals with what the earlier ones found."""

import math
from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np

from fasnmpc_ros.calibration.actuators import find_actuators
from fasnmpc_ros.calibration.axes import find_axes
from fasnmpc_ros.calibration.brakes import brake_finding
from fasnmpc_ros.calibration.comparisons import sensor_comparisons
from fasnmpc_ros.calibration.delays import delay_findings
from fasnmpc_ros.calibration.estimate import Estimate
from fasnmpc_ros.calibration.excerpts import Excerpt
from fasnmpc_ros.calibration.findings import BAND_SIGMAS, Calibration, Finding
from fasnmpc_ros.calibration.geometry import radius_finding, steering_findings
from fasnmpc_ros.calibration.gyro import Gyro, find_gyro
from fasnmpc_ros.calibration.handling import handling_findings
from fasnmpc_ros.calibration.lateral import SteeringFit, fit_steering
from fasnmpc_ros.calibration.motion import Motion, Raw, read_motion
from fasnmpc_ros.calibration.noise import noise_findings
from fasnmpc_ros.calibration.scales import Scales, find_scales, unit_source
from fasnmpc_ros.calibration.series import STEP_S, Grid, later, size_of, without_rows
from fasnmpc_ros.calibration.speed import Speed, find_speed, with_turns
from fasnmpc_ros.calibration.trial import settle
from fasnmpc_ros.settings.parameters import SPECS, Settings

_USUAL_SPEED_STD = 0.01
_GROSS_FACTOR = 2.0
_WRONG_SPEED = 0.1  # beyond what the estimator learns
_SIGNAL_OF_UNIT = {
    "sensors.accel_unit": "accel_y", "sensors.gyro_unit": "yaw_rate", "sensors.speed_unit": "speed",
}  # fmt: skip


def calibrate(
    excerpts: Sequence[Excerpt],
    given: Settings,
    stated_units: Collection[str] = (),
    has_advised: bool = False,
) -> Calibration:
    """No parameter can change the unit of a signal in `stated_units`: the log has fixed it.

    `has_advised` says whether the estimator has asked for other values, with the given ones.
    """
    raw = Raw(Grid(excerpts), given)
    result = Calibration(duration_s=STEP_S * int(np.isfinite(raw.grid.stamp_s).sum()))
    if not raw.speeds:
        raw.speeds["velocity"] = np.zeros(len(raw.steering))
    _check_directions(raw, result)

    scales = _find_frame(raw, given, result)
    rough = _with_rough_radius(raw, scales, given.updated(result.values()))
    motion = read_motion(raw, rough)
    gyro = find_gyro(motion, raw.pose, rough)
    speed = find_speed(raw, motion, gyro, rough)
    steering = None if result.warnings else _fit_steering(raw, motion, gyro, speed, rough)
    if steering and len(steering.slippery):
        share = len(steering.slippery) / len(steering.rows)
        result.notes.append(
            f"the grip varied, or the car slid, so {share:.0%} of the drive did not calibrate"
        )
        motion = motion._replace(speed=without_rows(motion.speed, steering.slippery))
        speed = find_speed(raw, motion, gyro, rough)
        steering = _fit_steering(raw, motion, gyro, speed, rough)
    if steering:
        speed = with_turns(speed, steering.accel_gain)
    steering, doubt = _settle_speed(raw, speed, steering, given, rough, result)
    is_checked = speed.is_direct and gyro.delay_s is not None  # both, against the pose
    doubt = math.hypot(doubt, gyro.gain.std, 0.0 if is_checked else scales.doubt)
    result.findings += steering_findings(steering, doubt, "steering" not in stated_units, given)
    steering_delay_s = steering.delay_s if steering else None
    delays = delay_findings(steering_delay_s, speed.delay_s, gyro.delay_s, given)
    result.findings += delays

    settings = given.updated(result.values())
    result.findings += noise_findings(raw, given, settings)
    motion = read_motion(raw, settings)
    result.car = steering.car if steering else None
    result.findings += handling_findings(result.car, given)
    result.findings.append(brake_finding(raw, motion, given, settings))
    actuators, commands = find_actuators(raw, motion, delays, given, settings)
    result.findings += actuators
    result.comparisons = [*sensor_comparisons(raw, steering, given, settings), *commands]
    result.findings = [_unless_stated(found, stated_units, result) for found in result.findings]
    settle(result, excerpts, given, has_advised)
    _comment_on_pose(raw, given, settings, result)
    return result


def _comment_on_pose(raw: Raw, given: Settings, calibrated: Settings, result: Calibration) -> None:
    if raw.pose_is_askew:
        result.warnings.append(
            "the pose's yaw does not point along its path, so it was not used to calibrate. It "
            "must be in radians, and count from the x axis toward the y axis"
        )
    old, new = given.sensors, calibrated.sensors
    is_reversed = (
        old.imu_signs[1:] != new.imu_signs[1:] or old.steering_ratio * new.steering_ratio < 0
    )
    if is_reversed and not raw.pose:
        result.notes.append(
            "without a pose, the car cannot be told from its mirror image. After the next replay, "
            "check that yaw_rate in estimates.csv is positive in a left turn"
        )


def _check_directions(raw: Raw, result: Calibration) -> None:
    """A log that is mostly in reverse more likely has its speed reversed."""
    speed = raw.speeds[raw.speed_source]
    fast = speed[np.abs(speed) > 0.3 * size_of(speed)]
    if len(fast) and np.mean(fast < 0) > 0.9:
        result.warnings.append(
            "the speed is negative nearly throughout, and only forward driving calibrates. If the "
            "car went forward, reverse the signal with --flip"
        )


def _find_frame(raw: Raw, given: Settings, result: Calibration) -> Scales:
    """Adds mounting, signs and units."""
    axes, evidence = find_axes(raw, raw.speeds[unit_source(raw)], given)
    scales = find_scales(raw, evidence, given)
    result.findings += [*scales.findings, *axes]
    for text, factor in scales.complaints:
        is_gross = not 1 / _GROSS_FACTOR < factor < _GROSS_FACTOR
        result.has_wrong_unit |= is_gross
        (result.warnings if is_gross else result.notes).append(f"{text}, which no unit explains")
    return scales


def _with_rough_radius(raw: Raw, scales: Scales, settings: Settings) -> Settings:
    """The finer fits start from a speed that is about right."""
    source, radius_m = unit_source(raw), scales.speed_factor
    if raw.speed_source == "wheels" and source != "wheels":
        fast_mps = size_of(raw.speeds[source]) * (scales.speed_factor or 1.0)
        radius_m = fast_mps / size_of(raw.speeds["wheels"])
    if raw.speed_source != "wheels" or not radius_m:
        return settings
    spec = SPECS["vehicle.wheel_radius_m"]
    return settings.updated(
        {"vehicle.wheel_radius_m": float(np.clip(radius_m, spec.low, spec.high))}
    )


def _fit_steering(
    raw: Raw, motion: Motion, gyro: Gyro, speed: Speed, settings: Settings
) -> SteeringFit | None:
    delay_s = settings.sensors.speed_delay_s - settings.sensors.imu_delay_s
    if speed.delay_s and speed.delay_s.std < 0.1:
        delay_s = speed.delay_s.value
    speed_mps = later(motion.speed, np.arange(len(motion.speed)), delay_s)
    if speed.scale and speed.is_direct:
        speed_mps = speed_mps / speed.scale.value
    yaw_rate = motion.yaw_rate / gyro.gain.value
    true = motion._replace(yaw_rate=yaw_rate, speed=speed_mps, steering=raw.steering)
    return fit_steering(true, gyro.bias_radps, settings)


def _settle_speed(
    raw: Raw,
    speed: Speed,
    steering: SteeringFit | None,
    given: Settings,
    rough: Settings,
    result: Calibration,
) -> tuple[SteeringFit | None, float]:
    """Adds the wheel radius. Returns the steering for the speed that holds now, and its error."""
    scale, change = speed.scale, 1.0
    if raw.speed_source == "wheels":
        rough_m = rough.vehicle.wheel_radius_m
        radius_m = scale and Estimate(rough_m / scale.value, rough_m * scale.std / scale.value**2)
        found = radius_finding(radius_m, speed.reference, given)
        result.findings.append(found)
        change = (found.value if found.determined else found.given) / rough_m
    if scale is None:
        return steering, _USUAL_SPEED_STD
    error, error_std = abs(math.log(scale.value * change)), scale.std / scale.value
    if error > max(_WRONG_SPEED, 2 * BAND_SIGMAS * error_std):
        (result.warnings if speed.is_direct else result.notes).append(
            f"the speed is {scale.value * change:.2f} times what {speed.reference} shows"
        )
    if speed.is_direct:
        return steering, error_std
    if steering:  # a faster car needs less angle for the same yaw rate
        steering = steering._replace(
            scale=Estimate(*(change * number for number in steering.scale)),
            needed_rad=steering.needed_rad / change,
        )
    if raw.speed_source == "wheels":
        return steering, max(error_std, error)
    return steering, error if error > BAND_SIGMAS * error_std else _USUAL_SPEED_STD


def _unless_stated(found: Finding, stated_units: Collection[str], result: Calibration) -> Finding:
    signal = _SIGNAL_OF_UNIT.get(found.name)
    if signal not in stated_units or not found.serious:
        return found
    advice = f"the stated unit of {signal} does not fit its values: give the right one with --unit"
    result.warnings.append(advice)
    result.has_wrong_unit = True
    return replace(found, value=None, determined=False, serious=False, remark="", advice=advice)
