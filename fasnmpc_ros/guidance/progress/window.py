"""Tells a planner's rolling window from a goal.

The car can always stop at the end of the known path. All that this decides is whether it may leave
the braking late, as it must to keep its speed behind an end that keeps moving on.
"""

import cmath
import math
from collections import deque
from typing import NamedTuple

from fasnmpc_ros.model.path import Path

_GRACE_S, _MAX_WAIT_S = 0.5, 2.0
_STEPS_WITHIN_S = 0.18  # physical: four cycles span the period of a planner at 5 Hz
# Far more than any jitter. Small advances add up to it.
_ADVANCE_WHEELBASES = 0.5


class _End(NamedTuple):
    point: complex
    since_s: float
    rolling_until_s: float


class Window:
    def __init__(self) -> None:
        self._end = self._before = _End(complex(math.inf), -math.inf, -math.inf)
        self._to_go_m: deque[tuple[float, float]] = deque(maxlen=100)

    def path_arrived(self, path: Path, now_s: float, wheelbase_m: float) -> None:
        point, last, near_m = complex(path.points[-1]), self._end, _ADVANCE_WHEELBASES * wheelbase_m
        if abs(point - last.point) < near_m:
            return
        if abs(point - self._before.point) < near_m:  # the last move was a glitch
            self._end = self._before
            return
        until_s = last.rolling_until_s
        if last.since_s > -math.inf and not path.trajectory.closed:
            gain_m = ((point - last.point) * cmath.exp(-1j * path.yaw_rad[-1])).real
            if gain_m > 0:
                until_s = now_s + min(1.5 * (now_s - last.since_s), _MAX_WAIT_S) + _GRACE_S
        self._before, self._end = last, _End(point, now_s, until_s)

    def nearest_end_m(self, now_s: float, to_go_m: float) -> float:
        """The least recent distance to the end, which has none of the steps that each path adds."""
        while self._to_go_m and self._to_go_m[0][0] < now_s - _STEPS_WITHIN_S:
            self._to_go_m.popleft()
        self._to_go_m.append((now_s, to_go_m))
        return min(distance_m for _, distance_m in self._to_go_m)

    def is_rolling(self, now_s: float) -> bool:
        return now_s < self._end.rolling_until_s
