"""Learns the most braking that the car delivers, from the times when it gave less than asked."""

import math

from fasnmpc_ros.model.actuators import lag_response

_SMOOTHING_S = 0.3  # fitted: against the noise of a differenced speed
_SAME_SHARE, _MORE_ASKED = 0.85, 1.4  # fitted: beyond the noise, and beyond a wrong dead time
_LEAST_MPS2 = 0.7  # physical: any brakes give this on any road, so less is a foot on the pedal
# Planned braking stays below the limit, and so never shows that it has gone.
_FADING_S = 600.0  # physical: about as long as a stretch of road stays the same


class BrakingLimit:
    def __init__(self) -> None:
        self.most_mps2 = math.inf
        self._braking_mps2 = self._asked_mps2 = 0.0
        self._rose_to_mps2 = self._rose_for_mps2 = 0.0  # seen and asked, when the braking last grew
        self._level_s = 0.0
        self.binds = False

    def levels_off(self, span_s: float, asked_mps2: float) -> bool:
        """Whether ever more is asked, and no more comes. No wrong gain or lag can feign that."""
        self._asked_mps2 -= (asked_mps2 + self._asked_mps2) * lag_response(span_s, _SMOOTHING_S)
        if not _SAME_SHARE < self._braking_mps2 / max(self._rose_to_mps2, 1e-3) < 1 / _SAME_SHARE:
            self._rose_to_mps2, self._rose_for_mps2 = self._braking_mps2, self._asked_mps2
        more = self._asked_mps2 > _MORE_ASKED * max(self._rose_for_mps2, self._braking_mps2)
        braking = self._braking_mps2 > _LEAST_MPS2
        self._level_s = self._level_s + span_s if more and braking else 0.0
        return self._level_s > _SMOOTHING_S

    def observe(self, span_s: float, seen_mps2: float, short: bool) -> None:
        """`seen_mps2` is net of the slope. `short` says that it is far less than was asked."""
        self._braking_mps2 -= (seen_mps2 + self._braking_mps2) * lag_response(span_s, _SMOOTHING_S)
        self.most_mps2 *= math.exp(span_s / _FADING_S)
        self.binds = short and self._braking_mps2 > _LEAST_MPS2
        if self.binds or self._braking_mps2 > self.most_mps2:
            self.most_mps2 = self._braking_mps2
