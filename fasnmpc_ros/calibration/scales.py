"""The units of IMU and speed: the one combination under which the signals' sizes agree."""

import itertools
import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fasnmpc_ros.calibration.axes import Evidence
from fasnmpc_ros.calibration.findings import Finding, chosen
from fasnmpc_ros.calibration.motion import Raw, coarse_width_s, rolling_mps
from fasnmpc_ros.calibration.relation import Relation
from fasnmpc_ros.calibration.series import above, smooth
from fasnmpc_ros.files.units import UNITS
from fasnmpc_ros.model.signals import GRAVITY_MPS2
from fasnmpc_ros.settings.parameters import SPECS, Settings

_NAMES = "sensors.accel_unit", "sensors.gyro_unit", "sensors.speed_unit"
_QUANTITIES = "acceleration", "rate", "speed"
_SURE = 0.99
_CHANGE_COST = 2.0  # in log-likelihood
_ODD, _ODD_COST = "odd", 12.5
_FREEDOM = 7
_MOST_SIGMAS = 4.0  # beyond which a clue is taken to be broken
_RADIUS_PER_WHEELBASE, _RADIUS_SPREAD = 0.13, 0.45
_ADVICE = "Drive some brisk turns, and speed up and brake."


class _Clue(NamedTuple):
    """The product of the three units' factors, each to its power, should be `product`."""

    powers: tuple[int, int, int]
    product: float
    spread: float  # of its logarithm
    complaint: str  # if no units explain it


class Scales(NamedTuple):
    findings: list[Finding]
    speed_factor: float | None  # from the source's unit to m/s, roughly; None if unknown
    doubt: float  # relative error of speed and yaw rate, from units that are not sure
    complaints: list[tuple[str, float]]  # with the factor by which the signals disagree


def unit_source(raw: Raw) -> str:
    """A speed with a few possible units tells more than wheels of any radius."""
    return next((name for name in ("velocity", "odom", "wheels") if name in raw.speeds), "")


def find_scales(raw: Raw, evidence: Evidence, given: Settings) -> Scales:
    source, clues = unit_source(raw), _clues(raw, evidence, given)
    options = [_options(n, q, given) for n, q in zip(_NAMES, _QUANTITIES, strict=True)]
    if source == "wheels":
        spreads = np.linspace(-4, 4, 81).tolist()
        usual_m = _RADIUS_PER_WHEELBASE * given.vehicle.wheelbase_m
        options[2] = [("", usual_m * math.exp(_RADIUS_SPREAD * s), s**2 / 2) for s in spreads]
    elif source != "velocity":
        options[2] = [("", 1.0, 0.0)]
    # A speed may also be in no unit at all, as a motor's is. It must not get the IMU blamed.
    options[2] += [(_ODD, factor, _ODD_COST) for factor in np.geomspace(1e-5, 1e3, 200).tolist()]
    combinations = list(itertools.product(*options))
    logs = np.log([[factor for _, factor, _ in combination] for combination in combinations])
    costs = np.array([sum(cost for _, _, cost in combination) for combination in combinations])
    errors = [logs @ clue.powers - math.log(clue.product) for clue in clues]
    for clue, error in zip(clues, errors, strict=True):
        # Student's distribution, so that one broken clue cannot outvote the others.
        costs += (_FREEDOM + 1) / 2 * np.log1p((error / clue.spread) ** 2 / _FREEDOM)
    best = int(np.argmin(costs))
    odds = np.exp(costs[best] - costs)
    odds /= odds.sum()
    findings, doubt = [], 0.0
    for i, name in enumerate(_NAMES[: 3 if source == "velocity" else 2]):
        units = np.array([combination[i][0] for combination in combinations])
        unit, before = combinations[best][i][0], given.values()[name]
        if unit != _ODD and odds[units == unit].sum() > _SURE:
            remark = "The only one under which the signals agree."
            findings.append(chosen(name, given, unit, remark, _ADVICE))
            continue
        is_wrong = unit != _ODD and odds[units == before].sum() < 1 - _SURE
        found = chosen(name, given, unit if is_wrong else None, "The likeliest.", _ADVICE)
        findings.append(replace(found, advice=_ADVICE))
        if name != "sensors.accel_unit":
            used = math.log(UNITS[_QUANTITIES[i]][unit if is_wrong else before])
            doubt = math.hypot(doubt, math.sqrt(odds @ np.minimum((logs[:, i] - used) ** 2, 1.0)))
    complaints = [
        (clue.complaint.format(math.exp(error[best])), math.exp(error[best]))
        for clue, error in zip(clues, errors, strict=True)
        if abs(error[best]) > _MOST_SIGMAS * clue.spread
    ]
    unit, factor, _ = combinations[best][2]
    if unit == _ODD:
        radius_m, speed_unit = given.vehicle.wheel_radius_m, given.sensors.speed_unit
        used = {"wheels": radius_m, "velocity": UNITS["speed"][speed_unit]}.get(source, 1.0)
        text = f"the speed is about {used / factor:.2g} times what the other signals show"
        complaints.append((text, used / factor))
    is_known = any(clue.powers[2] for clue in clues)
    return Scales(findings, combinations[best][2][1] if is_known else None, doubt, complaints)


def _options(name: str, quantity: str, given: Settings) -> list[tuple[str, float, float]]:
    """Each unit with its factor, and the cost of choosing it."""
    return [
        (unit, UNITS[quantity][unit], _CHANGE_COST * (unit != given.values()[name]))
        for unit in SPECS[name].choices
    ]


def _clues(raw: Raw, evidence: Evidence, given: Settings) -> list[_Clue]:
    clues = []

    def add(powers: tuple[int, int, int], found: Relation | None, complaint: str) -> None:
        if found:
            clues.append(_Clue(powers, 1 / abs(found.gain), 0.08 + found.unexplained, complaint))

    if evidence.gravity:
        complaint = "the IMU reads {:.2g} times gravity"
        clues.append(_Clue((1, 0, 0), GRAVITY_MPS2 / evidence.gravity, 0.12, complaint))
    add((1, -1, -1), evidence.lateral, "the lateral acceleration is {:.2g} times the turns' own")
    add((1, 0, -1), evidence.forward, "the forward acceleration is {:.2g} times the speed's change")
    add((0, 1, 0), evidence.heading, "the yaw rate is {:.2g} times that of the pose")
    if raw.pose and raw.speeds:
        width_s = coarse_width_s(given)
        true_mps = above(smooth(raw.pose.speed_mps, width_s), rolling_mps(given))
        ratios = true_mps / above(smooth(raw.speeds[unit_source(raw)], width_s), 0.0)
        if np.isfinite(ratios).any():
            complaint = "the speed is {:.2g} times that of the pose"
            clues.append(_Clue((0, 0, 1), float(np.nanmedian(ratios)), 0.06, complaint))
    return clues
