"""A target beside the path that closes in on it smoothly."""

import math
from typing import NamedTuple

import numpy as np

from fasnmpc_ros.model.signals import Array


class Merge(NamedTuple):
    """The target's offset to the left, and that offset's first two derivatives along the path."""

    offset_m: float = 0.0
    slope: float = 0.0
    curvature_per_m: float = 0.0

    def ahead(
        self, distance_m: Array, speed_mps: float, wheelbase_m: float
    ) -> tuple[Array, Array, Array]:
        """A critically damped decay of third order, so that even the steering starts where it is.

        It is slow enough to need about 1 m/s2 and a gentle angle.
        """
        offset_m, slope, curvature = self
        time_s = 0.6 * max(math.sqrt(max(abs(offset_m), 0.5)), min(abs(slope) * speed_mps, 2.0))
        rate = 1 / max(speed_mps * time_s, 0.6 * wheelbase_m, 0.6 * abs(offset_m))
        b, c = slope + rate * offset_m, curvature / 2 + rate * slope + rate**2 * offset_m / 2
        value, change = offset_m + distance_m * (b + c * distance_m), b + 2 * c * distance_m
        decay = np.exp(-rate * distance_m)
        bend = 2 * c - 2 * rate * change + rate**2 * value
        return value * decay, (change - rate * value) * decay, bend * decay

    def advanced(self, distance_m: float, speed_mps: float, wheelbase_m: float) -> "Merge":
        if not any(self):
            return self
        later = Merge(
            *(v.item() for v in self.ahead(np.array([distance_m]), speed_mps, wheelbase_m))
        )
        size_m = abs(later.offset_m) + 10 * abs(later.slope) + 100 * abs(later.curvature_per_m)
        return later if size_m > 1e-4 else Merge()
