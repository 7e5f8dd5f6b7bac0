"""A trajectory as smooth functions of arc length, and a point's place along it."""

import math
from typing import NamedTuple

import numpy as np
from scipy.interpolate import CubicSpline

from fasnmpc_ros.model.signals import Array
from fasnmpc_ros.model.trajectory import MAX_POINTS, Trajectory

_FAR_M = 1e4
SWING_WHEELBASES = 1.3


class Place(NamedTuple):
    distance_m: float  # along the path; negative before its start
    offset_m: float  # to the left
    yaw_rad: float


class Path:
    """Samples about a quarter of a wheelbase apart. Absent speeds, times and bounds are None.

    A closed path is laid out for two laps, so that a look ahead never meets its end.
    """

    def __init__(self, trajectory: Trajectory, wheelbase_m: float) -> None:
        self.trajectory = trajectory
        points = trajectory.points
        index = np.arange(len(points))
        if trajectory.closed:
            index = np.append(index[:-1] if abs(points[-1] - points[0]) < 1e-3 else index, 0)
        origin = points[0]
        points = points[index] - origin
        knots_m = np.append(0.0, np.cumsum(np.abs(np.diff(points))))
        spacing_m = max(wheelbase_m / 4, knots_m[-1] / MAX_POINTS)
        periodic = trajectory.closed and len(points) > 3
        spline = spline_through(knots_m, points, spacing_m, periodic)
        chord_m = _subdivided(knots_m, spacing_m)
        samples = spline(chord_m)
        # Directions are taken over a baseline, so that jitter in dense points is not curvature.
        reach_m = wheelbase_m / 4
        if not periodic:
            reach_m = min(reach_m, knots_m[-1] / 4)
        centre_m = chord_m if periodic else np.clip(chord_m, 2 * reach_m, knots_m[-1] - 2 * reach_m)
        behind, middle, ahead = (spline(centre_m + k * 2 * reach_m) for k in (-1, 0, 1))
        curvature = np.angle((ahead - middle) * (middle - behind).conj()) / (2 * reach_m)
        yaw = np.angle(ahead - behind) + curvature * (chord_m - centre_m)
        distance_m = np.append(0.0, np.cumsum(np.abs(np.diff(samples))))
        self.length_m = float(distance_m[-1])

        def laps(values: Array, gain: float = 0.0) -> Array:
            return np.append(values, values[1:] + gain) if trajectory.closed else values

        def resampled(values: Array | None) -> Array | None:
            return None if values is None else laps(np.interp(chord_m, knots_m, values[index]))

        self.distance_m = laps(distance_m, self.length_m)
        self.points = laps(samples + origin)
        self.yaw_rad = np.unwrap(laps(yaw))
        self.curvature_per_m = laps(curvature)
        self.swing_rad = self._swing_rad(wheelbase_m)
        self.left_m, self.right_m = (
            resampled(
                None if side is None else np.clip(np.nan_to_num(side, nan=_FAR_M), -_FAR_M, _FAR_M)
            )
            for side in (trajectory.left_m, trajectory.right_m)
        )
        self.time_s = None if trajectory.closed else resampled(trajectory.time_s)
        speed = trajectory.speed_mps
        if speed is None and trajectory.time_s is not None and not trajectory.closed:
            speed = np.maximum(np.gradient(knots_m, trajectory.time_s), 0.0)
        # Constant acceleration between points is linear in the square of the speed.
        self.speed_squared = resampled(None if speed is None else np.minimum(speed, 1e3) ** 2)

    def _swing_rad(self, wheelbase_m: float) -> Array:
        """How far the wheels must be turned within SWING_WHEELBASES around each sample."""
        angle_rad = np.arctan(wheelbase_m * self.curvature_per_m)
        reach_m = SWING_WHEELBASES * wheelbase_m / 2
        ahead_rad = np.interp(self.distance_m + reach_m, self.distance_m, angle_rad)
        behind_rad = np.interp(self.distance_m - reach_m, self.distance_m, angle_rad)
        return np.abs(ahead_rad - behind_rad)

    def curvature_at(self, distance_m: float) -> float:
        return float(np.interp(distance_m, self.distance_m, self.curvature_per_m))

    def point_at(self, distance_m: Array) -> Array:
        """Complex positions; straight on beyond either end."""
        inside_m = np.minimum(np.maximum(distance_m, 0.0), self.distance_m[-1])
        points = np.interp(inside_m, self.distance_m, self.points)
        if distance_m[0] < 0 or distance_m[-1] > inside_m[-1]:
            points += (distance_m - inside_m) * np.exp(1j * self.yaw_at(inside_m))
        return points

    def yaw_at(self, distance_m: Array) -> Array:
        return np.interp(distance_m, self.distance_m, self.yaw_rad)

    def room_at(self, distance_m: Array, default_m: float) -> tuple[Array, Array]:
        """The free distance to the left and to the right."""

        def side(room_m: Array | None) -> Array:
            if room_m is None:
                return np.full(len(distance_m), default_m)
            return np.interp(distance_m, self.distance_m, room_m)

        return side(self.left_m), side(self.right_m)

    def follow(self, point: complex, near_m: float, reach_m: float) -> Place:
        """Search within `reach_m` of a known place, which keeps laps and crossings apart."""
        low, high = self.distance_m.searchsorted((near_m - reach_m, near_m + reach_m))
        low = max(min(low, len(self.distance_m)) - 1, 0)
        nearest = low + int(np.abs(self.points[low : high + 1] - point).argmin())
        yaw, curvature = float(self.yaw_rad[nearest]), float(self.curvature_per_m[nearest])
        relative = complex(point - self.points[nearest]) * complex(math.cos(yaw), -math.sin(yaw))
        distance_m = float(self.distance_m[nearest]) + relative.real
        if not 0 <= distance_m <= self.distance_m[-1]:
            curvature = 0.0
        if self.trajectory.closed:
            distance_m %= self.length_m
        turn_rad = curvature * relative.real
        return Place(distance_m, relative.imag - turn_rad * relative.real / 2, yaw + turn_rad)


def spline_through(
    knots_m: Array, points: np.ndarray, least_step_m: float, periodic: bool = False
) -> CubicSpline:
    """It gets support on long steps, or it would bulge along a straight between two bends."""
    support_m = _subdivided(knots_m, max(3 * float(np.median(np.diff(knots_m))), least_step_m))
    support = np.interp(support_m, knots_m, points)
    return CubicSpline(support_m, support, bc_type="periodic" if periodic else "not-a-knot")


def _subdivided(knots_m: Array, spacing_m: float) -> Array:
    """The knots, with even steps added wherever they are more than `spacing_m` apart."""
    counts = np.append(0, np.cumsum(np.ceil(np.diff(knots_m) / spacing_m)))
    return np.interp(np.arange(counts[-1] + 1), counts, knots_m)
