"""The findings on steering ratio, steering offset and wheel radius."""

from dataclasses import replace

from fasnmpc_ros.calibration.estimate import Estimate
from fasnmpc_ros.calibration.findings import Finding, Limits, chosen, measured
from fasnmpc_ros.calibration.lateral import SteeringFit
from fasnmpc_ros.files.units import UNITS
from fasnmpc_ros.settings.parameters import Settings

_RATIO_LIMITS = Limits(good_std=0.025, serious_error=0.15)  # as shares
_RADIUS_LIMITS = Limits(good_std=0.01, serious_error=0.05)  # as shares
_OFFSET_LIMITS = Limits(good_std=0.002, serious_error=0.01)
_LEAST_RATIO = 0.002  # the estimator refuses ratios near zero
_USUAL_RATIOS = 0.4, 35.0
_RATIO = "Drive gentle turns to both sides slowly, then again at twice the speed or more."
_OFFSET = "Stand still for five seconds, then drive straight and through turns to both sides."
_RADIUS = "Record a pose, or a second speed, while driving. Else speed up and brake on level road."


def steering_findings(
    found: SteeringFit | None, doubt: float, may_change_unit: bool, given: Settings
) -> list[Finding]:
    """`found` is of the raw signal. `doubt` is the relative error of speed and yaw rate."""
    sensors = given.sensors
    unit, ratio, offset = sensors.steering_unit, None, None
    if found:
        low, high = _USUAL_RATIOS
        if may_change_unit and not low < abs(found.scale.value) * UNITS["angle"][unit] < high:
            unit = "deg" if abs(found.scale.value) >= high else "rad"
        scale = found.scale.widened(doubt * found.scale.value)
        ratio = Estimate(*(UNITS["angle"][unit] * number for number in scale))
    remark = f"For a wheelbase of {given.vehicle.wheelbase_m:.4g} m."
    limits = _shares(_RATIO_LIMITS, ratio)
    own = measured("sensors.steering_ratio", given, ratio, limits, remark, _RATIO)
    if unit != sensors.steering_unit:
        own = replace(own, determined=own.determined or own.advice == _RATIO)
    if ratio and abs(ratio.value) < _LEAST_RATIO:
        own = replace(
            own, determined=False, advice="It is too small: mend the signal at its source."
        )
    if not own.determined:
        unit = sensors.steering_unit
    if found:
        to_rad = UNITS["angle"][unit] / (own.value if own.determined else own.given)
        offset = Estimate(found.zero.value * to_rad, found.zero.std * abs(to_rad))
    likeliest = "The one that gives a usual ratio."
    return [
        chosen("sensors.steering_unit", given, unit if own.determined else None, likeliest, _RATIO),
        own,
        measured("sensors.steering_offset_rad", given, offset, _OFFSET_LIMITS, "", _OFFSET),
    ]


def radius_finding(radius_m: Estimate | None, reference: str, given: Settings) -> Finding:
    limits, remark = _shares(_RADIUS_LIMITS, radius_m), f"Against {reference}."
    return measured("vehicle.wheel_radius_m", given, radius_m, limits, remark, _RADIUS)


def _shares(limits: Limits, estimate: Estimate | None) -> Limits:
    return Limits(*(limit * abs(estimate.value if estimate else 1.0) for limit in limits))
