"""Friction by place, in a table of fixed size."""

import logging
from itertools import repeat

import numpy as np
from numpy.typing import NDArray

from fasnmpc_ros.errors import InputError
from fasnmpc_ros.model.remembered import RememberedGrip
from fasnmpc_ros.model.signals import Array

MAX_CELLS = 1 << 17
_SIDE_BITS = 31
_HALF_SIDE = 1 << (_SIDE_BITS - 1)
_UNKNOWN = MAX_CELLS  # a slot that is never written
_CORNERS = np.array((0.5 + 0.5j, 0.5 - 0.5j, -0.5 + 0.5j, -0.5 - 0.5j))


class GripMap:
    """It keeps every cell until it is full. Then each new one replaces the oldest.

    A cell whose friction is NaN is open: it belongs to the surface that is still being learned.
    """

    def __init__(self, cell_m: float) -> None:
        self.cell_m = cell_m
        self._slots: dict[int, int] = {}  # by key
        self._used = 0
        self._dropped = 0
        self._keys = np.zeros(MAX_CELLS, np.int64)
        self._friction = np.zeros(MAX_CELLS + 1)
        self._found_s = np.full(MAX_CELLS + 1, -np.inf)  # which it is again once forgotten

    def read(self, points: np.ndarray) -> tuple[Array, Array]:
        """The friction at these complex points, and when it was found: -inf if it never was."""
        keys = self._keys_of(points).tolist()
        slots = np.fromiter(map(self._slots.get, keys, repeat(_UNKNOWN)), np.intp, len(keys))
        return self._friction[slots], self._found_s[slots]

    def write(self, points: np.ndarray, friction: float, now_s: float) -> None:
        """Covers at least half a cell around each point, for a next pass on another line."""
        for key in self._keys_of((points[:, None] + self.cell_m * _CORNERS).ravel()).tolist():
            self._store(key, friction, now_s)

    def close(self, friction: float) -> None:
        self._friction[np.isnan(self._friction)] = friction

    def forget_above(self, friction: float) -> None:
        self._found_s[self._friction > friction] = -np.inf

    def contents(self, open_friction: float, now_s: float) -> RememberedGrip:
        """Open cells are left out while their friction is 0."""
        used = slice(self._used)
        # Copies, because another thread may go on writing.
        keys = self._keys[used].copy()
        friction = self._friction[used].copy()
        found_s = self._found_s[used].copy()
        known = found_s > -np.inf
        if not open_friction:
            known &= ~np.isnan(friction)
        column, row = np.divmod(keys[known], 1 << _SIDE_BITS)
        x_m, y_m = (self.cell_m * (index - _HALF_SIDE + 0.5) for index in (column, row))
        friction = np.nan_to_num(friction[known], nan=open_friction)
        age_s = np.maximum(now_s - found_s[known], 0.0)
        return RememberedGrip(self.cell_m, x_m, y_m, friction, age_s, self._dropped)

    def fill(self, grip: RememberedGrip, now_s: float) -> None:
        """Where several values fall into one cell, the lowest stays."""
        order = np.argsort(grip.friction)
        keys, first = np.unique(self._keys_of((grip.x_m + 1j * grip.y_m)[order]), return_index=True)
        if len(keys) > MAX_CELLS:
            raise InputError(
                f"the grip map has {len(keys)} cells of {self.cell_m:.3g} m; "
                f"the limit is {MAX_CELLS}"
            )
        lowest = order[first]
        columns = keys, grip.friction[lowest], now_s - grip.age_s[lowest]
        for key, friction, found_s in zip(*(column.tolist() for column in columns), strict=True):
            self._store(key, friction, found_s)

    def _store(self, key: int, friction: float, found_s: float) -> None:
        slot = self._slots.get(key)
        if slot is None:
            slot = self._slots[key] = self._free_slot()
            self._keys[slot] = key
        self._friction[slot] = friction
        self._found_s[slot] = found_s

    def _free_slot(self) -> int:
        if self._used < MAX_CELLS:
            self._used += 1
            return self._used - 1
        oldest = int(self._found_s[:MAX_CELLS].argmin())
        if self._found_s[oldest] > -np.inf:
            self._dropped += 1
            if self._dropped == 1:
                logging.getLogger(__name__).warning(
                    "The grip map is full, at %d cells. New ones replace the oldest.", MAX_CELLS
                )
        del self._slots[self._keys.item(oldest)]
        return oldest

    def _keys_of(self, points: np.ndarray) -> NDArray[np.int64]:
        column = (points.real / self.cell_m + _HALF_SIDE).astype(np.int64)
        row = (points.imag / self.cell_m + _HALF_SIDE).astype(np.int64)
        return (column << _SIDE_BITS) + row
