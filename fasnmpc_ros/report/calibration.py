"""A calibration as a parameter file, as lines for the terminal, and as part of a report."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from fasnmpc_ros.calibration.findings import BAND_SIGMAS, Calibration, Finding
from fasnmpc_ros.report.fit import fit_figure, mismatch
from fasnmpc_ros.report.page import Page
from fasnmpc_ros.settings.files import parameter_text
from fasnmpc_ros.settings.parameters import SPECS

FILE_NAME = "calibration.yaml"
_UNKNOWN = "unknown"
_HEADING = (
    "Written by fasnmpc replay. Values with a comment come from the log, with 2-sigma bands.",
    "The others are those that were given. It holds for the same --map, --unit and --flip.",
)


def write_calibration(path: Path, calibration: Calibration, given: Mapping[str, Any]) -> None:
    comments = {found.name: _comment(found) for found in calibration.findings if found.determined}
    # ROS refuses a file without any parameter.
    values = {**given, **calibration.values()} or {"sensors.steering_ratio": 1.0}
    path.write_text(parameter_text(values, comments, _HEADING), encoding="utf-8")


def calibration_warnings(calibration: Calibration) -> list[str]:
    serious = [found for found in calibration.findings if found.serious]
    warnings = list(calibration.warnings)
    if mended := [_change(found) for found in serious if found.determined]:
        warnings.append(
            f"the log shows {'; '.join(mended)}. These estimates rest on the old values: "
            f"replay again with {FILE_NAME} as --params"
        )
    warnings += [f"the log shows {_change(f)}. {f.advice}" for f in serious if not f.determined]
    return warnings


def calibration_lines(calibration: Calibration) -> list[str]:
    changed = [f"  {_change(found)}" for found in calibration.findings if _is_news(found)]
    lines = ["Calibrated:", *changed] if changed else ["The calibration contradicts no parameter."]
    if unknown := [f.name for f in calibration.findings if f.advice and not f.determined]:
        lines.append(f"Not determined: {', '.join(unknown)}. The report says what to drive.")
    return [*lines, *_notes(calibration)]


def calibration_summary(calibration: Calibration) -> dict[str, Any]:
    parameters = {
        found.name: {
            "given": found.given,
            "value": found.value,
            "std": found.std,
            "determined": found.determined,
            "advice": found.advice,
        }
        for found in calibration.findings
    }
    fit = {
        c.title: {"unit": c.unit, "rms_before": mismatch(c.before), "rms_after": mismatch(c.after)}
        for c in calibration.comparisons
    }
    return {
        "duration_s": calibration.duration_s,
        "notes": calibration.notes,
        "parameters": parameters,
        "fit": fit,
    }


def add_calibration(page: Page, calibration: Calibration) -> None:
    page.heading("Calibration")
    page.text(
        f"From {calibration.duration_s:.0f} s of the raw signals. These values are in {FILE_NAME}, "
        "beside those that you gave. Bands are 2 sigma."
    )
    page.table(
        ("Parameter", "Given", "Found", "Remark"),
        [
            (f.name, _given(f), _found(f), f"{f.remark} {f.advice and f'Rough. {f.advice}'}")
            for f in calibration.findings
            if f.determined
        ],
    )
    for note in _notes(calibration):
        page.text(note)
    if rest := [found for found in calibration.findings if not found.determined]:
        page.heading("Not determined")
        page.text("These stay as they were given.")
        page.table(
            ("Parameter", "Given", "The log suggests", "What to do"),
            [(f.name, _given(f), _found(f), f.advice or f.remark) for f in rest],
        )
    if calibration.comparisons:
        caption = (
            "Signals that should agree, over their liveliest stretch, with the RMS difference over "
            "all the data. Sideslip and the body's roll keep the accelerations a little apart."
        )
        page.figure("Fit before and after", fit_figure(calibration.comparisons), caption)


def _comment(found: Finding) -> str:
    if found.value == found.given:
        return f"{_band(found)} confirmed".strip()
    return f"{_band(found)} was {_given(found)}".strip().replace(" was", ", was")


def _notes(calibration: Calibration) -> list[str]:
    return [f"Note: {note}." for note in calibration.notes]


def _is_news(found: Finding) -> bool:
    if found.std is None or not found.determined:
        return found.determined and found.value != found.given
    return bool(abs(found.value - found.given) > BAND_SIGMAS * found.std)


def _change(found: Finding) -> str:
    before = _given(found)
    return f"{found.name} = {_found(found)}" + f", not {before}" * (before != _UNKNOWN)


def _given(found: Finding) -> str:
    """Where a vehicle's parameter is 0 or negative by default, that stands for unknown."""
    is_unknown = found.name.startswith("vehicle.") and found.given == SPECS[found.name].default <= 0
    return _UNKNOWN if is_unknown else _text(found.given)


def _found(found: Finding) -> str:
    return "nothing" if found.value is None else f"{_text(found.value)} {_band(found)}".strip()


def _band(found: Finding) -> str:
    if found.std is None:
        return "(likely)" if found.advice else ""
    return f"+- {float(f'{BAND_SIGMAS * found.std:.2g}'):g}"


def _text(value: Any) -> str:
    if isinstance(value, tuple):
        return f"[{', '.join(map(_text, value))}]"
    return value if isinstance(value, str) else f"{value:g}"
