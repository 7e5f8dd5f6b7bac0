"""The plan as Autoware reads it: evenly spaced, longer than the horizon, and at the road's height.

Its emergency braking takes the points to be 0.1 s apart whatever they say, looks along the first
4.5 s of them, and moves them into the car's frame in three dimensions.
"""

from typing import NamedTuple

import numpy as np

from fasnmpc_ros.model.signals import Array
from fasnmpc_ros.model.trajectory import Trajectory

STEP_S = 0.1
POINTS = 50  # as many as Autoware's own follower sends
_REJOIN_S = 1.0  # in which an offset from the path fades, beyond the plan


class Heights(NamedTuple):
    points: np.ndarray  # complex
    z_m: Array


class Motion(NamedTuple):
    """Of base_link, at times `STEP_S` apart."""

    points: np.ndarray  # complex
    yaw_rad: Array
    speed_mps: Array


def extended(planned: Motion, reference: Trajectory) -> Motion:
    """Beyond the plan the car follows the reference, no faster than at the plan's end."""
    count = POINTS - len(planned.points)
    if count <= 0:
        return planned
    end, yaw_rad, speed_mps = (column[-1] for column in planned)
    gear = -1.0 if speed_mps < 0 else 1.0
    points, speeds = reference.points, reference.speed_mps
    limits_mps = np.full(len(points), abs(speed_mps)) if speeds is None else np.abs(speeds)
    if reference.closed:  # a second lap, so that the end is never reached
        points, limits_mps = np.tile(points, 2), np.tile(limits_mps, 2)
    along_m = np.append(0.0, np.abs(np.diff(points)).cumsum())
    lap = points[: len(reference.x_m) + 1]
    at_m = np.empty(count + 1)
    at_m[0] = nearest_m(lap, along_m, end, gear * np.exp(1j * yaw_rad))
    for k in range(count):
        step_m = STEP_S * min(abs(speed_mps), np.interp(at_m[k], along_m, limits_mps))
        at_m[k + 1] = min(at_m[k] + step_m, along_m[-1])
    on_path = np.interp(at_m, along_m, points)
    driven_m = at_m - at_m[0]
    ahead = on_path + (end - on_path[0]) * np.exp(-driven_m / max(abs(speed_mps) * _REJOIN_S, 1.0))
    edges = np.diff(points)[np.minimum(along_m.searchsorted(at_m, "right"), len(points) - 1) - 1]
    headings = np.where(driven_m > 0, np.angle(gear * edges), yaw_rad)
    beyond = ahead[1:], headings[1:], gear * np.diff(at_m) / STEP_S
    return Motion(*(np.append(*pair) for pair in zip(planned, beyond, strict=True)))


def heights_m(motion: Motion, road: Heights) -> Array:
    """Taken along the road from the first point on, so that a bridge over it is not mistaken."""
    along_m = np.append(0.0, np.abs(np.diff(road.points)).cumsum())
    gear = -1.0 if motion.speed_mps.sum() < 0 else 1.0
    direction = gear * np.exp(1j * motion.yaw_rad[0])
    start_m = nearest_m(road.points, along_m, motion.points[0], direction)
    driven_m = np.append(0.0, np.abs(np.diff(motion.points)).cumsum())
    return np.interp(start_m + driven_m, along_m, road.z_m)


def nearest_m(points: np.ndarray, along_m: Array, point: complex, direction: complex) -> float:
    """How far along the line the point lies. An edge counts the less, the more it runs askew."""
    edges = np.diff(points)
    lengths_m = np.maximum(np.abs(edges), 1e-9)
    units = edges / lengths_m
    into_m = np.clip(((point - points[:-1]) * units.conj()).real, 0.0, lengths_m)
    away_m = np.abs(points[:-1] + into_m * units - point)
    k = (away_m + np.abs(units - direction) ** 2).argmin()
    return float(along_m[k] + into_m[k])
