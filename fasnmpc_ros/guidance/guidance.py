"""Turns the trajectory in force into the points that the MPC tracks in this cycle."""

import math

import numpy as np

from fasnmpc_ros.guidance.grip import GripFilter
from fasnmpc_ros.guidance.merge import Merger
from fasnmpc_ros.guidance.open_end import OpenEnd
from fasnmpc_ros.guidance.route import Route
from fasnmpc_ros.guidance.schedule import on_schedule
from fasnmpc_ros.guidance.speed import Progress, SpeedProfile
from fasnmpc_ros.guidance.unseen import UnseenRoad
from fasnmpc_ros.model.friction import Friction
from fasnmpc_ros.model.horizon import Horizon, Start
from fasnmpc_ros.model.path import Path
from fasnmpc_ros.model.signals import VX, YAW, Array
from fasnmpc_ros.model.trajectory import Trajectory
from fasnmpc_ros.settings.parameters import Settings

_MIN_ROOM_WHEELBASES = 0.1


class Guidance:
    """In each cycle, call `locate` and then `horizon`."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._route = Route()
        self._merger = Merger()
        self._open_end = OpenEnd()
        self._unseen = UnseenRoad()
        self._grip = GripFilter()

    @property
    def trajectory(self) -> Trajectory | None:
        return self._route.trajectory

    @property
    def braking_mps2(self) -> float:
        """How hard the last horizon would brake for a stop."""
        return self._grip.grip.planned_braking

    def configure(self, settings: Settings) -> None:
        self._settings = settings

    def set_trajectory(self, trajectory: Trajectory, now_s: float) -> None:
        wheelbase_m = self._settings.vehicle.wheelbase_m
        old = self._route.path
        new = self._route.replace(trajectory, wheelbase_m)
        self._open_end.path_arrived(old, new, now_s, wheelbase_m)

    def restart(self) -> None:
        """Merge from wherever the car is at the next cycle."""
        self._merger.restart()

    def locate(self, start: Start) -> list[str]:
        """Find the car on the path. Returns what forbids following it."""
        step = self._route.advance(start.mean, self._settings.vehicle)
        self._merger.update(step, start.mean, self._settings.vehicle)
        self._unseen.update(start.mean, self._settings.controller.period_s)
        place = step.place
        away_m = math.hypot(place.offset_m, max(-place.distance_m, 0.0))
        if away_m > self._settings.reference.max_offset_m:
            return [f"the car is {away_m:.0f} m from the path, over reference.max_offset_m"]
        if math.cos(start.mean[YAW] - place.yaw_rad) < -0.5:
            return ["the path runs against the car's heading; reversing is not supported"]
        return []

    def horizon(self, start: Start, friction: Friction, stopping: bool) -> Horizon:
        settings = self._settings
        path, place, trajectory = self._route.path, self._route.place, self._route.trajectory
        assert path is not None and place is not None and trajectory is not None
        car = Progress(
            place.distance_m,
            start.mean.item(VX),
            self._unseen.straight_s,
            self._open_end.is_open(start.time_s),
        )
        profile = SpeedProfile(path, car, self._grip.step(friction, settings), settings)
        times_s = settings.controller.period_s * np.arange(settings.controller.horizon_steps + 1)
        if stopping:
            distance_m, speed_mps = profile.stop(times_s)
        elif settings.reference.tracking == "time" and path.time_s is not None:
            clock_s = start.time_s - trajectory.stamp_s
            distance_m, speed_mps = on_schedule(path, profile, car, clock_s, times_s, settings)
        else:
            distance_m, speed_mps = profile.run(times_s)
        return self._sampled(path, distance_m, speed_mps, car, start.mean.item(YAW))

    def _sampled(
        self, path: Path, distance_m: Array, speed_mps: Array, car: Progress, car_yaw_rad: float
    ) -> Horizon:
        settings = self._settings
        points = path.point_at(distance_m)
        yaw_rad = path.yaw_at(distance_m)
        yaw_rad += math.tau * round((car_yaw_rad - yaw_rad[0]) / math.tau)
        left_m, right_m = path.room_at(distance_m, settings.reference.half_width_m)
        if any(self._merger.merge):
            wheelbase_m = settings.vehicle.wheelbase_m
            ahead_m = np.maximum(distance_m - car.distance_m, 0.0)
            offset_m, slope, _ = self._merger.merge.ahead(ahead_m, car.speed_mps, wheelbase_m)
            points += 1j * np.exp(1j * yaw_rad) * offset_m
            yaw_rad += np.arctan(slope)
            # The corridor stays where it is, but always has room for the target.
            least_m = _MIN_ROOM_WHEELBASES * wheelbase_m
            left_m = np.maximum(left_m - offset_m, np.minimum(left_m, least_m))
            right_m = np.maximum(right_m + offset_m, np.minimum(right_m, least_m))
        step_s = settings.controller.period_s
        return Horizon(
            x_m=points.real,
            y_m=points.imag,
            yaw_rad=yaw_rad,
            speed_mps=speed_mps,
            yaw_rate_radps=_rate(yaw_rad, step_s),
            accel_mps2=_rate(speed_mps, step_s),
            left_m=left_m,
            right_m=right_m,
        )


def _rate(values: Array, step_s: float) -> Array:
    """Over the step that each value begins; the last one repeats."""
    rate = np.empty_like(values)
    rate[:-1] = (values[1:] - values[:-1]) / step_s
    rate[-1] = rate[-2]
    return rate
