"""Cost, score and divergence of a run, from the true state at 20 Hz."""

import cmath
import math
from dataclasses import dataclass

import numpy as np

from fasnmpc_ros.model.signals import Array
from fasnmpc_ros.settings.parameters import Settings
from fasnmpc_ros.simulation.tracks import (
    BENCHMARK_CORRIDOR_M,
    BENCHMARK_LENGTH_M,
    Track,
    driven_path,
)

SCORE_PERIOD_S = 0.05
DIVERGED_M = 10.0


@dataclass(frozen=True)
class Result:
    """A diverged run ends there, so its cost and score cover only the part before."""

    cost: float
    score: float
    diverged: bool
    max_error_m: float
    duration_s: float


class Scorer:
    """Also tells where on the track the car is, and when the run is over."""

    def __init__(self, track: Track, settings: Settings) -> None:
        self._track, self._settings = track, settings
        self.path = path = driven_path(track, settings)
        self.cost = self.score = self.max_error_m = self.error_m = self.progress = 0.0
        self.diverged = self.finished = False
        self.distance_m = self._driven_m = self._steering_rad = self._time_s = 0.0
        self._goal_m = path.length_m * (settings.sim.laps if track.trajectory.closed else 1)
        if track.benchmark:
            self._goal_m = float(np.interp(BENCHMARK_LENGTH_M, path.points.real, path.distance_m))

    def result(self) -> Result:
        return Result(
            self.cost, self.score, self.diverged, self.max_error_m, round(self._time_s, 6)
        )

    def add(self, time_s: float, state: Array, wheels_radps: tuple[float, float]) -> None:
        """Score the period that ends at `time_s`."""
        x_m, y_m, yaw, vx, _, _, steering = state.tolist()
        self._time_s = time_s
        if not math.isfinite(state.sum()):
            self.diverged = self.finished = True
            return
        if self._track.benchmark:
            error, yaw_ref, speed_ref, outside_m = self._against_clock(time_s, complex(x_m, y_m))
        else:
            point = complex(x_m, y_m) - cmath.rect(self._settings.vehicle.base_link_to_cog_m, yaw)
            error, yaw_ref, speed_ref, outside_m = self._against_path(point, vx)
        rate_radps, self._steering_rad = (steering - self._steering_rad) / SCORE_PERIOD_S, steering
        wheel_ref = speed_ref / self._settings.vehicle.wheel_radius_m
        small = (
            error.real**2 + (vx - speed_ref) ** 2 + sum((w - wheel_ref) ** 2 for w in wheels_radps)
        )
        heading = math.remainder(yaw - yaw_ref, math.tau)
        self.cost += (0.1 * small + 10 * error.imag**2 + heading**2 + rate_radps**2) / 2
        self.score += max(outside_m, 0.0) * SCORE_PERIOD_S
        self.error_m, self.max_error_m = error.imag, max(self.max_error_m, abs(error.imag))
        sim = self._settings.sim
        elapsed = (time_s + 1e-6) / sim.duration_s if sim.duration_s else 0.0
        self.progress = min(
            max(self._driven_m / self._goal_m * sim.publish_trajectory, elapsed), 1.0
        )
        # A planner of the user's own is free to leave the track.
        self.diverged |= abs(error.imag) > DIVERGED_M and sim.publish_trajectory
        self.finished |= self.diverged or self.progress == 1

    def _against_clock(self, time_s: float, point: complex) -> tuple[complex, float, float, float]:
        speed_mps, (low_m, high_m) = self._settings.sim.speed_mps, BENCHMARK_CORRIDOR_M
        self._driven_m = speed_mps * time_s
        at = np.array([self._driven_m])
        error = point - complex(self.path.point_at(at)[0])
        return (
            error,
            float(self.path.yaw_at(at)[0]),
            speed_mps,
            max(point.imag - high_m, low_m - point.imag),
        )

    def _against_path(self, point: complex, vx: float) -> tuple[complex, float, float, float]:
        path, settings = self.path, self._settings
        place = path.follow(point, self.distance_m, settings.vehicle.wheelbase_m + abs(vx) / 5)
        self._driven_m += math.remainder(place.distance_m - self.distance_m, path.length_m)
        self.distance_m = place.distance_m
        self.finished |= self._goal_m - self._driven_m < 0.5 and abs(vx) < 0.01
        left_m, right_m, speed_squared = (
            default
            if values is None
            else float(np.interp(place.distance_m, path.distance_m, values))
            for values, default in (
                (path.left_m, settings.reference.half_width_m),
                (path.right_m, settings.reference.half_width_m),
                (path.speed_squared, settings.sim.speed_mps**2),
            )
        )
        outside_m = max(place.offset_m - left_m, -right_m - place.offset_m)
        return 1j * place.offset_m, place.yaw_rad, math.sqrt(speed_squared), outside_m
