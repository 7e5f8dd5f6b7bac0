"""The grip that a car has found along its roads."""

from dataclasses import dataclass

import numpy as np

from fasnmpc_ros.model.signals import Array


@dataclass(frozen=True)
class RememberedGrip:
    """Square cells in the frame of the pose. Each array has a value for each cell."""

    cell_m: float
    x_m: Array  # of its centre
    y_m: Array
    friction: Array  # a lower bound, at the time when it was found
    age_s: Array

    def at(self, x_m: Array, y_m: Array) -> Array:
        """The friction at these places. It is NaN where none is remembered."""
        known = dict(zip(self._cells(self.x_m, self.y_m), self.friction.tolist(), strict=True))
        return np.array([known.get(cell, np.nan) for cell in self._cells(x_m, y_m)])

    def _cells(self, x_m: Array, y_m: Array) -> list[complex]:
        return list((x_m // self.cell_m + 1j * (y_m // self.cell_m)).tolist())
