"""The reference trajectory: what a planner sends, cleaned into a smooth path."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fasnmpc_ros.errors import InputError
from fasnmpc_ros.model.signals import Array

MAX_POINTS = 10_000
MAX_COORDINATE_M = 1e8
COLUMNS = "x_m", "y_m", "speed_mps", "time_s", "left_m", "right_m"
_SAME_POINT_M = 1e-3
_ROUNDING_MPS = 1e-3


@dataclass(frozen=True)
class Trajectory:
    """Points of base_link in driving order. Build one with `from_points`.

    `left_m` and `right_m` are the free distances to each side of a point, seen in driving order.
    A negative speed means reversing.
    """

    stamp_s: float
    x_m: Array
    y_m: Array
    speed_mps: Array | None
    time_s: Array | None  # since the stamp
    left_m: Array | None
    right_m: Array | None
    closed: bool  # the last point leads back to the first

    @classmethod
    def from_points(
        cls,
        stamp_s: float,
        x_m: ArrayLike,
        y_m: ArrayLike,
        speed_mps: ArrayLike | None = None,
        *,
        time_s: ArrayLike | None = None,
        left_m: ArrayLike | None = None,
        right_m: ArrayLike | None = None,
        closed: bool = False,
    ) -> "Trajectory":
        """Drop repeated and non-finite points and unusable times, or raise an InputError.

        An empty optional column counts as absent.
        """
        x = np.asarray(x_m, dtype=float).ravel()
        check_size(len(x))
        y = _column("y", y_m, len(x))
        speed, time = _column("speeds", speed_mps, len(x)), _column("times", time_s, len(x))
        left, right = _column("left", left_m, len(x)), _column("right", right_m, len(x))
        if y is None:
            raise InputError("the trajectory has no points; it needs two distinct ones")
        usable = (np.abs(x) < MAX_COORDINATE_M) & (np.abs(y) < MAX_COORDINATE_M)
        if speed is not None:
            usable &= np.isfinite(speed)
        index = np.flatnonzero(usable)
        step_m = np.hypot(np.diff(x[index], prepend=np.inf), np.diff(y[index], prepend=np.inf))
        first_of_run = np.flatnonzero(step_m > _SAME_POINT_M)
        keep = index[first_of_run]
        if len(keep) < 2:
            raise InputError(
                f"the trajectory has {len(keep)} distinct finite point(s); it needs two"
            )
        if speed is not None:
            speed = _slowest(speed[index], first_of_run)
        x, y = x[keep], y[keep]
        left, right, time = (None if c is None else c[keep] for c in (left, right, time))
        if time is not None and not (np.isfinite(time).all() and (np.diff(time) > 0).all()):
            time = None
        if left is not None and right is not None and np.any(left < -right):
            raise InputError("the trajectory's left and right bounds cross")
        return cls(stamp_s, x, y, speed, time, left, right, closed)

    @property
    def points(self) -> np.ndarray:
        """As complex numbers."""
        return self.x_m + 1j * self.y_m

    def taken(self, index: slice | np.ndarray) -> "Trajectory":
        """The open trajectory through some of the points."""
        columns: dict[str, Any] = {name: getattr(self, name) for name in COLUMNS}
        columns = {name: None if c is None else c[index] for name, c in columns.items()}
        return replace(self, closed=False, **columns)

    def same_points_as(self, other: "Trajectory | None") -> bool:
        """Whether only the stamp differs."""
        if other is None or other.closed != self.closed:
            return False
        return all(_same(getattr(self, name), getattr(other, name)) for name in COLUMNS)


def _slowest(speed_mps: Array, first_of_run: np.ndarray) -> Array:
    """Of each run of repeats, the speed nearest to 0: a stop is often sent as such a repeat."""
    lowest = np.minimum.reduceat(speed_mps, first_of_run)
    highest = np.maximum.reduceat(speed_mps, first_of_run)
    return np.where(highest < -_ROUNDING_MPS, highest, np.maximum(lowest, 0.0))


def _same(first: Array | None, second: Array | None) -> bool:
    if first is None or second is None:
        return first is second
    return np.array_equal(first, second, equal_nan=True)


def check_size(points: int) -> None:
    """Raise an InputError for too many points; converters call it before they decode any."""
    if points > MAX_POINTS:
        raise InputError(f"the trajectory has {points} points; the limit is {MAX_POINTS}")


def _column(name: str, values: ArrayLike | None, points: int) -> Array | None:
    column = np.asarray(() if values is None else values, dtype=float).ravel()
    if len(column) == 0 and (name != "y" or points == 0):
        return None
    if len(column) != points:
        raise InputError(f"the trajectory has {points} points but {len(column)} values of {name}")
    return column
