"""Settles, on the estimator itself, what the batch fit of the steering leaves open.

A crooked linkage, or a car that slides throughout, can lead that fit to values that spoil the
estimates, or to none. The estimator's own values then serve, if they lie within the fit's bands,
and it is content with them.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from fasnmpc_ros.calibration.excerpts import Excerpt
from fasnmpc_ros.calibration.findings import (
    BAND_SIGMAS,
    GROSS_FACTOR,
    Calibration,
    Finding,
    is_allowed,
    rounded,
)
from fasnmpc_ros.estimation.estimator import Estimator
from fasnmpc_ros.estimation.sensors.advice import Advice
from fasnmpc_ros.model.signals import Command, ImuSample, Sample
from fasnmpc_ros.settings.parameters import Settings

_RATIO = "sensors.steering_ratio"
_STEERING = _RATIO, "sensors.steering_offset_rad", "sensors.steering_delay_s"
_LEARNED = *_STEERING, "sensors.speed_delay_s"
_FITTED_TOGETHER = (
    *_STEERING,
    "vehicle.yaw_inertia_kgm2",
    "vehicle.front_stiffness_per_rad",
    "vehicle.rear_stiffness_per_rad",
)
_ASK_EVERY = 100  # estimates
_ROUNDS = 3
_WITHHELD = "With this value the estimator finds no less wrong than with yours. {}"
_ADOPTED = "The estimator's value, as the batch fit has no better one."


class _Trial(NamedTuple):
    complaints: int  # how many kinds of problem the estimator has named
    wishes: dict[str, float]  # the values that it asks for in the end


def settle(
    result: Calibration, excerpts: Sequence[Excerpt], given: Settings, has_advised: bool
) -> None:
    """`has_advised` says whether the estimator has asked for anything, with the given values."""
    withheld = _FITTED_TOGETHER if _is_no_better(result, excerpts, given) else ()
    result.findings = [
        replace(found, determined=False, serious=False, advice=_WITHHELD.format(found.advice))
        if found.name in withheld and found.determined
        else found
        for found in result.findings
    ]
    # What is seriously wrong may have hidden from the estimator what else is.
    if not result.warnings and (has_advised or any(found.serious for found in result.findings)):
        adopted = _adopted(result, excerpts, given)
        result.findings = [
            Finding(found.name, found.given, value, None, True, True, _ADOPTED, found.advice)
            if (value := adopted.get(found.name)) is not None
            else found
            for found in result.findings
        ]


def _is_no_better(result: Calibration, excerpts: Sequence[Excerpt], given: Settings) -> bool:
    """Whether a rough fit of the steering leaves its ratio in doubt, or no fewer complaints."""
    ratio = next((found for found in result.findings if found.name == _RATIO), None)
    if ratio is None or not (ratio.determined and ratio.advice):
        return False
    values = result.values()
    same_unit = values.get("sensors.steering_unit") in (None, given.sensors.steering_unit)
    if not (same_unit and 1 / GROSS_FACTOR < ratio.value / ratio.given < GROSS_FACTOR):
        return False
    others = {name: value for name, value in values.items() if name not in _FITTED_TOGETHER}
    with_them = _trial(excerpts, given.updated(values))
    if not with_them.complaints:
        return False
    if _RATIO in with_them.wishes:
        return True
    return with_them.complaints >= _trial(excerpts, given.updated(others)).complaints


def _adopted(result: Calibration, excerpts: Sequence[Excerpt], given: Settings) -> dict[str, float]:
    """The estimator's values for open parameters. Empty unless it then asks for no others."""
    still_open = {f.name: f for f in result.findings if f.name in _LEARNED and not f.determined}

    def admits(name: str, value: float) -> bool:
        found = still_open.get(name)
        if found is None or not is_allowed(name, value):
            return False
        return found.std is None or bool(abs(value - found.value) < BAND_SIGMAS * found.std)

    adopted: dict[str, float] = {}
    for _ in range(_ROUNDS if still_open else 0):
        wishes = _trial(excerpts, given.updated(result.values() | adopted)).wishes
        if not (more := {n: rounded(value) for n, value in wishes.items() if admits(n, value)}):
            return adopted
        adopted |= more
    return {}


def _trial(excerpts: Sequence[Excerpt], settings: Settings) -> _Trial:
    estimator = Estimator(settings)
    kinds: set[str] = set()
    for count, _ in enumerate(filter(estimator.add, _samples(excerpts))):
        if count % _ASK_EVERY == 0:
            kinds.update(re.sub(r"[-\d]", "", text) for text in estimator.problems())
    advised = [text for text in estimator.problems() if isinstance(text, Advice)]
    return _Trial(len(kinds), {a.parameters[0]: a.value for a in advised if a.value is not None})


def _samples(excerpts: Sequence[Excerpt]) -> Iterator[Sample]:
    for excerpt in excerpts:
        # At the same stamp the IMU comes last, because it paces the estimator.
        order = sorted(
            (stamp_s, kind is ImuSample, k, i)
            for k, (kind, table) in enumerate(excerpt.items())
            if kind is not Command
            for i, stamp_s in enumerate(table[:, 0].tolist())
        )
        streams = list(excerpt.items())
        for _, is_imu, k, i in order:
            kind, table = streams[k]
            row = table[i].tolist()
            yield ImuSample(row[0], tuple(row[1:4]), tuple(row[4:])) if is_imu else kind(*row)
