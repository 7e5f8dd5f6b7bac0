"""One signal's newest value and slope, without its spikes."""

import math

from fasnmpc_ros.estimation.sensors.quality import GAP_S
from fasnmpc_ros.model.actuators import clip

_SLOPE_MEMORY_S = 0.025


class Signal:
    """A slowly varying value. A step is believed only if the next sample confirms it."""

    def __init__(self, max_rate: float, tolerance: float) -> None:
        self._max_rate = max_rate
        self._tolerance = tolerance
        self._doubted = False
        self.stamp_s = -math.inf
        self.value = 0.0
        self.slope = 0.0
        self.period_s = 0.0

    def add(self, stamp_s: float, value: float) -> str | None:
        span_s, change = stamp_s - self.stamp_s, value - self.value
        stepped = span_s > 0 and abs(change) > self._tolerance + self._max_rate * span_s
        self._doubted = stepped and not self._doubted
        if self._doubted:
            return "spike"
        if 0 < span_s < GAP_S and not stepped:
            self.slope += (change - self.slope * span_s) / max(span_s, _SLOPE_MEMORY_S)
        else:
            self.slope = 0.0
            span_s = GAP_S
        self.stamp_s = stamp_s
        self.value = value
        self.period_s = span_s
        return None

    def at(self, time_s: float) -> float:
        """The value a little before or after the last sample, along its slope."""
        return self.value + self.slope * clip(time_s - self.stamp_s, 0.05)
