"""Learns the most braking that the car delivers, from the times when it gave less than asked."""

import math

from fasnmpc_ros.model.actuators import lag_response

_SMOOTHING_S = 0.3  # fitted: against the noise of a differenced speed
_LEAST_MPS2 = 0.7  # physical: any brakes give this on any road, so less is a foot on the pedal
# Planned braking stays below the limit, and so never shows that it has gone.
_FADING_S = 600.0  # physical: about as long as a stretch of road stays the same


class BrakingLimit:
    def __init__(self) -> None:
        self.most_mps2 = math.inf
        self._braking_mps2 = 0.0

    def observe(self, span_s: float, seen_mps2: float, short: bool) -> None:
        """`seen_mps2` is net of the slope. `short` says that it is far less than was asked."""
        self._braking_mps2 -= (seen_mps2 + self._braking_mps2) * lag_response(span_s, _SMOOTHING_S)
        self.most_mps2 *= math.exp(span_s / _FADING_S)
        if (short and self._braking_mps2 > _LEAST_MPS2) or self._braking_mps2 > self.most_mps2:
            self.most_mps2 = self._braking_mps2
