"""A track from a CSV file of waypoints."""

import itertools
import math
from pathlib import Path

import numpy as np

from fasnmpc_ros.errors import InputError
from fasnmpc_ros.files.table import Table
from fasnmpc_ros.files.units import unit_factor
from fasnmpc_ros.model.signals import Array
from fasnmpc_ros.model.trajectory import MAX_POINTS, Trajectory
from fasnmpc_ros.settings.parameters import Settings
from fasnmpc_ros.simulation.tracks import Track

_COLUMNS = {
    "x": ("length", ["x"]),
    "y": ("length", ["y"]),
    "speed": ("speed", ["speed", "velocity", "v", "vx"]),
    "left": ("length", ["left"]),
    "right": ("length", ["right"]),
    "slippery": ("length", ["slippery"]),
}


def waypoint_track(settings: Settings) -> Track:
    """It is a closed lap if it ends where it began. `slippery` is 1 where `sim.surface` lies."""
    path = Path(settings.sim.track)
    if not path.exists():
        raise InputError(
            f"sim.track is {str(path)!r}: neither benchmark, corner, circuit nor a file"
        )
    table = Table(path, _COLUMNS)
    if not table.columns.keys() >= {"x", "y"}:
        raise InputError(f"{path} needs the columns x and y; it has {table.names[:20]}")
    rows = list(itertools.islice(table.rows(), MAX_POINTS + 1))
    if len(rows) > MAX_POINTS or table.warnings:
        raise InputError(f"{path}: {(*table.warnings, f'the limit is {MAX_POINTS} points')[0]}")

    def column(name: str, default: float) -> Array:
        unit = table.units.get(name)
        factor = unit_factor(_COLUMNS[name][0], unit) if unit else 1.0
        if factor is None:
            raise InputError(f"{path}: {unit!r} is no unit of {name}")
        return np.array([row[name] * factor if name in row else default for row in rows])

    x_m, y_m, width_m = (
        column("x", math.nan),
        column("y", math.nan),
        settings.reference.half_width_m,
    )
    closed = len(rows) > 3 and math.hypot(x_m[-1] - x_m[0], y_m[-1] - y_m[0]) < 1e-3
    try:
        trajectory = Trajectory.from_points(
            0.0, x_m, y_m, column("speed", settings.sim.speed_mps),
            left_m=column("left", width_m), right_m=column("right", width_m), closed=closed,
        )  # fmt: skip
    except InputError as error:
        raise InputError(f"{path}: {error}") from error
    stations_m = np.append(0.0, np.nancumsum(np.hypot(np.diff(x_m), np.diff(y_m)))).tolist()
    names = [settings.sim.surface if flag else "dry" for flag in column("slippery", 0.0)]
    return Track(trajectory, tuple(zip(stations_m, names, strict=True)))
