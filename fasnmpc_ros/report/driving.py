"""Figures of simulated drives."""

import itertools
from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from fasnmpc_ros.model.friction import stability_bounds
from fasnmpc_ros.model.path import Path
from fasnmpc_ros.model.signals import STEERING, VX, VY, YAW, YAW_RATE, Array, X, Y
from fasnmpc_ros.model.tires import slip_angles_rad
from fasnmpc_ros.report.plots import AXLES, COLOURS, band, legend, panels
from fasnmpc_ros.settings.parameters import Settings
from fasnmpc_ros.simulation.trace import SLIP_RAD, Trace
from fasnmpc_ros.simulation.tracks import driven_path
from fasnmpc_ros.simulation.world import load_track

_SLIPPERY = "#dcecf7"


def paths(traces: Mapping[str, Trace], settings: Settings) -> Figure:
    track = load_track(settings)
    path = driven_path(track, settings)
    figure, (plan, error) = panels(2, height_in=2.6 if track.benchmark else 3.6)
    normal, width_m = 1j * np.exp(1j * path.yaw_rad), settings.reference.half_width_m
    for sign, side, label in ((1, path.left_m, "corridor"), (-1, path.right_m, None)):
        edge = path.points + sign * normal * (width_m if side is None else side)
        plan.plot(edge.real, edge.imag, color="#555", linewidth=0.8, linestyle="--", label=label)
    # There are more controllers than colours.
    looks = itertools.product(("-", "--"), COLOURS)
    for (dashes, colour), (name, trace) in zip(looks, traces.items(), strict=False):
        points = trace.states[:, X] + 1j * trace.states[:, Y]
        points -= settings.vehicle.base_link_to_cog_m * np.exp(1j * trace.states[:, YAW])
        plan.plot(points.real, points.imag, dashes, color=colour, linewidth=1.1, label=name)
        error.plot(trace.time_s, _offsets_m(path, points), dashes, color=colour, linewidth=1.1)
    longest = max(traces.values(), key=lambda trace: len(trace.time_s))
    _shade(error, longest.time_s, longest)
    error.set(xlabel="time, s", ylabel="left of the path, m")
    error.set_ylim(np.clip(error.get_ylim(), -1.0, 1.0))
    plan.set(xlabel="X, m", ylabel="Y, m")
    if track.benchmark:
        _shade(plan, longest.states[:, X], longest)
        plan.set(xlim=(0, max(longest.states[-1, X], 100)), ylim=(-0.7, 4.2))
    else:
        plan.set_aspect("equal", adjustable="datalim")
    legend(plan, 5)  # the corridor and all nine controllers are too wide for one row
    return figure


def curves(trace: Trace, settings: Settings) -> Figure:
    """The front curve just before each of the first changes of surface, and at the end."""
    changes = np.flatnonzero(np.diff(trace.usable[:, 2, 0]))[:3]
    ends = [*changes, len(trace.time_s) - 1]
    figure, axes = panels(1, len(ends), 3.0, sharey=True)
    slip_rad = np.abs(slip_angles_rad(trace.states, settings.vehicle)[0])
    slip_rad *= trace.states[:, VX] > 1
    for panel, start, end in zip(axes, [0, *(changes + 1)], ends, strict=True):
        mean, std, truth = trace.curves[end, :, 0]
        panel.axvspan(0, slip_rad[start : end + 1].max(), color="#eee", label="slip driven")
        band(panel, SLIP_RAD, mean, std, COLOURS[0], "belief, 2 sigma")
        panel.plot(SLIP_RAD, truth, "k--", linewidth=1.1, label="truth")
        panel.set(xlabel="front slip angle, rad", xlim=(0, SLIP_RAD[-1]), ylim=(0, 1.3))
        panel.set_xticks((0, 0.05, 0.1, 0.15), ("0", "0.05", "0.1", "0.15"))
        panel.text(0.03, 0.92, f"t = {trace.time_s[end]:.0f} s", transform=panel.transAxes)
    axes[0].set_ylabel("lateral friction")
    legend(axes[-1])
    return figure


def friction_over_time(trace: Trace) -> Figure:
    figure, axes = panels(2, sharex=True)
    for panel, values, label in zip(
        axes,
        (trace.usable, trace.stiffness_per_rad),
        ("usable friction", "stiffness, 1/rad"),
        strict=True,
    ):
        _shade(panel, trace.time_s, trace)
        for axle, name in enumerate(AXLES):
            band(panel, trace.time_s, values[:, 0, axle], values[:, 1, axle], COLOURS[axle], name)
            panel.plot(
                trace.time_s, values[:, 2, axle], "--", color=COLOURS[axle], label=f"true {name}"
            )
        panel.set(ylabel=label, ylim=(0, 1.8 * values[:, 2].max()))
    axes[1].set_xlabel("time, s")
    legend(axes[0])
    return figure


