"""Times of day in a table: the hhmmss numbers of VBOX loggers, and the step at midnight."""

import itertools
import math
from collections.abc import Iterable

_DAY_S = 86_400
_MAX_STEP_S = 1.0
_MAX_ROWS = 200_000


def clock_seconds(hhmmss: float) -> float:
    """Since midnight; NaN if the number is no time of day."""
    hours, rest = divmod(hhmmss, 10_000)
    minutes, seconds = divmod(rest, 100)
    valid = 0 <= hours < 24 and minutes < 60 and seconds <= 60  # 59.996 may be rounded up
    return 3600 * hours + 60 * minutes + seconds if valid else math.nan


def runs_like_a_clock(times: Iterable[float]) -> bool:
    """Within a minute, a count of seconds passes 60, and a clock leaps to the next hundred."""
    for before, after in itertools.pairwise(itertools.islice(times, _MAX_ROWS)):
        step_s = clock_seconds(after) - clock_seconds(before)
        if math.isnan(clock_seconds(before)) and math.isnan(clock_seconds(after)):
            return False
        if abs(after - before) > 40 and 0 < step_s % _DAY_S <= _MAX_STEP_S:
            return True
    return False


class Midnight:
    """Counts on past the end of the day."""

    def __init__(self) -> None:
        self._last_s, self._days = math.nan, 0

    def unwrapped(self, time_s: float) -> float:
        if _DAY_S - _MAX_STEP_S <= self._last_s <= _DAY_S and 0 <= time_s <= _MAX_STEP_S:
            self._days += 1
        self._last_s = time_s
        return time_s + self._days * _DAY_S
