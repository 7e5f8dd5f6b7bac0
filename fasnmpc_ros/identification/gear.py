"""Learns how long a gear takes to go in, from how late the car moves off after each shift."""

import math

_USUAL_S = 1.2  # physical: an automatic gearbox takes about a second
_LONGEST_S = 4.0  # assumed: a car that stands for longer is held by something else
_PROMPT_S = 0.2  # assumed: a wrong lag of the drive makes the car this much later or sooner


class GearTime:
    """A car that moves off late shows the time. One that is prompt shows only an upper bound."""

    def __init__(self) -> None:
        self.time_s = _USUAL_S
        self._selected_s = self._pushed_s = -math.inf
        self._timing = False

    def select(self, now_s: float) -> None:
        """A command has asked for the other gear."""
        self._selected_s, self._pushed_s, self._timing = now_s, math.inf, True

    def going_in(self, now_s: float) -> bool:
        return self._timing and now_s - self._selected_s < self.time_s

    def push(self, now_s: float) -> None:
        """A command has asked for a force that should move the car."""
        self._pushed_s = min(self._pushed_s, now_s)

    def answer(self, now_s: float, usual_s: float) -> None:
        """The car answers the push. With its gear in, that takes `usual_s`."""
        if not self._timing or now_s < self._pushed_s:
            return
        self._timing = False
        in_s = now_s - usual_s
        if in_s - self._pushed_s < _PROMPT_S:
            self.time_s = min(self.time_s, self._pushed_s - self._selected_s + _PROMPT_S)
        elif in_s - self._selected_s < _LONGEST_S:
            self.time_s = in_s - self._selected_s + _PROMPT_S