def grip_along_road(trace: Trace, remembered: Array, settings: Settings) -> Figure:
    """Of the weaker axle."""
    figure, (grip, speed) = panels(2, sharex=True)
    points = trace.states[:, X] + 1j * trace.states[:, Y]
    driven_m = np.abs(np.diff(points, prepend=points[0])).cumsum()
    weaker = trace.usable[:, 0].argmin(axis=1)
    mean, std, truth = trace.usable[np.arange(len(weaker)), :, weaker].T
    band(grip, driven_m, mean, std, COLOURS[0], "learned, 2 sigma")
    if len(remembered):
        grip.plot(driven_m, remembered, color=COLOURS[1], label="remembered lower bound")
    if any(stated := settings.reference.stated_friction):
        grip.axhspan(*stated, color=COLOURS[2], alpha=0.15, linewidth=0, label="stated")
    grip.plot(driven_m, truth, "k--", linewidth=1.1, label="true")
    grip.set(ylabel="usable friction", ylim=(0, 1.5))
    path = driven_path(load_track(settings), settings)
    if path.speed_squared is not None:
        asked_mps = np.sqrt(np.interp(driven_m, path.distance_m, path.speed_squared))
        speed.plot(driven_m, asked_mps, "k--", linewidth=1.1, label="asked for")
    speed.plot(driven_m, trace.states[:, VX], color=COLOURS[0], label="driven")
    speed.set(xlabel="distance driven, m", ylabel="speed, m/s")
    speed.set_ylim(0, 1.1 * speed.get_ylim()[1])
    for panel in (grip, speed):
        _shade(panel, driven_m, trace)
        legend(panel)
    return figure


def stability(trace: Trace) -> Figure:
    figure, axes = panels(2, sharex=True)
    vx = np.maximum(trace.states[:, VX], 0.1)
    bounds = np.array([stability_bounds(usable) for usable in trace.usable[:, 0].mean(axis=1)]).T
    values = vx * trace.states[:, YAW_RATE], trace.states[:, VY] / vx
    labels = "yaw rate times speed, m/s²", "sideslip, rad"
    for panel, value, bound, label in zip(axes, values, bounds, labels, strict=True):
        _shade(panel, trace.time_s, trace)
        panel.plot(trace.time_s, value, color=COLOURS[0], label="car")
        panel.plot(trace.time_s, bound, color=COLOURS[1], linewidth=0.9, label="bound")
        panel.plot(trace.time_s, -bound, color=COLOURS[1], linewidth=0.9)
        panel.set_ylabel(label)
    axes[1].set_xlabel("time, s")
    legend(axes[0])
    return figure


def effort(trace: Trace, step_s: Array) -> Figure:
    figure, (steering, speed, timing) = panels(3, height_in=2.0, sharex=True)
    steering.plot(trace.time_s, trace.steering_command_rad, color=COLOURS[1], label="commanded")
    steering.plot(trace.time_s, trace.states[:, STEERING], color=COLOURS[0], label="actual")
    speed.plot(trace.time_s, trace.states[:, VX], color=COLOURS[0])
    timing.plot(trace.time_s, 1e3 * step_s, ".", color=COLOURS[0], markersize=2)
    for panel, label in (
        (steering, "angle, rad"),
        (speed, "speed, m/s"),
        (timing, "step, ms"),
    ):
        _shade(panel, trace.time_s, trace)
        panel.set_ylabel(label)
    timing.set(xlabel="time, s", ylim=(0, None))
    legend(steering)
    return figure


def _offsets_m(path: Path, points: Array) -> list[float]:
    offsets, near_m = [], 0.0
    for point, step_m in zip(points, np.abs(np.diff(points, prepend=path.points[0])), strict=True):
        near_m, offset_m, _ = path.follow(point, near_m, 1.0 + 2 * step_m)
        offsets.append(offset_m)
    return offsets


def _shade(panel: Any, x: Array, trace: Trace) -> None:
    """Tint wherever the road has clearly less grip than asphalt."""
    slippery = trace.usable[:, 2, 0] < 0.6
    where = {"where": slippery, "transform": panel.get_xaxis_transform()}
    panel.fill_between(x, 0, 1, color=_SLIPPERY, linewidth=0, zorder=0, **where)
