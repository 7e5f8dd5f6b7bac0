"""One voice: where the estimator and the calibration both speak of a parameter, who is heard.

The calibration has seen the whole log at once, and has already taken over what the estimator knows
better. So its word stands.
"""

from collections.abc import Collection, Sequence
from typing import NamedTuple

from fasnmpc_ros.calibration.findings import GROSS_FACTOR, Calibration, Finding
from fasnmpc_ros.estimation.sensors.advice import Advice

_SCALES = "sensors.steering_ratio", "vehicle.wheel_radius_m"


class Verdict(NamedTuple):
    warnings: list[str]  # those of the replay that still stand
    notes: list[str]
    is_misread: bool  # a unit, a sign or a scale was so wrong that the estimates mean nothing


def verdict(
    warnings: Sequence[str], symptoms: Collection[str], calibration: Calibration
) -> Verdict:
    """`symptoms` are those of the `warnings` that a misread signal would cause as well."""
    findings = {found.name: found for found in calibration.findings}
    is_serious = any(found.serious for found in calibration.findings)
    is_misread = calibration.has_wrong_unit or any(map(_is_gross, calibration.findings))
    kept, notes = [], []
    for text in warnings:
        if not isinstance(text, Advice) or not findings:
            kept.append(text)
            continue
        concerned = [findings[name] for name in text.parameters if name in findings]
        is_examined = all(found.value is not None for found in concerned)
        if text.value is None and any(found.serious for found in concerned):
            kept.append(text)  # both agree, and it says the same in other words
        elif text.value is None and not (is_examined or is_serious):
            kept.append(text)
        elif text.value is not None and not is_serious:
            notes.append(
                f"while it ran, the estimator made up for its model's errors as if "
                f"{text.parameters[0]} were {text.value:.3g}. The log as a whole does not bear "
                "that out, so nothing needs changing"
            )
    if is_misread and any(text in symptoms for text in kept):
        kept = [text for text in kept if text not in symptoms]
        notes.append("sensor faults are not listed, because a misread signal looks like several")
    return Verdict(kept, notes, is_misread)


def _is_gross(found: Finding) -> bool:
    if not found.serious:
        return False
    if found.name in _SCALES:
        return not 1 / GROSS_FACTOR < found.value / found.given < GROSS_FACTOR
    return isinstance(found.value, str | tuple)  # a unit, a mounting or a sign
