"""Keeps a new trajectory from changing the way that the car has already come."""

import numpy as np

from fasnmpc_ros.guidance.path.bridge import passings
from fasnmpc_ros.model.path import Path
from fasnmpc_ros.model.trajectory import Trajectory

_REACH_WHEELBASES = 10.0  # physical: no rounding of a corner reaches farther
_SAME_WHEELBASES = 0.25  # fitted: more than a planner's jitter
_MOST_POINTS = 200  # of each trajectory, which bounds the cost


def without_new_past(
    trajectory: Trajectory, before: Trajectory, old: Path, car_m: float, wheelbase_m: float
) -> Trajectory:
    """Cut off at the last point behind the car that is not on the trajectory `before`.

    A kink there would be rounded into the path under the car. `car_m` is its place on `old`.
    """
    passed = passings(trajectory, old, car_m, wheelbase_m)
    if trajectory.closed or len(passed) != 1:
        return trajectory
    last, reach_m = int(passed[0]), _REACH_WHEELBASES * wheelbase_m
    backward = trajectory.points[last::-1][:_MOST_POINTS]
    count = int(np.abs(np.diff(backward)).cumsum().searchsorted(reach_m)) + 1
    starts, ends = before.points[:-1], before.points[1:]
    # The old one may have been cut off nearer to the car, so its first piece is prolonged.
    starts = starts.copy()
    starts[0] += reach_m * np.exp(1j * np.angle(starts[0] - ends[0]))
    near = np.argsort(_distances_m(backward[0], starts, ends))[: 2 * _MOST_POINTS]
    apart_m = _distances_m(backward[1 : count + 1, None], starts[near], ends[near]).min(axis=1)
    new = np.flatnonzero(apart_m > _SAME_WHEELBASES * wheelbase_m)
    return trajectory.taken(slice(last - int(new[0]), None)) if len(new) else trajectory


def _distances_m(points: np.ndarray, starts: np.ndarray, ends: np.ndarray) -> np.ndarray:
    """From points to straight pieces."""
    pieces = ends - starts
    along = ((points - starts) * pieces.conj()).real / (np.abs(pieces) ** 2 + 1e-12)
    distances_m: np.ndarray = np.abs(starts + np.clip(along, 0, 1) * pieces - points)
    return distances_m
