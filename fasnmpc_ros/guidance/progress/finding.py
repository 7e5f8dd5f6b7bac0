"""Finds the car on legs that may pass it more than once."""

import math
from typing import NamedTuple

import numpy as np

from fasnmpc_ros.guidance.path.legs import Leg, Legs
from fasnmpc_ros.model.horizon import FORWARD
from fasnmpc_ros.model.path import Place

_AGAINST_WHEELBASES = 1.1  # per unit of 1 - cos(heading error)
_SAME_PASS_WHEELBASES = 0.4
# A car that waits short of a start line is at the start, even where the path also ends there.
_RUN_UP_WHEELBASES = 5.0
_MATCH_WHEELBASES = 3.0
_MAX_PASSES = 200


class Pass(NamedTuple):
    leg: int  # its index
    place: Place
    gear: int


class Expected(NamedTuple):
    """From the car's place on the last path."""

    distances_m: list[float]  # along all legs, the likeliest first
    gear: int


def find(
    legs: Legs,
    point: complex,
    yaw_rad: float,
    either_way: bool,
    expected: Expected,
    wheelbase_m: float,
) -> Pass:
    """Of the passes that fit about equally well, the expected one, or else the first."""
    options = [(index, leg.gear) for index, leg in enumerate(legs.legs)]
    if either_way:
        options += [(index, -gear) for index, gear in options]
    costs = [_costs_m(legs.legs[i], gear, point, yaw_rad, wheelbase_m) for i, gear in options]
    good_m = min(cost.min() for cost in costs) + _SAME_PASS_WHEELBASES * wheelbase_m
    passes = []
    for (index, gear), cost in zip(options, costs, strict=True):
        path = legs.legs[index].path
        edges = np.flatnonzero(np.diff(cost <= good_m, prepend=False, append=False))
        for first, end in edges.reshape(-1, 2)[:_MAX_PASSES].tolist():
            best = first + int(cost[first:end].argmin())
            place = path.follow(point, float(path.distance_m[best]), wheelbase_m)
            passes.append(Pass(index, place, gear))

    def along_m(found: Pass) -> float:
        return legs.legs[found.leg].start_m + found.place.distance_m

    # At a cusp both legs are at the same distance, and only the gear tells them apart.
    shifts_m = [_SAME_PASS_WHEELBASES * wheelbase_m * (p.gear != expected.gear) for p in passes]
    for distance_m in expected.distances_m:
        misses_m = np.abs(np.array([along_m(found) for found in passes]) - distance_m) + shifts_m
        if min(misses_m) < _MATCH_WHEELBASES * wheelbase_m:
            return passes[int(np.argmin(misses_m))]
    return min(passes, key=along_m)


def _costs_m(leg: Leg, gear: int, point: complex, yaw_rad: float, wheelbase_m: float) -> np.ndarray:
    path = leg.path
    travel_rad = yaw_rad if gear == FORWARD else yaw_rad + math.pi
    relative = (point - path.points) * np.exp(-1j * path.yaw_rad)
    reach_m = np.gradient(path.distance_m) / 2
    if leg.start_m == 0 and not path.trajectory.closed and relative[0].real < 0:
        reach_m[0] = _RUN_UP_WHEELBASES * wheelbase_m
    apart_m = np.hypot(np.maximum(np.abs(relative.real) - reach_m, 0), relative.imag)
    against = 1 - np.cos(path.yaw_rad - travel_rad)
    return np.asarray(apart_m + _AGAINST_WHEELBASES * wheelbase_m * against)
