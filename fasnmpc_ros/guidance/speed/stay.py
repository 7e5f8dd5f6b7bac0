"""Tells a stop that has moved on from a pose that wanders, while the car stands."""

import numpy as np

from fasnmpc_ros.guidance.speed.speed import HALTING_WHEELBASES
from fasnmpc_ros.model.path import Path


class Stay:
    """A halted car puts up with twice the usual distance from its stop, but only from that one."""

    def __init__(self) -> None:
        self._stop: complex | None = None  # in the map, as it was when the car halted

    def holds(self, path: Path, at_m: float, halted: bool, wheelbase_m: float) -> bool:
        if not halted:
            self._stop = None
            return False
        stop_m = _next_stop_m(path, at_m)
        stop = complex(path.point_at(np.array([stop_m]))[0])
        if self._stop is None:
            self._stop = stop
        return stop_m <= at_m or abs(stop - self._stop) < HALTING_WHEELBASES * wheelbase_m


def _next_stop_m(path: Path, at_m: float) -> float:
    """The first place from here on at which the reference stands, or else its end."""
    if path.speed_squared is not None:
        if np.interp(at_m, path.distance_m, path.speed_squared) == 0:
            return at_m
        stops_m = path.distance_m[(path.speed_squared == 0) & (path.distance_m > at_m)]
        if len(stops_m):
            return float(stops_m[0])
    return float(path.distance_m[-1])
