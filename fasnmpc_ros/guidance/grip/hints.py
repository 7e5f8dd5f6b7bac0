"""The grip hints in force, and what the tires have made of them."""

import math
from typing import NamedTuple

import numpy as np

from fasnmpc_ros.guidance.grip.grip import DROP_SHARE, Bounds
from fasnmpc_ros.model.hint import GripHint
from fasnmpc_ros.model.signals import Array

MAX_HINTS = 1000
# Physical: a disc's edge is not the surface's, and the belief needs a second to follow a change.
_REFUTED_AFTER_S = 2.0
_STAMP, _LOWEST, _HIGHEST, _LASTS, _X, _Y, _RADIUS = range(len(GripHint._fields))


class Hinted(NamedTuple):
    """For each point; NaN where no hint holds."""

    lowest: Array
    highest: Array
    age_s: Array


class Hints:
    """Where hints overlap, the later one counts."""

    def __init__(self) -> None:
        self._table: Array = np.empty((0, len(GripHint._fields)))  # oldest first
        self._now_s = -math.inf
        self._standing = (0.0, 0.0)
        self._doubted_above = math.inf
        self._better_s = 0.0  # for which the road has been felt better than was said

    def in_force(self) -> tuple[GripHint, ...]:
        return tuple(GripHint(*row) for row in self._table.tolist())

    def add(self, hint: GripHint) -> None:
        """It replaces any for the same disc. When there are too many, the oldest disc goes."""
        row, table = np.array(hint, float), self._table
        same = (table[:, _X:] == row[_X:]).all(axis=1) & (table[:, _STAMP] <= hint.stamp_s)
        table = table[~(same & (table[:, _STAMP] > -math.inf))]
        if len(table) >= MAX_HINTS:
            table = np.delete(table, np.isfinite(table[:, _RADIUS]).argmax(), axis=0)
        place = table[:, _STAMP].searchsorted(hint.stamp_s, "right")
        self._table = np.insert(table, place, row, axis=0)

    def stand_by(self, lowest: float, highest: float) -> None:
        """A statement for every place and time, older than any hint. Zeros withdraw it."""
        if (lowest, highest) != self._standing:
            self._standing = lowest, highest
            self._table = self._table[self._table[:, _STAMP] > -math.inf]
            if highest:
                self.add(GripHint(-math.inf, lowest, highest, math.inf))

    def along(self, points: np.ndarray) -> Hinted | None:
        """At these complex points. None if no hint holds at any."""
        rows = self._rows(points) if len(self._table) else None
        if rows is None:
            return None
        table = np.where(rows[:, None] >= 0, self._table[rows, :_LASTS], np.nan)
        table[table[:, _LOWEST] > self._doubted_above] = np.nan
        return Hinted(table[:, _LOWEST], table[:, _HIGHEST], self._now_s - table[:, _STAMP])

    def passed(self, point: complex, now_s: float, belief: Bounds, felt: bool) -> None:
        """Hold the hint for the car's own place against the belief."""
        step_s, self._now_s = min(now_s - self._now_s, _REFUTED_AFTER_S / 2), now_s
        if not len(self._table):
            return
        self._keep(now_s - self._table[:, _STAMP] <= self._table[:, _LASTS])
        if DROP_SHARE * belief.sure > self._doubted_above:
            self._doubted_above = math.inf
        rows = self._rows(np.array([point]))
        if rows is None:
            return
        lowest, highest = self._table[rows[0], _LOWEST : _HIGHEST + 1].tolist()
        if belief.highest < lowest and self._doubted_above == math.inf:
            # Whoever overrated this place may have overrated all that is better than it.
            self._keep(self._table[:, _LOWEST] <= belief.highest)
        elif felt and belief.likely < DROP_SHARE * lowest:
            self._doubted_above = min(self._doubted_above, belief.likely)
        elif felt and belief.lowest > highest:
            self._better_s += step_s
            if self._better_s > _REFUTED_AFTER_S:
                self._keep(np.arange(len(self._table)) != rows[0])
            return
        self._better_s = 0.0

    def _keep(self, kept: np.ndarray) -> None:
        if not kept.all():
            self._table = self._table[kept]
            self._better_s = 0.0

    def _rows(self, points: np.ndarray) -> np.ndarray | None:
        """Of the latest hint at each point, or -1."""
        centres, radii_m = self._table[:, _X] + 1j * self._table[:, _Y], self._table[:, _RADIUS]
        middle = points[len(points) // 2]
        near = np.flatnonzero(np.abs(centres - middle) <= radii_m + np.abs(points - middle).max())
        inside = np.abs(points[:, None] - centres[near]) <= radii_m[near]
        return np.where(inside, near, -1).max(axis=1) if inside.any() else None
