"""When a control cycle runs: once per period, and if possible the moment a state arrives."""

import math

_WINDOW_SHARE = 0.11  # of the period, to each side; at 20 Hz that always holds a 100 Hz state
# The beat moves toward the states by this share, or it could sit between two and take them in turn.
_FOLLOWING_SHARE = 0.05
_JUMP_PERIODS = 1000


class Cadence:
    """A cycle that waited for a timer would act on a state that has lain about for up to 10 ms."""

    def __init__(self, period_s: float, now_s: float) -> None:
        self._period_s = period_s
        self._window_s = _WINDOW_SHARE * period_s
        self._due_s = now_s + period_s

    @property
    def latest_s(self) -> float:
        """When to run the next cycle, if no state has started it."""
        return self._due_s + self._window_s

    def is_due(self, now_s: float) -> bool:
        return now_s >= self._due_s - self._window_s

    def ran(self, started_s: float, ended_s: float, on_state: bool) -> int:
        """Returns how many deadlines were missed. A cycle must end before the next is due."""
        late_s = started_s - self._due_s
        if not -self._period_s < late_s < _JUMP_PERIODS * self._period_s:  # the clock has jumped
            self._due_s = started_s + self._period_s
            return 0
        skipped = max(math.floor(late_s / self._period_s), 0)
        self._due_s += (skipped + 1) * self._period_s
        if on_state and late_s < self._window_s:
            self._due_s += _FOLLOWING_SHARE * late_s
        return skipped + (ended_s > self._due_s)
