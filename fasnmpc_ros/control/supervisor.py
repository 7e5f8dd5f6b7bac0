"""Decides whether to track, ride out a fault, or stop."""

import enum
import itertools
import math
from collections import deque

from fasnmpc_ros.settings.parameters import Settings

# A planner's own rhythm may be slow or uneven; it is late after this many of its periods.
_LATE_PERIODS = 3


class Mode(enum.Enum):
    WAITING = "waiting"  # an input has never arrived; no command is sent
    TRACKING = "tracking"
    DEGRADED = "degraded"  # a fault is ridden out on the last good data
    STOPPING = "stopping"  # the fault has lasted: brake along the path


class Supervisor:
    def __init__(self) -> None:
        self.mode = Mode.WAITING
        self.reason = "waiting for state, friction, trajectory"
        self._fault_since_s: float | None = None
        self._trajectory_times_s: deque[float] = deque(maxlen=6)

    def trajectory_arrived(self, now_s: float) -> None:
        times = self._trajectory_times_s
        if not times or now_s > times[-1]:
            times.append(now_s)

    def trajectory_fault(self, now_s: float, timeout_s: float) -> list[str]:
        """A trajectory that was sent just once stays in force to its end."""
        times = list(self._trajectory_times_s)
        if len(times) < 2 or timeout_s == 0:
            return []
        periods_s = sorted(later - earlier for earlier, later in itertools.pairwise(times))
        limit_s = max(timeout_s, _LATE_PERIODS * periods_s[(len(periods_s) - 1) // 2])
        return stale("trajectory", now_s - times[-1], limit_s)

    def wait(self, missing: list[str]) -> None:
        self.mode, self.reason = Mode.WAITING, f"waiting for {', '.join(missing)}"

    def update(self, now_s: float, faults: list[str], settings: Settings) -> None:
        self.reason = "; ".join(faults)
        if not faults:
            self.mode, self._fault_since_s = Mode.TRACKING, None
            return
        if self._fault_since_s is None:
            self._fault_since_s = now_s
        lasting = now_s - self._fault_since_s >= settings.controller.degraded_time_s - 1e-6
        self.mode = Mode.STOPPING if lasting else Mode.DEGRADED


def stale(name: str, age_s: float, limit_s: float) -> list[str]:
    if age_s <= limit_s:
        return []
    return [f"{name} is missing" if math.isinf(age_s) else f"{name} is {age_s:.1f} s old"]
