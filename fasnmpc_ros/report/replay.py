"""The report of a replay."""

import json
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from fasnmpc_ros.calibration.findings import Calibration
from fasnmpc_ros.calibration.hindsight.result import COLUMNS, Hindsight
from fasnmpc_ros.logs.replay import Replay
from fasnmpc_ros.model.friction import USABLE_SLIP_RAD, Friction, FrictionStatus
from fasnmpc_ros.model.signals import GRAVITY_MPS2, VX, VY, YAW_RATE, State
from fasnmpc_ros.report.calibration import add_calibration, calibration_summary
from fasnmpc_ros.report.health import add_health, health_summary
from fasnmpc_ros.report.page import Page
from fasnmpc_ros.report.plots import (
    AXLES,
    COLOURS,
    LONGEST_PAUSE_S,
    band,
    elapsed_s,
    legend,
    panels,
)
from fasnmpc_ros.report.tires import add_tires, tire_summary
from fasnmpc_ros.settings.parameters import Settings

_TELLING_G = 0.15  # twice the least cornering that the estimator learns from


def write_replay_report(
    folder: Path,
    name: str,
    result: Replay,
    settings: Settings,
    calibration: Calibration,
    hindsight: Hindsight,
    is_misread: bool,
) -> str:
    """Writes summary.json and report.html. Returns the verdict in a sentence or two."""
    states, beliefs = (list(column) for column in zip(*result.trace.items, strict=True))
    valid = [belief for belief in beliefs if belief.status is FrictionStatus.VALID]
    lost = sum(belief.status is FrictionStatus.LOST for belief in beliefs)
    # A model that is mostly lost only seems to fit in between.
    valid = valid if len(valid) > lost and not is_misread else []
    usable, std = (
        np.median([getattr(b, key) for b in valid or beliefs], axis=0)
        for key in ("usable", "usable_std")
    )
    used = _hardest_g(states, hindsight, settings)
    front, rear = (
        f"{mean:.2f} +- {2 * sigma:.2f}" for mean, sigma in zip(usable, std, strict=True)
    )
    verdict = (
        f"Usable friction (median over the log, with 2 sigma): front {front}, rear {rear}. "
        f"The car cornered at up to {used:.2f} g"
        f"{'; friction above that is extrapolated' * bool(used < 0.8 * usable.min())}."
        if valid
        else f"The friction is unknown: {_why_unknown(is_misread, lost, states, used, settings)}."
    )
    has_pose = result.rates_hz.get("pose") and settings.estimator.sideslip_from_pose
    if not (settings.sensors.complete or has_pose or valid):
        verdict = (
            "The friction is unknown: with so few sensors it takes a pose that shows the slip."
        )
    quality = {name: q for name, q in result.estimator.quality.items() if q.samples or q.dropped}
    summary: dict[str, Any] = {
        "estimator": settings.estimator.name,
        "estimates": result.rows,
        "friction_known": bool(valid),
        "usable_friction": usable.tolist(),
        "usable_friction_std": std.tolist(),
        "restarts": result.estimator.restarts,
        "sources": result.sources,
        "ignored": result.ignored,
        "notes": result.notes,
        "warnings": result.warnings,
        "calibration": calibration_summary(calibration),
        "hindsight_estimates": hindsight.rows,
        "tire_curves": tire_summary(hindsight, settings.vehicle),
        "health": health_summary(result.health),
        "inputs": {
            name: {
                "samples": q.samples,
                "rate_hz": result.rates_hz.get(name, q.rate_hz),
                "gaps": q.gaps,
                "longest_gap_s": q.longest_gap_s,
                "dropped": q.dropped,
            }
            for name, q in quality.items()
        },
    }
    (folder / "summary.json").write_text(json.dumps(summary, indent=2) + "\n")

    page = Page(f"Replay of {name}")
    page.text(verdict)
    for warning in result.warnings:
        page.text(warning, warning=True)
    add_tires(page, hindsight, settings.vehicle)
    caption = "As the live estimator had them at three moments, with 2-sigma bands."
    page.figure("Learned curves", _curves(valid or beliefs, states[0].stamp_s), caption)
    caption = "Bands are 2 sigma. Grey: the friction is unknown. Red: the filter was lost."
    caption += f" Pauses are cut to {LONGEST_PAUSE_S:g} s."
    page.figure("Friction and sideslip over time", _timeline(states, beliefs, hindsight), caption)
    add_calibration(page, calibration)
    add_health(page, result.health, result.health_trace.items)
    page.heading("Quality of the input")
    page.table(
        ("Input", "Samples", "Rate, Hz", "Gaps over 0.25 s", "Longest interval, s", "Dropped"),
        [
            (
                name,
                q.samples,
                f"{result.rates_hz.get(name, q.rate_hz):.1f}",
                q.gaps,
                f"{q.longest_gap_s:.3f}",
                ", ".join(f"{n} {why}" for why, n in q.dropped.items()) or 0,
            )
            for name, q in quality.items()
        ],
    )
    page.table(("Signal", "Taken from"), result.sources.items())
    for note in reading_notes(result, len(result.ignored)):
        page.text(note)
    page.write(folder / "report.html")
    return verdict


