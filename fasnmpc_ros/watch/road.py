"""The road as the page draws it: from above in the car's frame, and as grip against distance."""

import cmath
import math
from collections import deque
from typing import Any

import numpy as np

from fasnmpc_ros.messages.frames import frame_name
from fasnmpc_ros.messages.grip import friction_in_grid, known_cells
from fasnmpc_ros.messages.lookahead import nearest_m

BAND_STDS = 2.0
_USUAL_CELL_M = 4.2  # of the grip map, until one has come: 1.5 wheelbases of the default car
_REACH_CELLS = 50  # ahead and behind: 200 m for a car, 25 m at 1:10
_MOST_POINTS = 1000
_PROFILE_POINTS = 101


def numbers(values: Any) -> Any:
    """For JSON, which has no NaN or infinity, to a thousandth."""
    array = np.asarray(values, float)
    with np.errstate(over="ignore", invalid="ignore"):
        rounded = array.round(3)
    return np.where(np.isfinite(rounded), rounded, None).tolist()  # type: ignore[call-overload]


class Road:
    def __init__(self) -> None:
        self._frame = ""
        self._driven_m = 0.0
        # Each entry: the distance driven, the place, and the usable friction's band there.
        self._trail: deque[tuple[float, complex, float, float]] = deque(maxlen=2 * _REACH_CELLS)

    def data(self, pose: Any, path: Any, grid: Any, friction: Any) -> dict[str, Any]:
        """`pose` is a prediction or a state. Whatever is in another frame is left out."""
        places = np.atleast_1d(pose.x_m) + 1j * np.atleast_1d(pose.y_m)
        headings = np.exp(1j * np.atleast_1d(pose.yaw_rad))
        car, heading, frame = complex(places[0]), complex(headings[0]), _frame_of(pose)
        if not cmath.isfinite(car + heading):
            raise ValueError("its pose is not finite")
        cell_m = grid.info.resolution if grid and grid.info.resolution > 0 else _USUAL_CELL_M
        reach_m = _REACH_CELLS * cell_m
        grid = grid if grid and _frame_of(grid) == frame else None
        points = _points(path) if path and _frame_of(path) == frame else np.empty(0, complex)
        self._follow(car, frame, cell_m, friction)

        def seen(points: np.ndarray) -> Any:
            relative = (points - car) / heading
            return numbers(np.column_stack((relative.real, relative.imag)))

        stds_m = np.asarray(getattr(pose, "lateral_std_m", [0.0]))
        spread = 1j * BAND_STDS * stds_m * headings
        cells, cell_friction = known_cells(grid) if grid else (np.empty(0, complex), np.empty(0))
        near = np.abs(cells - car).argsort()[:_MOST_POINTS]
        near = near[np.abs(cells[near] - car) < reach_m / 2]
        return {
            "frame": frame,
            "yaw_rad": cmath.phase(heading),
            "cell_m": cell_m,
            "reach_m": reach_m,
            "path": seen(_within(points, car, reach_m)),
            "prediction": seen(places),
            "spread": seen(car + spread),  # from each of those to the band's left edge
            "band_m": numbers(BAND_STDS * stds_m[-1]),
            "cells": seen(cells[near]),
            "cell_friction": numbers(cell_friction[near]),
            "trail": seen(np.array([place for _, place, _, _ in self._trail] + [car])),
            "felt": numbers([(at_m - self._driven_m, *band) for at_m, _, *band in self._trail]),
            "remembered": _remembered(points, grid, car, heading, reach_m),
        }

    def _follow(self, car: complex, frame: str, cell_m: float, friction: Any) -> None:
        last_m, last = self._trail[-1][:2] if self._trail else (0.0, car)
        if frame != self._frame or abs(car - last) > _REACH_CELLS * cell_m / 2:
            self._trail.clear()
            self._frame, last = frame, car
        self._driven_m = last_m + abs(car - last)
        if not self._trail or abs(car - last) > cell_m / 2:
            low = high = math.nan
            if friction:  # the weaker axle
                axle = np.argmin(friction.usable)
                mean, spread = friction.usable[axle], BAND_STDS * friction.usable_std[axle]
                low, high = max(mean - spread, 0.0), mean + spread
            self._trail.append((self._driven_m, car, low, high))


def _frame_of(message: Any) -> str:
    return frame_name(message.header.frame_id)


def _points(path: Any) -> np.ndarray:
    points = np.asarray(path.x_m) + 1j * np.asarray(path.y_m)
    return np.append(points, points[:1]) if path.closed else points


def _within(points: np.ndarray, car: complex, reach_m: float) -> np.ndarray:
    """The pieces of the line that come that near, with NaN between them."""
    if len(points) < 2:
        return points
    near_edges = np.abs(points[:-1] - car) < reach_m + np.abs(np.diff(points))
    near = np.flatnonzero(np.append(near_edges, False) | np.append(False, near_edges))
    every = len(near) // _MOST_POINTS + 1
    pieces = np.split(near, np.flatnonzero(np.diff(near) > 1) + 1)[:_MOST_POINTS]
    thinned = [(*points[p[:-1:every]], *points[p[-1:]], complex("nan+nanj")) for p in pieces]
    return np.concatenate(thinned)


def _remembered(
    points: np.ndarray, grid: Any, car: complex, heading: complex, reach_m: float
) -> Any:
    """Pairs of a distance along the path and the friction that is remembered there."""
    if grid is None or len(points) < 2:
        return []
    lap_m = np.append(0.0, np.abs(np.diff(points)).cumsum())
    ahead_m = np.linspace(-reach_m, reach_m, _PROFILE_POINTS)
    at_m = nearest_m(points, lap_m, car, heading) + ahead_m
    if points[0] == points[-1]:
        at_m %= lap_m[-1]
    on_path = (at_m >= 0) & (at_m <= lap_m[-1])
    places = np.interp(at_m[on_path], lap_m, points).tolist()
    friction = [friction_in_grid(grid, place.real, place.imag) for place in places]
    return numbers(np.column_stack((ahead_m[on_path], friction)))
