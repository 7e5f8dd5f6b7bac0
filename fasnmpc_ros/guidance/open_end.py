"""Tells a planner's rolling window from a goal."""

import cmath
import math

from fasnmpc_ros.model.path import Path

_GRACE_S, _MAX_WAIT_S = 0.5, 2.0
_EXTENDED_WHEELBASES = 0.01


class OpenEnd:
    """While the planner keeps extending the path, its end is no place to stop."""

    def __init__(self) -> None:
        self._extended_s = -math.inf
        self._open_until_s = -math.inf

    def path_arrived(self, old: Path | None, new: Path, now_s: float, wheelbase_m: float) -> None:
        if old is None:
            self._extended_s = now_s
            return
        gain = (new.points[-1] - old.points[-1]) * cmath.exp(-1j * old.yaw_rad[-1])
        if gain.real > _EXTENDED_WHEELBASES * wheelbase_m:
            wait_s = min(1.5 * (now_s - self._extended_s), _MAX_WAIT_S)
            self._open_until_s = now_s + wait_s + _GRACE_S
            self._extended_s = now_s

    def is_open(self, now_s: float) -> bool:
        return now_s < self._open_until_s