def _hardest_g(states: list[State], hindsight: Hindsight, settings: Settings) -> float:
    """By the axles' forces if they are known: in a slide, speed times yaw rate overshoots."""
    if not hindsight.rows:
        turning = [abs(state.mean[VX] * state.mean[YAW_RATE]) for state in states]
        return float(np.percentile(turning, 99.5)) / GRAVITY_MPS2
    vehicle = settings.vehicle
    front, rear = (hindsight.trace[:, COLUMNS.index(f"friction_{axle}")] for axle in AXLES)
    both = (vehicle.cog_to_rear_m * front + vehicle.cog_to_front_m * rear) / vehicle.wheelbase_m
    return float(np.percentile(np.abs(both), 99.5))


def _why_unknown(
    is_misread: bool, lost: int, states: list[State], used: float, settings: Settings
) -> str:
    if is_misread:
        return "a signal was misread; see the warnings"
    if lost:
        return "the model does not fit the data; see the warnings"
    if np.mean([bool(state.sensor_faults) for state in states]) > 0.5:
        return "a sensor was at fault; see the warnings"
    if max(state.mean[VX] for state in states) < settings.estimator.min_speed_mps:
        return "the car was too slow"
    if used < _TELLING_G:
        return "the car did not corner enough"
    return (
        f"the car cornered at up to {used:.2f} g, but too briefly or slowly, or in a way that the "
        "estimator could not tell from a wrong steering ratio. The tires gave at least that much"
    )


def reading_notes(result: Replay, most_names: int = 12) -> list[str]:
    """What was made of the log, where that is not plain."""
    notes = [f"Note: {note}." for note in result.notes]
    if result.ignored:
        more = len(result.ignored) - most_names
        rest = f", and {more} more that the report lists" if more > 0 else ""
        notes.append(f"Ignored: {', '.join(result.ignored[:most_names])}{rest}.")
    return notes


def _curves(beliefs: list[Friction], start_s: float) -> Figure:
    figure, axes = panels(1, 2, 3.0, sharey=True)
    slip_rad = np.linspace(0.0, USABLE_SLIP_RAD, 40)
    for colour, share in zip(COLOURS, (0.2, 0.6, 1.0), strict=False):
        belief = beliefs[round(share * (len(beliefs) - 1))]
        for panel, mean, std in zip(axes, *belief.curve(slip_rad), strict=True):
            band(panel, slip_rad, mean, std, colour, f"{belief.stamp_s - start_s:.0f} s")
    for panel, axle in zip(axes, AXLES, strict=True):
        panel.set(xlabel=f"{axle} slip angle, rad", xlim=(0, USABLE_SLIP_RAD), ylim=(0, 1.6))
    axes[0].set_ylabel("lateral friction")
    legend(axes[1])
    return figure


def _timeline(states: list[State], beliefs: list[Friction], hindsight: Hindsight) -> Figure:
    figure, (friction, sideslip, speed) = panels(3, height_in=2.0, sharex=True)
    time_s = elapsed_s([s.stamp_s for s in states])
    mean = np.array([s.mean for s in states])
    usable, std = np.array([(b.usable, b.usable_std) for b in beliefs]).transpose(1, 2, 0)
    for axle, name in enumerate(AXLES):
        band(friction, time_s, usable[axle], std[axle], COLOURS[axle], name)
    in_use = np.abs(mean[:, VX] * mean[:, YAW_RATE]) / GRAVITY_MPS2
    friction.plot(time_s, in_use, color="#555", linewidth=0.6, label="in use")
    status = np.array([b.status for b in beliefs])
    for value, colour in ((FrictionStatus.UNKNOWN, "#e6e6e6"), (FrictionStatus.LOST, "#f4b6b6")):
        friction.fill_between(time_s, 0, 1.6, where=status == value, color=colour, zorder=0)
    angle_std = np.sqrt([s.covariance[VY, VY] for s in states]) / np.maximum(
        np.abs(mean[:, VX]), 5.0
    )
    band(
        sideslip,
        time_s,
        np.degrees([s.sideslip_rad for s in states]),
        np.degrees(angle_std),
        COLOURS[0],
        "live",
    )
    stamps_s, later_s = np.array([s.stamp_s for s in states]), hindsight.trace[:, 0]
    if hindsight.rows and (np.diff(stamps_s) > 0).all() and (np.diff(later_s) > 0).all():
        later_rad = np.interp(stamps_s, later_s, hindsight.trace[:, 1], np.nan, np.nan)
        sideslip.plot(time_s, np.degrees(later_rad), color=COLOURS[1], lw=0.8, label="in hindsight")
        legend(sideslip)
    speed.plot(time_s, mean[:, VX], color=COLOURS[0])
    friction.set(ylabel="usable friction", ylim=(0, 1.6))
    sideslip.set_ylabel("sideslip, deg")
    speed.set(xlabel="time, s", ylabel="speed, m/s")
    legend(friction)
    return figure
