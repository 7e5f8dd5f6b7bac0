"""The file that keeps remembered grip between runs."""

import json
import logging
import os
import time
from pathlib import Path
from typing import Any

import numpy as np

from fasnmpc_ros.errors import InputError
from fasnmpc_ros.files.atomic import replace_file
from fasnmpc_ros.guidance.grip.grip_map import MAX_CELLS
from fasnmpc_ros.model.remembered import RememberedGrip

FORMAT = 1
_KIND = "fasnmpc_ros grip map"
# A kind of its own, so that a car with an older release refuses it too.
_SIMULATED_KIND = "fasnmpc_ros simulated grip map"
_SIMULATED_START = json.dumps({"kind": _SIMULATED_KIND})[:-1].encode()
_CLOCK_SKEW_S = 10.0  # between computers that both know the time
_UNKNOWN_AGE_S = 1e10  # a hundred times the longest reference.memory_s
_MAX_BYTES = 128 * MAX_CELLS
# Each column's decimals, and its range.
_COLUMNS = {
    "x_m": (3, -1e8, 1e8),
    "y_m": (3, -1e8, 1e8),
    "friction": (3, 0.0, 3.0),
    "age_s": (1, 0.0, 1e12),
}
_CHUNK = 1000


def save_grip(path: Path, grip: RememberedGrip, simulated: bool = False) -> None:
    """`simulated` grip replaces only its own kind, and leaves any other file as it is."""
    kind = _SIMULATED_KIND if simulated else _KIND
    head = {"kind": kind, "format": FORMAT, "saved_unix_s": time.time(), "cell_m": grip.cell_m}
    lines = [json.dumps(head)[:-1]]
    for name, (decimals, lowest, highest) in _COLUMNS.items():
        values = getattr(grip, name).round(decimals).clip(lowest, highest)
        # In chunks, because the encoder keeps other threads waiting until it is done.
        starts = range(0, len(values), _CHUNK)
        chunks = (json.dumps(values[k : k + _CHUNK].tolist())[1:-1] for k in starts)
        lines.append(f'"{name}": [{", ".join(chunks)}]')
    try:
        if not simulated or _is_free_for_simulation(path):
            replace_file(_behind_links(path), (",\n".join(lines) + "}\n").encode())
    except OSError as error:
        raise InputError(f"cannot write the grip map {path}: {error.strerror}") from error


def load_grip(path: Path, simulated: bool = False) -> RememberedGrip | None:
    """None if there is no such file yet. The ages include the time since it was saved."""
    if not path.exists():
        if not _behind_links(path).parent.is_dir():
            raise InputError(f"the folder of the grip map {path} does not exist")
        return None
    try:
        if path.stat().st_size > _MAX_BYTES:
            raise ValueError(f"it has over {_MAX_BYTES >> 20} MB")
        grip = _parsed(json.loads(path.read_bytes()), simulated, path)
        if simulated and not _is_free_for_simulation(path):
            logging.getLogger(__name__).warning(
                "The grip map %s is a real car's. This run reads it, and will not change it.", path
            )
        return grip
    except OSError as error:
        raise InputError(f"cannot read the grip map {path}: {error.strerror}") from error
    except (ValueError, TypeError, KeyError, RecursionError, OverflowError) as error:
        cause = f"it lacks {error}" if isinstance(error, KeyError) else error
        raise InputError(
            f"the grip map {path} cannot be used: {cause}. Move it away to start a new one."
        ) from error


def _behind_links(path: Path) -> Path:
    return Path(os.path.realpath(path))


def _is_free_for_simulation(path: Path) -> bool:
    try:
        with open(path, "rb") as stream:
            return stream.read(len(_SIMULATED_START)) == _SIMULATED_START
    except FileNotFoundError:
        return True


def _parsed(stored: Any, simulated: bool, path: Path) -> RememberedGrip:
    if not isinstance(stored, dict) or stored.get("kind") not in (_KIND, _SIMULATED_KIND):
        raise ValueError("it is another kind of file")
    if stored["kind"] == _SIMULATED_KIND and not simulated:
        raise ValueError("its roads were simulated or replayed, and this one is real")
    if stored["format"] != FORMAT:
        raise ValueError(f"its format is {stored['format']!r}, and this version knows {FORMAT}")
    columns = {name: np.array(stored[name], float) for name in _COLUMNS}
    for name, (_, lowest, highest) in _COLUMNS.items():
        values = columns[name]
        if values.shape != (columns["x_m"].size,):
            raise ValueError("its lists differ in length")
        if not ((values >= lowest) & (values <= highest)).all():
            raise ValueError(f"{name} must lie between {lowest:g} and {highest:g}")
    cell_m, since_s = float(stored["cell_m"]), time.time() - float(stored["saved_unix_s"])
    if not (0 < cell_m < np.inf and np.isfinite(since_s)):
        raise ValueError("cell_m or saved_unix_s is not a proper number")
    if since_s < -_CLOCK_SKEW_S:
        logging.getLogger(__name__).warning(
            "The grip map %s is dated %.0f s in the future, so it counts as old.", path, -since_s
        )
        since_s = _UNKNOWN_AGE_S
    columns["age_s"] += abs(since_s)
    return RememberedGrip(cell_m, **columns, dropped_cells=0)
