"""Friction by place, in a table of fixed size."""

import numpy as np
from numpy.typing import NDArray

from fasnmpc_ros.model.remembered import RememberedGrip
from fasnmpc_ros.model.signals import Array

_SIDE_BITS, _SLOT_BITS = 31, 17
MAX_CELLS = 1 << _SLOT_BITS
_HALF_SIDE = 1 << (_SIDE_BITS - 1)
_MIXER = np.uint64(0x9E3779B97F4A7C15)  # Fibonacci hashing
_EMPTY = -1
_CORNERS = np.array((0.5 + 0.5j, 0.5 - 0.5j, -0.5 + 0.5j, -0.5 - 0.5j))


class GripMap:
    """Each cell has one slot that it can take, and there it replaces whatever came before.

    A cell whose friction is NaN is open: it belongs to the surface that is still being learned.
    """

    def __init__(self, cell_m: float) -> None:
        self.cell_m = cell_m
        self._keys = np.full(MAX_CELLS, _EMPTY)
        self._friction = np.zeros(MAX_CELLS)
        self._found_s = np.zeros(MAX_CELLS)

    def read(self, points: np.ndarray) -> tuple[Array, Array]:
        """The friction at these complex points, and when it was found: -inf if it never was."""
        keys, slots = self._address(points)
        found_s = np.where(self._keys[slots] == keys, self._found_s[slots], -np.inf)
        return self._friction[slots], found_s

    def write(self, points: np.ndarray, friction: float, now_s: float) -> None:
        """Covers at least half a cell around each point, for a next pass on another line."""
        self._store((points[:, None] + self.cell_m * _CORNERS).ravel(), friction, now_s)

    def close(self, friction: float) -> None:
        self._friction[np.isnan(self._friction)] = friction

    def forget_above(self, friction: float) -> None:
        self._keys[self._friction > friction] = _EMPTY

    def contents(self, open_friction: float, now_s: float) -> RememberedGrip:
        """Open cells are left out while their friction is 0."""
        slots = np.flatnonzero(self._keys != _EMPTY)
        if not open_friction:
            slots = slots[~np.isnan(self._friction[slots])]
        column, row = np.divmod(self._keys[slots], 1 << _SIDE_BITS)
        x_m, y_m = (self.cell_m * (index - _HALF_SIDE + 0.5) for index in (column, row))
        friction = np.nan_to_num(self._friction[slots], nan=open_friction)
        return RememberedGrip(self.cell_m, x_m, y_m, friction, now_s - self._found_s[slots])

    def fill(self, grip: RememberedGrip, now_s: float) -> None:
        """Where several values fall into one cell, the lowest stays."""
        order = np.argsort(-grip.friction)
        points = (grip.x_m + 1j * grip.y_m)[order]
        self._store(points, grip.friction[order], now_s - grip.age_s[order])

    def _store(self, points: np.ndarray, friction: Array | float, found_s: Array | float) -> None:
        keys, slots = self._address(points)
        self._keys[slots] = keys
        self._friction[slots] = friction
        self._found_s[slots] = found_s

    def _address(self, points: np.ndarray) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
        column = (points.real / self.cell_m + _HALF_SIDE).astype(np.int64)
        row = (points.imag / self.cell_m + _HALF_SIDE).astype(np.int64)
        keys = (column << _SIDE_BITS) + row
        slots = (keys.view(np.uint64) * _MIXER) >> np.uint64(64 - _SLOT_BITS)
        return keys, slots.view(np.int64)
