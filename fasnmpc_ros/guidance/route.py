"""The path in force, and the car's progress along it."""

import cmath
from typing import NamedTuple

from fasnmpc_ros.guidance.bridge import bridged
from fasnmpc_ros.model.path import Path, Place
from fasnmpc_ros.model.signals import YAW, Array, X, Y
from fasnmpc_ros.model.trajectory import Trajectory
from fasnmpc_ros.settings.car import VehicleSettings

_TELEPORT_WHEELBASES = 20


class Step(NamedTuple):
    """How the car's place has changed in one cycle."""

    path: Path
    place: Place
    moved_m: float
    found_anew: bool  # nothing links this place to the last
    on_old_path: Place | None  # if the path has been replaced


class Route:
    def __init__(self) -> None:
        self.trajectory: Trajectory | None = None
        self.path: Path | None = None
        self.place: Place | None = None
        self._placed_on: Path | None = None
        self._point = 0j

    def replace(self, trajectory: Trajectory, wheelbase_m: float) -> Path:
        """The same points again keep their path, and so a car on its third lap stays there."""
        if self.path is None or not trajectory.same_points_as(self.trajectory):
            whole = trajectory
            if self._placed_on is not None and self.place is not None:
                whole = bridged(trajectory, self._placed_on, self.place.distance_m, wheelbase_m)
            self.path = Path(whole, wheelbase_m)
        self.trajectory = trajectory
        return self.path

    def advance(self, state: Array, vehicle: VehicleSettings) -> Step:
        path, old = self.path, self._placed_on
        assert path is not None
        yaw_rad = state.item(YAW)
        point = complex(state[X], state[Y]) - cmath.rect(vehicle.base_link_to_cog_m, yaw_rad)
        moved_m = abs(point - self._point)
        teleported = moved_m > _TELEPORT_WHEELBASES * vehicle.wheelbase_m
        if old is None or self.place is None or teleported:
            step = Step(path, path.locate(point, yaw_rad), moved_m, True, None)
        else:
            reach_m = 1.5 * moved_m + vehicle.wheelbase_m
            place = old.follow(point, self.place.distance_m, reach_m)
            if path.runs_like(old):
                step = Step(path, place, moved_m, False, None)
            else:
                step = Step(path, path.locate(point, yaw_rad), moved_m, False, place)
        self.place = step.place
        self._placed_on = path
        self._point = point
        return step
