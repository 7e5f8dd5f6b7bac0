"""A number with its standard deviation."""

import math
from typing import NamedTuple


class Estimate(NamedTuple):
    value: float
    std: float

    def widened(self, *stds: float) -> "Estimate":
        return Estimate(self.value, math.hypot(self.std, *stds))
