"""The findings on yaw inertia and cornering stiffness, from the steering's fit."""

import math
from dataclasses import replace

from fasnmpc_ros.calibration.estimate import Estimate
from fasnmpc_ros.calibration.findings import BAND_SIGMAS, Finding, is_allowed, rounded
from fasnmpc_ros.calibration.inverse_car import FittedCar
from fasnmpc_ros.settings.parameters import Settings

# Deviations are those of logarithms. The least ones are fitted: they are what the single-track
# model misses of Chrono's multibody sedan and bus, however long the log.
_LEAST_INERTIA_STD = 0.1
_GOOD_INERTIA_STD = 0.13
_LEAST_STIFFNESS_STD = 0.06
_GOOD_STIFFNESS_STD = 0.2  # as much as the estimator doubts a declared stiffness
_STIFFNESS_AT_G = 0.25  # physical: everyday cornering, and below the bend of a dry tire's curve
_FIRM_G = 0.5  # physical: no snow gives this much
_LEAST_G = 0.27  # physical: below this, snow's curve is as straight as asphalt's
_MOST_SOFTENING = 2.0  # physical: at that force, snow's slope is under a third of its first
_WEAVE = "Weave quickly, about once a second, both at a low speed and at twice that or more."
_DRY = "On a dry road, corner at 0.3 g or more. Only that tells soft tires from a slippery road."
_STIFFNESSES = "vehicle.front_stiffness_per_rad", "vehicle.rear_stiffness_per_rad"


def handling_findings(car: FittedCar | None, given: Settings) -> list[Finding]:
    return [_inertia(car, given), *_stiffnesses(car, given)]


def _inertia(car: FittedCar | None, given: Settings) -> Finding:
    """A value within the band stays, as it may well be the better one."""
    name, before = "vehicle.yaw_inertia_kgm2", given.vehicle.yaw_inertia_kgm2
    if car is None:
        return Finding(name, before, advice=_WEAVE)
    change, std = car.estimates["inertia"].widened(_LEAST_INERTIA_STD)
    value = rounded(before * math.exp(change))
    if std > _GOOD_INERTIA_STD or not is_allowed(name, value):
        return Finding(name, before, value, std * value, advice=_WEAVE)
    if abs(change) < BAND_SIGMAS * std:
        return Finding(name, before, value, std * value, remark="Yours lies within the band.")
    return Finding(name, before, value, std * value, True, remark="For the mass that was given.")


def _stiffnesses(car: FittedCar | None, given: Settings) -> list[Finding]:
    """Both or neither, because their difference is the understeer."""
    before = [given.values()[name] for name in _STIFFNESSES]
    if car is None:
        return [Finding(n, old, advice=_WEAVE) for n, old in zip(_STIFFNESSES, before, strict=True)]
    rear_std = car.estimates["compliance"].widened(_LEAST_STIFFNESS_STD).std
    stds = math.hypot(rear_std, car.estimates["understeer"].std), rear_std
    force_g = min(_STIFFNESS_AT_G, car.hardest_g)
    found = [
        Estimate(rounded(force_g / slip_rad), std * force_g / slip_rad)
        for slip_rad, std in zip(car.slips_rad(force_g), stds, strict=True)
    ]
    findings = [
        Finding(name, old, *estimate)
        for name, old, estimate in zip(_STIFFNESSES, before, found, strict=True)
    ]
    if not _is_firm(car):
        return [replace(one, advice=_DRY) for one in findings]
    is_sound = all(f.value > 0 and is_allowed(f.name, f.value) for f in findings)
    if max(stds) > _GOOD_STIFFNESS_STD or not is_sound:
        return [replace(one, advice=_WEAVE) for one in findings]
    understeer_deg = math.degrees(1 / found[0].value - 1 / found[1].value)
    remark = f"If the road was dry. The understeer is {understeer_deg:.1f} degrees per g."
    return [replace(one, determined=True, remark=remark) for one in findings]


def _is_firm(car: FittedCar) -> bool:
    """Written from snow, a stiffness would make the estimator take snow for a dry road."""
    is_straight = car.softening(car.hardest_g) < _MOST_SOFTENING
    return car.hardest_g > _FIRM_G or (car.hardest_g > _LEAST_G and is_straight)
