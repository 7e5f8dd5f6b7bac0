"""Remembered grip as a nav_msgs/OccupancyGrid, which planners and RViz both read."""

from array import array
from typing import Any

import numpy as np

from fasnmpc_ros.model.remembered import RememberedGrip

SIDE_CELLS = 200
_UNKNOWN = -1


def fill_grip_grid(message: Any, grip: RememberedGrip, centre: complex) -> Any:
    """A square around `centre`. A cell holds 100 times the friction's lower bound, up to 100."""
    cell_m, info = grip.cell_m, message.info
    info.resolution = cell_m
    info.width = info.height = SIDE_CELLS
    info.origin.position.x = left_m = cell_m * (centre.real // cell_m - SIDE_CELLS // 2)
    info.origin.position.y = low_m = cell_m * (centre.imag // cell_m - SIDE_CELLS // 2)
    info.origin.orientation.w = 1.0
    column = np.floor((grip.x_m - left_m) / cell_m).astype(int)
    row = np.floor((grip.y_m - low_m) / cell_m).astype(int)
    inside = (column >= 0) & (column < SIDE_CELLS) & (row >= 0) & (row < SIDE_CELLS)
    cells = np.full((SIDE_CELLS, SIDE_CELLS), _UNKNOWN, np.int8)
    cells[row[inside], column[inside]] = np.minimum(100 * grip.friction[inside], 100)
    message.data = array("b", cells.tobytes())
    return message


def friction_in_grid(message: Any, x_m: float, y_m: float) -> float:
    """NaN where nothing is remembered."""
    info = message.info
    column = int((x_m - info.origin.position.x) // info.resolution)
    row = int((y_m - info.origin.position.y) // info.resolution)
    inside = 0 <= column < info.width and 0 <= row < info.height
    value = message.data[row * info.width + column] if inside else _UNKNOWN
    return float("nan") if value == _UNKNOWN else float(value) / 100


def known_cells(message: Any) -> tuple[np.ndarray, np.ndarray]:
    """The complex centre of each cell in which something is remembered, and its friction."""
    info = message.info
    values = np.reshape(message.data, (info.height, info.width))
    row, column = np.nonzero(values != _UNKNOWN)
    origin = complex(info.origin.position.x, info.origin.position.y)
    return origin + info.resolution * (column + 0.5 + 1j * (row + 0.5)), values[row, column] / 100
