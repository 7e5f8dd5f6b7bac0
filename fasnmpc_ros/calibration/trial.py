"""Tries a rough fit of the steering on the estimator, before it is written.

A crooked linkage can lead the fit to values that spoil the estimates.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

from fasnmpc_ros.calibration.excerpts import Excerpt
from fasnmpc_ros.calibration.findings import Calibration, Finding
from fasnmpc_ros.estimation.estimator import Estimator
from fasnmpc_ros.model.signals import Command, ImuSample, Sample
from fasnmpc_ros.settings.parameters import Settings

_RATIO = "sensors.steering_ratio"
_FITTED_TOGETHER = _RATIO, "sensors.steering_offset_rad", "sensors.steering_delay_s"
_GROSS_FACTOR = 1.6  # a ratio that is out by more is worse than any rough one
_ASK_EVERY = 100  # estimates
_ADVICE = "With this value the estimator finds no less wrong than with yours. {}"


def tried(result: Calibration, excerpts: Sequence[Excerpt], given: Settings) -> list[Finding]:
    """The findings, without those of the steering if they leave as many complaints as before."""
    ratio = next((found for found in result.findings if found.name == _RATIO), None)
    if ratio is None or not (ratio.determined and ratio.advice):
        return result.findings
    values = result.values()
    same_unit = values.get("sensors.steering_unit") in (None, given.sensors.steering_unit)
    if not (same_unit and 1 / _GROSS_FACTOR < ratio.value / ratio.given < _GROSS_FACTOR):
        return result.findings
    others = {name: value for name, value in values.items() if name not in _FITTED_TOGETHER}
    with_them = _complaints(excerpts, given.updated(values))
    if not with_them or with_them < _complaints(excerpts, given.updated(others)):
        return result.findings
    advice = _ADVICE.format(ratio.advice)
    return [
        replace(found, determined=False, serious=False, advice=advice)
        if found.name in _FITTED_TOGETHER and found.determined
        else found
        for found in result.findings
    ]


def _complaints(excerpts: Sequence[Excerpt], settings: Settings) -> int:
    """How many kinds of problem the estimator names."""
    estimator = Estimator(settings)
    kinds: set[str] = set()
    for count, _ in enumerate(filter(estimator.add, _samples(excerpts))):
        if count % _ASK_EVERY == 0:
            kinds.update(re.sub(r"[-\d]", "", text) for text in estimator.problems())
    return len(kinds)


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
