"""A track from a CSV file of waypoints."""

import logging
import math
from pathlib import Path

import numpy as np

from fasnmpc_ros.errors import InputError
from fasnmpc_ros.files.columns import Column
from fasnmpc_ros.files.table import Table
from fasnmpc_ros.files.units import unit_factor
from fasnmpc_ros.model.signals import Array
from fasnmpc_ros.model.trajectory import MAX_COORDINATE_M, MAX_POINTS, Trajectory
from fasnmpc_ros.settings.parameters import Settings
from fasnmpc_ros.simulation.tracks import Track

_COLUMNS = {
    "x": Column("length", ["x"]),
    "y": Column("length", ["y"]),
    "speed": Column("speed", ["speed", "velocity", "v", "vx"], ["target_speed", "v_ref"]),
    "left": Column("length", ["left"], ["w_tr_left", "left_width", "width_left"]),
    "right": Column("length", ["right"], ["w_tr_right", "right_width", "width_right"]),
    "slippery": Column("flag", ["slippery"]),
}
_log = logging.getLogger(__name__)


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
    rows = _rows(table)
    if table.ignored():
        _log.warning("warning: %s: the columns %s are ignored", path, table.ignored()[:20])

    def column(name: str, default: float) -> Array:
        unit = table.units.get(name) if name != "slippery" else None
        factor = unit_factor(_COLUMNS[name].quantity, unit) if unit else 1.0
        if factor is None:
            raise InputError(f"{path}: {unit!r} is no unit of {name}")
        empty = [line for line, row in rows.items() if name not in row]
        # Leaving `slippery` empty is a usual way to say no.
        if name in table.columns and len(empty) >= (len(rows) if name == "slippery" else 1) > 0:
            text = "warning: %s: %s is empty in %d rows, first in line %d; %g is used there"
            _log.warning(text, path, name, len(empty), empty[0], default)
        return np.array([row[name] * factor if name in row else default for row in rows.values()])

    x_m, y_m = column("x", math.nan), column("y", math.nan)
    speed_mps = column("speed", settings.sim.speed_mps)
    left_m, right_m = (column(side, settings.reference.half_width_m) for side in ("left", "right"))
    closed = len(rows) > 3 and math.hypot(x_m[-1] - x_m[0], y_m[-1] - y_m[0]) < 1e-3
    try:
        trajectory = Trajectory.from_points(
            0.0, x_m, y_m, speed_mps, left_m=left_m, right_m=right_m, closed=closed
        )
    except InputError as error:
        raise InputError(f"{path}: {error}") from error
    stations_m = np.append(0.0, np.cumsum(np.hypot(np.diff(x_m), np.diff(y_m)))).tolist()
    names = [settings.sim.surface if flag else "dry" for flag in column("slippery", 0.0)]
    return Track(trajectory, tuple(zip(stations_m, names, strict=True)))


def _rows(table: Table) -> dict[int, dict[str, float]]:
    """By line. A point that was left out would move the road and its surfaces."""
    rows = {}
    for row in table.rows():
        for name in table.columns:
            if not abs(row.get(name, math.nan if name in ("x", "y") else 0.0)) < MAX_COORDINATE_M:
                fault = f"is {row[name]:g}" if name in row else "is empty"
                raise InputError(f"{table.path}, line {table.line}: {name} {fault}")
        rows[table.line] = row
        if len(rows) > MAX_POINTS:
            raise InputError(f"{table.path}: the limit is {MAX_POINTS} points")
    if table.cut_short:
        raise InputError(table.cut_short)
    for warning in table.warnings():
        _log.warning("warning: %s: %s", table.path, warning)
    return rows
