"""Remembers which surface lay where.

A bend shows the grip only at its hardest point, and late. So places are not rated one by one. All
that was driven between two noticed changes counts as one surface, with the best bound found on it.
"""

import math
from collections import deque

import numpy as np

from fasnmpc_ros.guidance.grip import Bounds
from fasnmpc_ros.guidance.grip_map import GripMap
from fasnmpc_ros.model.remembered import RememberedGrip
from fasnmpc_ros.model.signals import Array

CELL_WHEELBASES = 1.5
# Places are written this far behind the car, or it would take its own trace for a memory.
_BEHIND_CELLS, _MOST_BEHIND = 3.0, 20
_LONGEST_TRAIL = 2000  # places
_NOTICED_WITHIN_S = 0.6
_DROP_SHARE = 0.8


class GripMemory:
    def __init__(self, wheelbase_m: float) -> None:
        self._map = GripMap(CELL_WHEELBASES * wheelbase_m)
        self._empty = True
        self._now_s = 0.0  # its own clock, which never runs back
        self._clock_s = math.nan
        self._surface = 0.0  # the bound on the present one; 0 until the road is first felt
        self._surface_highest = math.inf
        self._expected = 0.0  # what was remembered of the place where the car is
        self._unwritten: deque[complex] = deque()
        # Where the present surface may already have ended, and when the car was there.
        self._trail: deque[tuple[complex, float]] = deque(maxlen=_LONGEST_TRAIL)
        self._last: complex | None = None

    def contents(self) -> RememberedGrip:
        return self._map.contents(self._surface, self._now_s)

    def fill(self, grip: RememberedGrip) -> None:
        self._map.fill(grip, self._now_s)
        self._empty = False

    def recall(self, points: np.ndarray, memory_s: float) -> tuple[Array, Array] | None:
        """The bound at each point, and the share of it that still holds. None if none is known."""
        if self._empty or not memory_s:
            return None
        friction, found_s = self._map.read(points)
        share = np.exp((found_s - self._now_s) / memory_s)
        if not self._surface:
            share[np.isnan(friction)] = 0.0
        return (np.nan_to_num(friction, nan=self._surface), share) if share.any() else None

    def passed(self, point: complex, clock_s: float, belief: Bounds, felt: bool) -> None:
        """`felt` says that the belief rests on the road that the car is on now."""
        if clock_s > self._clock_s:
            self._now_s += clock_s - self._clock_s
        self._clock_s = clock_s
        self._lay_trail(point)
        if felt or belief.highest < max(self._surface, self._expected):
            self._judge(belief)

    def _judge(self, belief: Bounds) -> None:
        expected = self._expected
        if belief.likely < _DROP_SHARE * self._surface:
            self._begin_surface(belief)
            # It began somewhere since the road was last felt. The worst case is remembered.
            written = list(self._trail)[: max(len(self._trail) - len(self._unwritten), 0)]
            self._map.write(np.array([place for place, _ in written], complex), np.nan, self._now_s)
        elif belief.sure > self._surface_highest:
            self._begin_surface(belief)
        if belief.likely < _DROP_SHARE * expected:
            # The weather has changed, so all that was better than this is in doubt.
            self._map.forget_above(belief.likely)
            self._expected = 0.0
        self._surface = min(max(self._surface, belief.sure), belief.likely)
        self._surface_highest = max(min(self._surface_highest, belief.highest), belief.likely)
        while self._trail and self._trail[0][1] < self._now_s - _NOTICED_WITHIN_S:
            self._trail.popleft()

    def _begin_surface(self, belief: Bounds) -> None:
        self._map.close(self._surface)
        self._surface = belief.sure
        self._surface_highest = belief.highest

    def _lay_trail(self, point: complex) -> None:
        cell_m = self._map.cell_m
        if self._last is not None and abs(point - self._last) < cell_m / 2:
            return
        self._last = point
        (friction,), (found_s,) = self._map.read(np.array([point]))
        expected = self._surface if math.isnan(friction) else float(friction)
        self._expected = expected if found_s > -math.inf else 0.0
        self._trail.append((point, self._now_s))
        unwritten = self._unwritten
        unwritten.append(point)
        while abs(unwritten[0] - point) > _BEHIND_CELLS * cell_m or len(unwritten) > _MOST_BEHIND:
            self._map.write(np.array([unwritten.popleft()]), np.nan, self._now_s)
            self._empty = False
