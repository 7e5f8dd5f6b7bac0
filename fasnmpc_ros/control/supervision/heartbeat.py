"""Tells a planner that has died from one that publishes only when its path changes."""

import math
import statistics
from collections import deque

from fasnmpc_ros.control.supervision.supervisor import stale
from fasnmpc_ros.guidance.progress.route import base_link
from fasnmpc_ros.model.signals import YAW, State, X, Y
from fasnmpc_ros.model.trajectory import Trajectory
from fasnmpc_ros.settings.parameters import Settings

# A planner's own rhythm may be slow or uneven; it is late after this many of its periods.
_LATE_PERIODS = 3
_RHYTHM_GAPS, _RHYTHM_SPAN_S, _EVEN_RATIO = 4, 1.0, 1.3


class Heartbeat:
    """Until a planner has shown a rhythm, its last trajectory stays in force to its end."""

    def __init__(self) -> None:
        self._last_s = -math.inf
        self._gaps_s: deque[float] = deque(maxlen=_RHYTHM_GAPS + 1)
        self._run_gaps = 0  # in a row, that look like a rhythm
        self._run_s = 0.0
        self._rhythmic = False
        self._period_s = 0.0

    def arrived(self, now_s: float, repeated: bool, timeout_s: float) -> None:
        gap_s = now_s - self._last_s
        if gap_s <= 0:
            return
        self._last_s = now_s
        if math.isinf(gap_s):
            return
        even = bool(self._gaps_s) and 1 / _EVEN_RATIO < gap_s / self._gaps_s[-1] < _EVEN_RATIO
        self._gaps_s.append(gap_s)
        self._period_s = statistics.median_low(self._gaps_s)
        if not (repeated or even or gap_s <= timeout_s):
            self._run_gaps = 0
            self._run_s = 0.0
        # Only a planner with a rhythm has a reason to send the same path again.
        self._run_gaps += 2 if repeated else 1
        self._run_s += gap_s
        self._rhythmic |= self._run_gaps >= _RHYTHM_GAPS and self._run_s >= _RHYTHM_SPAN_S
        # Three new paths on a beat are a rhythm at once. A script may well send one path thrice.
        self._rhythmic |= even and not repeated

    def faults(self, now_s: float, timeout_s: float, streams: bool = False) -> list[str]:
        """`streams` says that the planner is known to have a rhythm."""
        if not (self._rhythmic or streams) or timeout_s == 0:
            return []
        limit_s = max(timeout_s, _LATE_PERIODS * self._period_s)
        return stale("trajectory", now_s - self._last_s, limit_s)


def may_be_quiet(trajectory: Trajectory | None, state: State, settings: Settings) -> bool:
    """Whether the car is where its planner stops replanning, as Nav2 does near the goal."""
    if trajectory is None or trajectory.closed:
        return False
    point = base_link(state.mean.item(X), state.mean.item(Y), state.mean.item(YAW), settings)
    goal = complex(trajectory.x_m[-1], trajectory.y_m[-1])
    return abs(goal - point) < settings.reference.quiet_near_goal_m
