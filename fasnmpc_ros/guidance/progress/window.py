"""Tells a planner's rolling window from a goal.

The car can always stop at the end of the known path. All that this decides is whether it may leave
the braking late, as it must to keep its speed behind an end that keeps moving on.
"""

import cmath
import math
from collections import deque

from fasnmpc_ros.model.path import Path

_GRACE_S, _MAX_WAIT_S = 0.5, 2.0
_STEPS_WITHIN_S = 0.18  # physical: four cycles span the period of a planner at 5 Hz
# Far more than any jitter. Small advances add up to it.
_ADVANCE_WHEELBASES = 0.5


class Window:
    def __init__(self) -> None:
        self._end: complex | None = None
        self._to_go_m: deque[tuple[float, float]] = deque(maxlen=100)
        self._advanced_s = -math.inf
        self._rolling_until_s = -math.inf

    def path_arrived(self, path: Path, now_s: float, wheelbase_m: float) -> None:
        end = complex(path.points[-1])
        if self._end is not None:
            gain_m = ((end - self._end) * cmath.exp(-1j * path.yaw_rad[-1])).real
            if abs(end - self._end) < _ADVANCE_WHEELBASES * wheelbase_m:
                return
            if gain_m > 0 and not path.trajectory.closed:
                wait_s = min(1.5 * (now_s - self._advanced_s), _MAX_WAIT_S)
                self._rolling_until_s = now_s + wait_s + _GRACE_S
        self._end = end
        self._advanced_s = now_s

    def nearest_end_m(self, now_s: float, to_go_m: float) -> float:
        """The least recent distance to the end, which has none of the steps that each path adds."""
        while self._to_go_m and self._to_go_m[0][0] < now_s - _STEPS_WITHIN_S:
            self._to_go_m.popleft()
        self._to_go_m.append((now_s, to_go_m))
        return min(distance_m for _, distance_m in self._to_go_m)

    def is_rolling(self, now_s: float) -> bool:
        return now_s < self._rolling_until_s
