"""Notices that something other than the commands moves the steering or the car."""

import math

from fasnmpc_ros.model.actuators import lag_response

# Fitted on the benchmark's trips, in which wrong delays, ratios and play must not trip them.
_SMOOTHING_S = 0.3
_LASTS_S = 0.4
_RELEASED_SHARE = 0.3
# Chosen, not searched: unsmoothed, a servo that hunts about its command seems to fall behind.
_DITHER_S = 0.15
# In tolerances. Fitted on hands on the wheel: at 1.5, yielding to a light one often keeps it from
# being named, and at 2.5 most brief grabs wind the command up.
_SUSPECT_RATIO = 2.0


class Override:
    """Like a sensor's fault, it is first suspected, and named only if it lasts.

    It is `active` from when a response has stayed beyond its tolerance, until that is back well
    within it.
    """

    def __init__(self) -> None:
        self.active = False
        self._ratio = 0.0
        self._prompt_ratio = 0.0
        self._beyond_s = 0.0

    @property
    def suspected(self) -> bool:
        return self.active or abs(self._prompt_ratio) > _SUSPECT_RATIO

    def observe(self, span_s: float, test_ratio: float, prompt_ratio: float = 0.0) -> None:
        """`test_ratio` is the response less what the commands should give, per its tolerance.

        `prompt_ratio` is the same without the allowance for wrong delays, so it only suspects.
        """
        self._prompt_ratio += (prompt_ratio - self._prompt_ratio) * lag_response(span_s, _DITHER_S)
        before = self._ratio
        self._ratio += (test_ratio - before) * lag_response(span_s, _SMOOTHING_S)
        beyond = math.copysign(1.0, before) * self._ratio > 1
        self._beyond_s = self._beyond_s + span_s if beyond else 0.0
        self.active = self._beyond_s > _LASTS_S or (
            self.active and abs(self._ratio) > _RELEASED_SHARE
        )
