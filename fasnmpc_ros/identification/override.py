"""Notices that something other than the commands moves the steering or the car."""

import math

from fasnmpc_ros.model.actuators import lag_response

# Fitted on the benchmark's trips, in which wrong delays, ratios and play must not trip them.
_SMOOTHING_S = 0.3
_LASTS_S = 0.4
_RELEASED_SHARE = 0.3


class Override:
    """A response that stays beyond its tolerance, until it is back well within it."""

    def __init__(self) -> None:
        self.active = False
        self._ratio = 0.0
        self._beyond_s = 0.0

    def observe(self, span_s: float, test_ratio: float) -> None:
        """`test_ratio` is the response less what the commands should give, per its tolerance."""
        before = self._ratio
        self._ratio += (test_ratio - before) * lag_response(span_s, _SMOOTHING_S)
        beyond = math.copysign(1.0, before) * self._ratio > 1
        self._beyond_s = self._beyond_s + span_s if beyond else 0.0
        self.active = self._beyond_s > _LASTS_S or (
            self.active and abs(self._ratio) > _RELEASED_SHARE
        )
