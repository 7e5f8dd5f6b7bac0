"""Remembers which surface lay where.

A bend shows the grip only at its hardest point, and late. So places are not rated one by one. All
that was driven between two noticed changes counts as one surface, with the best bound found on it.
"""

import math
from collections import deque

import numpy as np

from fasnmpc_ros.guidance.grip.grip import DROP_SHARE, Bounds
from fasnmpc_ros.guidance.grip.grip_map import GripMap
from fasnmpc_ros.model.actuators import lag_response
from fasnmpc_ros.model.remembered import RememberedGrip
from fasnmpc_ros.model.signals import Array

CELL_WHEELBASES = 1.5
# Places are written this far behind the car, or it would take its own trace for a memory.
_BEHIND_CELLS, _MOST_BEHIND = 3.0, 20
_LONGEST_TRAIL = 2000  # places
_NOTICED_WITHIN_S = 0.6
# A belief moves to a new surface in small steps. Only a slower fall is a correction of the old one.
_CORRECTION_S = 1.0
_CONFIRMED_AFTER_S = 2.0


class GripMemory:
    def __init__(self, wheelbase_m: float) -> None:
        self._map = GripMap(CELL_WHEELBASES * wheelbase_m)
        self._empty = True
        self._now_s = 0.0  # its own clock, which never runs back
        self._clock_s = math.nan
        self._surface = 0.0  # the bound on the present one; 0 until the road is first felt
        self._surface_highest = math.inf
        self._expected = 0.0  # what was remembered of the place where the car is
        # While the belief is poorer than that: for how long it has been felt so, and its value.
        self._poorer_s = 0.0
        self._doubted_above = math.inf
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
        friction = np.nan_to_num(friction, nan=self._surface)
        share[friction > self._doubted_above] = 0.0
        return (friction, share) if share.any() else None

    def passed(self, point: complex, clock_s: float, belief: Bounds, felt: bool) -> None:
        """`felt` says that the belief rests on the road that the car is on now."""
        step_s = clock_s - self._clock_s if clock_s > self._clock_s else 0.0
        self._now_s += step_s
        self._clock_s = clock_s
        self._lay_trail(point)
        if felt or belief.highest < max(self._surface, self._expected):
            dropped = belief.likely < DROP_SHARE * self._surface
            self._follow_surface(belief, dropped, step_s)
            self._check_weather(belief, dropped, step_s if felt else 0.0)

    def _follow_surface(self, belief: Bounds, dropped: bool, step_s: float) -> None:
        if dropped:
            self._begin_surface(belief)
            # It began somewhere since the road was last felt. The worst case is remembered.
            written = list(self._trail)[: max(len(self._trail) - len(self._unwritten), 0)]
            self._map.write(np.array([place for place, _ in written], complex), np.nan, self._now_s)
        elif max(belief.sure, DROP_SHARE * belief.likely) > self._surface_highest:
            self._begin_surface(belief)
        overrated = max(self._surface - belief.likely, 0.0)
        corrected = self._surface - overrated * lag_response(step_s, _CORRECTION_S)
        self._surface = max(corrected, min(belief.sure, belief.likely))
        self._surface_highest = min(self._surface_highest, belief.highest)
        while self._trail and self._trail[0][1] < self._now_s - _NOTICED_WITHIN_S:
            self._trail.popleft()

    def _check_weather(self, belief: Bounds, dropped: bool, felt_s: float) -> None:
        """Less grip than remembered puts all that was better in doubt.

        A car that leaves the snow believes in it for a while. So only news erases anything.
        """
        if DROP_SHARE * belief.sure > self._doubted_above:
            self._doubted_above = math.inf
        if belief.likely >= DROP_SHARE * self._expected:
            self._poorer_s = 0.0
            return
        self._poorer_s += felt_s
        if dropped or self._poorer_s > _CONFIRMED_AFTER_S:
            self._map.forget_above(belief.likely)
            self._expected = 0.0
            self._doubted_above = math.inf
        else:
            self._doubted_above = min(self._doubted_above, belief.likely)

    def _begin_surface(self, belief: Bounds) -> None:
        self._map.close(self._surface)
        self._surface = min(belief.sure, belief.likely)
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
