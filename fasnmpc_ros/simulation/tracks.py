"""The tracks that the simulated car can drive."""

import bisect
import math
from dataclasses import dataclass

import numpy as np

from fasnmpc_ros.errors import InputError
from fasnmpc_ros.guidance.path.legs import legs_of
from fasnmpc_ros.model.horizon import FORWARD
from fasnmpc_ros.model.path import Path
from fasnmpc_ros.model.signals import Array
from fasnmpc_ros.model.trajectory import Trajectory
from fasnmpc_ros.settings.parameters import Settings

BENCHMARK_LENGTH_M, BENCHMARK_CORRIDOR_M = 1620.0, (-0.1, 3.6)
_SUV_WHEELBASE_M = 2.8
_LANE_M = 0.85  # of a 3.5 m lane, what a 1.8 m car has to each side


@dataclass(frozen=True)
class Track:
    """A trajectory stamped 0, and the surfaces along it.

    The benchmark is laid out along X and scored against the clock. Every other track is laid out
    along its path and scored against the nearest point.
    """

    trajectory: Trajectory
    surfaces: tuple[tuple[float, str], ...]  # where each begins
    benchmark: bool = False

    def surface_at(self, station_m: float) -> str:
        index = bisect.bisect_right(self.surfaces, station_m, key=lambda entry: entry[0])
        return self.surfaces[max(index - 1, 0)][1]


def driven_path(track: Track, settings: Settings) -> Path:
    """The track as the controller will drive it, with its corners rounded."""
    legs = legs_of(track.trajectory, settings).legs
    if any(leg.gear != FORWARD for leg in legs):
        raise InputError(
            "a track cannot reverse. To rehearse that, turn off sim.publish_trajectory and send "
            "the trajectory yourself"
        )
    return legs[0].path


def benchmark_track(settings: Settings) -> Track:
    """Nine double lane changes, the middle three slippery, then room to stop in."""
    x_m = np.append(np.arange(0.0, 1700.0, 0.625), np.arange(1700.0, 2600.0, 5.0))
    within_m = np.where(x_m < BENCHMARK_LENGTH_M, x_m % 180, 0.0)
    out, back = (np.clip((within_m - start_m) / 60, 0, 1) for start_m in (20, 100))
    y_m = 3.5 * (_quintic(out) - _quintic(back))
    stretch = np.hypot(1.0, np.gradient(y_m, x_m))
    distance_m = np.append(0.0, np.cumsum(np.hypot(np.diff(x_m), np.diff(y_m))))
    speed_mps, (low_m, high_m) = settings.sim.speed_mps, BENCHMARK_CORRIDOR_M
    trajectory = Trajectory.from_points(
        0.0, x_m, y_m, np.full(len(x_m), speed_mps), time_s=distance_m / speed_mps,
        left_m=(high_m - y_m) * stretch, right_m=(y_m - low_m) * stretch,
    )  # fmt: skip
    return Track(trajectory, ((0.0, "dry"), (540.0, settings.sim.surface), (1080.0, "dry")), True)


def corner_track(settings: Settings) -> Track:
    """A long bend of 200 m radius that turns slippery in its middle."""
    return _built(settings, ((60, 0), (400, 1 / 200), (400, 0)), (260.0, math.inf), closed=False)


def circuit_track(settings: Settings) -> Track:
    """A closed lap with radii of 50 to 90 m. Its slippery half begins on a straight."""
    half = (
        (120, 0),
        (30 * math.pi, 1 / 60),
        (60, 0),
        (22.5 * math.pi, -1 / 90),
        (37.5 * math.pi, 1 / 50),
    )
    lap_m = 2 * sum(length_m for length_m, _ in half)
    return _built(settings, half * 2, (lap_m / 2 + 40, lap_m), closed=True)


def _built(
    settings: Settings,
    pieces: tuple[tuple[float, float], ...],
    slippery_m: tuple[float, float],
    closed: bool,
) -> Track:
    """From (length, curvature) pieces joined by 30 m clothoids, all scaled to the car's size."""
    scale = settings.vehicle.wheelbase_m / _SUV_WHEELBASE_M
    lengths_m, curvatures = np.array(pieces).T
    edges_m = np.append(0.0, np.cumsum(lengths_m))
    distance_m, step_m = np.linspace(0.0, edges_m[-1], 2 * round(edges_m[-1] / 2) + 1, retstep=True)
    turns = np.diff(
        np.interp(distance_m, edges_m, np.append(0.0, np.cumsum(lengths_m * curvatures)))
    )
    turns = np.convolve(np.append(turns, turns[:29]), np.full(30, 1 / 30), "valid")
    points = scale * np.append(0, np.cumsum(step_m * np.exp(1j * (np.cumsum(turns) - turns / 2))))
    speed, lane = (
        np.full(len(points), settings.sim.speed_mps),
        np.full(len(points), scale * _LANE_M),
    )
    trajectory = Trajectory.from_points(
        0.0, points.real, points.imag, speed, left_m=lane, right_m=lane, closed=closed
    )
    start_m, end_m = (scale * station_m for station_m in slippery_m)
    return Track(trajectory, ((0.0, "dry"), (start_m, settings.sim.surface), (end_m, "dry")))


def _quintic(t: Array) -> Array:
    return t**3 * (10 - 15 * t + 6 * t**2)
