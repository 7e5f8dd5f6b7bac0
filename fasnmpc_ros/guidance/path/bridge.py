"""Leads up to a trajectory that starts ahead of the car, with a piece of the old path."""

from dataclasses import replace

import numpy as np

from fasnmpc_ros.model.path import Path
from fasnmpc_ros.model.signals import Array
from fasnmpc_ros.model.trajectory import Trajectory


def bridged(trajectory: Trajectory, old: Path, car_m: float, wheelbase_m: float) -> Trajectory:
    """`car_m` is the car's place on the old path. Unchanged unless the new one continues that."""
    first = complex(trajectory.x_m[0], trajectory.y_m[0])
    gap_m = abs(first - old.point_at(np.array([car_m]))[0])
    start = old.follow(first, car_m + gap_m, gap_m / 2 + wheelbase_m)
    continues = (
        abs(start.offset_m) < wheelbase_m / 10 and car_m < start.distance_m <= old.distance_m[-1]
    )
    if trajectory.closed or not continues or gap_m > 50 * wheelbase_m:
        return trajectory
    if len(passings(trajectory, old, car_m, wheelbase_m)):  # a lap, whose start lies ahead as well
        return trajectory
    step_m = abs(complex(trajectory.x_m[1], trajectory.y_m[1]) - first)
    spacing_m = max(step_m, wheelbase_m / 4)
    before_m = np.arange(
        -spacing_m, car_m - wheelbase_m - start.distance_m - spacing_m, -spacing_m
    )[::-1]
    points = old.point_at(start.distance_m + np.append(before_m, 0.0))
    points = points[:-1] + first - points[-1]

    def extended(column: Array | None) -> Array | None:
        return None if column is None else np.append(np.full(len(points), column[0]), column)

    time_s = trajectory.time_s
    if time_s is not None:
        time_s = np.append(time_s[0] + (time_s[1] - time_s[0]) / step_m * before_m, time_s)
    return replace(
        trajectory,
        x_m=np.append(points.real, trajectory.x_m),
        y_m=np.append(points.imag, trajectory.y_m),
        speed_mps=extended(trajectory.speed_mps),
        left_m=extended(trajectory.left_m),
        right_m=extended(trajectory.right_m),
        time_s=time_s,
    )


def passings(trajectory: Trajectory, old: Path, car_m: float, wheelbase_m: float) -> np.ndarray:
    """The last point before each time that it comes by the car's place, in the same direction."""
    at_m = np.array([car_m])
    seen = (trajectory.points - old.point_at(at_m)) * np.exp(-1j * old.yaw_at(at_m))
    crossing = np.flatnonzero((seen.real[:-1] <= 0) & (seen.real[1:] > 0))
    before, after = seen[crossing], seen[crossing + 1]
    beside_m = before.imag - before.real * (after - before).imag / (after - before).real
    return crossing[np.abs(beside_m) < wheelbase_m / 2]
