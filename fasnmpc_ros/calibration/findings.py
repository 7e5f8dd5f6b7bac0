"""What a calibration says about each parameter, and when that is worth writing down."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple

from fasnmpc_ros.calibration.estimate import Estimate
from fasnmpc_ros.model.signals import Array
from fasnmpc_ros.settings.parameters import SPECS, Settings

if TYPE_CHECKING:  # SciPy is loaded only once the reading process has ended
    from fasnmpc_ros.calibration.inverse_car import FittedCar

BAND_SIGMAS = 2.0
GROSS_FACTOR = 1.6  # a scale that is out by more is worse than any rough one


@dataclass(frozen=True)
class Finding:
    name: str
    given: Any
    value: Any = None  # None if the log says nothing
    std: float | None = None  # None for a choice
    determined: bool = False  # then it goes into the file
    serious: bool = False  # the given value is so wrong that it spoils the estimates
    remark: str = ""  # what it rests on
    advice: str = ""  # what to drive for a better value; empty if it is good enough


class Limits(NamedTuple):
    good_std: float
    serious_error: float


class Comparison(NamedTuple):
    """Two signals that should agree, with the given parameters and with the calibrated ones."""

    title: str
    unit: str
    labels: tuple[str, str]
    stamp_s: Array
    before: tuple[Array, Array]
    after: tuple[Array, Array]


@dataclass
class Calibration:
    findings: list[Finding] = field(default_factory=list)
    comparisons: list[Comparison] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)  # faults that no parameter can mend
    notes: list[str] = field(default_factory=list)  # lesser ones
    duration_s: float = 0.0  # of the stretches that it rests on
    has_wrong_unit: bool = False  # one that no parameter can mend
    car: "FittedCar | None" = None  # the single-track model, if it fits

    def values(self) -> dict[str, Any]:
        return {found.name: found.value for found in self.findings if found.determined}


def chosen(name: str, given: Settings, value: Any, remark: str, advice: str) -> Finding:
    """A unit or a sign; `value` is None if the log does not tell."""
    before = given.values()[name]
    if value is None:
        return Finding(name, before, advice=advice)
    return Finding(name, before, value, None, True, value != before, remark)


def measured(
    name: str, given: Settings, estimate: Estimate | None, limits: Limits, remark: str, advice: str
) -> Finding:
    """It is determined if its band is narrow, or if the given value lies outside the band."""
    before = given.values()[name]
    if estimate is None:
        return Finding(name, before, advice=advice)
    value, std, spec = rounded(estimate.value), estimate.std, SPECS[name]
    error = abs(value - before)
    is_good, is_news = std <= limits.good_std, error > BAND_SIGMAS * std
    serious = is_news and error > limits.serious_error
    if not is_allowed(name, value):
        advice = f"It lies outside {spec.low:g} to {spec.high:g}: mend the signal at its source."
        return Finding(name, before, value, std, False, serious, remark, advice)
    return Finding(
        name, before, value, std, is_good or is_news, serious, remark, "" if is_good else advice
    )


def is_allowed(name: str, value: float) -> bool:
    return (SPECS[name].low or 0.0) <= value <= (SPECS[name].high or 0.0)


def rounded(value: float) -> float:
    return round(float(f"{value:.4g}"), 5) + 0.0
