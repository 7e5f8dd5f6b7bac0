"""The grip that a car has found along its roads."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from fasnmpc_ros.model.signals import Array


@dataclass(frozen=True)
class RememberedGrip:
    """Square cells in the frame of the pose. Each array has a value for each cell."""

    cell_m: float
    x_m: Array  # of its centre
    y_m: Array
    friction: Array  # a lower bound, at the time when it was found
    age_s: Array
    dropped_cells: int = 0  # the oldest, since the start, because the map was full

    def at(self, x_m: ArrayLike, y_m: ArrayLike) -> Array:
        """The friction at one place or at many. It is NaN where none is remembered."""
        stored = self._cells(self.x_m, self.y_m).tolist()
        known = dict(zip(stored, self.friction.tolist(), strict=True))
        cells = self._cells(x_m, y_m)
        return np.reshape([known.get(cell, np.nan) for cell in cells.flat], cells.shape)

    def _cells(self, x_m: ArrayLike, y_m: ArrayLike) -> np.ndarray:
        column, row = (np.floor_divide(values_m, self.cell_m) for values_m in (x_m, y_m))
        return np.asarray(column + 1j * row)
