"""Measures a signal's noise, because the covariances in odometry are often placeholders."""

import math
from collections import deque

_FIRST_SAMPLES, _MEMORY_SAMPLES = 3, 50
_MOST_SIGMAS = 4.0  # so that a jump does not pass for noise


class Noise:
    """From how far each sample lies off the line through the two before it."""

    def __init__(self, assumed_std: float, least_std: float) -> None:
        self.variance = assumed_std**2
        self._least_variance = least_std**2
        self._count = _FIRST_SAMPLES
        self._recent: deque[tuple[float, complex]] = deque(maxlen=2)

    @property
    def std(self) -> float:
        return math.sqrt(self.variance)

    def add(self, stamp_s: float, value: complex) -> None:
        """A complex value counts with the sum of the variances of its parts."""
        recent = self._recent
        if len(recent) == 2 and recent[0][0] < recent[1][0] < stamp_s:
            (first_s, first), (second_s, second) = recent
            reach = (stamp_s - second_s) / (second_s - first_s)
            error = value - second - reach * (second - first)
            variance = abs(error) ** 2 / (1 + (1 + reach) ** 2 + reach**2)
            variance = min(variance, _MOST_SIGMAS**2 * self.variance)
            self._count = min(self._count + 1, _MEMORY_SAMPLES)
            self.variance += (variance - self.variance) / self._count
            self.variance = max(self.variance, self._least_variance)
        recent.append((stamp_s, value))
