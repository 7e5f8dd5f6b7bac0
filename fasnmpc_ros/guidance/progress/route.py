"""The legs in force, and the car's progress along them."""

import cmath
import math
from typing import NamedTuple

from fasnmpc_ros.guidance.path.behind import without_new_past
from fasnmpc_ros.guidance.path.bridge import bridged
from fasnmpc_ros.guidance.path.legs import Leg, Legs, legs_of
from fasnmpc_ros.guidance.progress.finding import Expected, Pass, find
from fasnmpc_ros.model.horizon import FORWARD, REVERSE
from fasnmpc_ros.model.path import Place
from fasnmpc_ros.model.trajectory import Trajectory
from fasnmpc_ros.settings.parameters import Settings

_TELEPORT_WHEELBASES = 20
_SAME_END_WHEELBASES = 1.0


class Step(NamedTuple):
    """Where the car is, and how that has changed in one cycle."""

    leg: Leg
    place: Place
    gear: int
    askew_rad: float  # of the car's way in that gear, to the left of the path's
    moved_m: float
    found_anew: bool  # nothing links this place to the last
    before: Place | None  # the place without this cycle's new path, or jump of the pose


class Prepared(NamedTuple):
    trajectory: Trajectory
    legs: Legs
    source: Trajectory  # what the legs were made of


class Route:
    def __init__(self) -> None:
        self._in_force: Prepared | None = None
        self._placed_on: Legs | None = None
        self._pass: Pass | None = None
        self._point = 0j
        self._gears_unsaid = False  # the path has, or had, cusps without negative speeds
        self._next_leg_due = False

    @property
    def trajectory(self) -> Trajectory | None:
        return None if self._in_force is None else self._in_force.trajectory

    @property
    def legs(self) -> Legs | None:
        return None if self._in_force is None else self._in_force.legs

    @property
    def placed(self) -> bool:
        """Whether the car has been found on the legs in force."""
        return self._placed_on is self.legs

    @property
    def on_last_leg(self) -> bool:
        assert self._placed_on is not None and self._pass is not None
        return self._pass.leg == len(self._placed_on.legs) - 1

    def prepare(self, trajectory: Trajectory, settings: Settings) -> Prepared:
        """The slow part of a replacement. It changes nothing, so another thread may run it."""
        old, placed_on, found = self._in_force, self._placed_on, self._pass
        if old is not None and trajectory.same_points_as(old.trajectory):
            return old._replace(trajectory=trajectory)
        whole = trajectory
        if old and placed_on and found and found.leg < len(placed_on.legs):
            path, wheelbase_m = placed_on.legs[found.leg].path, settings.vehicle.wheelbase_m
            car_m = found.place.distance_m
            whole = without_new_past(trajectory, old.source, path, car_m, wheelbase_m)
            whole = bridged(whole, path, car_m, wheelbase_m)
        return Prepared(trajectory, legs_of(whole, settings), whole)

    def replace(self, prepared: Prepared) -> bool:
        """True if only the stamp is new."""
        repeated = prepared.legs is self.legs
        self._in_force = prepared
        return repeated

    def finish_leg(self) -> None:
        self._next_leg_due = True

    def advance(self, point: complex, yaw_rad: float, jump: complex, wheelbase_m: float) -> Step:
        """`point` is base_link's, and `jump` the part of its move that the car did not drive."""
        legs, last = self.legs, self._pass
        assert legs is not None
        moved_m = abs(point - jump - self._point)
        found_anew = last is None or abs(point - self._point) > _TELEPORT_WHEELBASES * wheelbase_m
        before = None
        if last is None or found_anew:
            found = self._find(point, yaw_rad, None, wheelbase_m)
        else:
            if self._next_leg_due:
                found = self._next_leg(last, point, wheelbase_m)
            else:
                found = self._followed(last, point, 1.5 * moved_m + abs(jump) + wheelbase_m)
            if jump or legs is not self._placed_on:
                before = self._followed(last, point - jump, 1.5 * moved_m + wheelbase_m).place
            if legs is not self._placed_on:
                found = self._find(point, yaw_rad, found, wheelbase_m)
            found_anew = found.gear != last.gear
        self._pass = found
        self._placed_on = legs
        self._point = point
        self._next_leg_due = False
        travel_rad = yaw_rad if found.gear == FORWARD else yaw_rad + math.pi
        askew_rad = math.remainder(travel_rad - found.place.yaw_rad, math.tau)
        leg = legs.legs[found.leg]
        return Step(leg, found.place, found.gear, askew_rad, moved_m, found_anew, before)

    def _followed(self, last: Pass, point: complex, reach_m: float) -> Pass:
        assert self._placed_on is not None
        path = self._placed_on.legs[last.leg].path
        return last._replace(place=path.follow(point, last.place.distance_m, reach_m))

    def _next_leg(self, last: Pass, point: complex, wheelbase_m: float) -> Pass:
        assert self._placed_on is not None
        place = self._placed_on.legs[last.leg + 1].path.follow(point, 0.0, wheelbase_m)
        return Pass(last.leg + 1, place, -last.gear)

    def _find(
        self, point: complex, yaw_rad: float, on_old: Pass | None, wheelbase_m: float
    ) -> Pass:
        assert self.legs is not None
        legs = self.legs.legs
        reverses = any(leg.gear == REVERSE for leg in legs)
        # A planner that trims its path takes away the cusps that told of the reversing.
        same_manoeuvre = self._pass is not None and (
            self._pass.gear == REVERSE or self._keeps_goal(wheelbase_m)
        )
        self._gears_unsaid = (
            self.legs.either_way if reverses else self._gears_unsaid and same_manoeuvre
        )
        either_way = self.legs.either_way or self._gears_unsaid
        expected = Expected([], FORWARD)
        if on_old is not None:
            expected = Expected(self._expected_m(on_old, wheelbase_m), on_old.gear)
        return find(self.legs, point, yaw_rad, either_way, expected, wheelbase_m)

    def _keeps_goal(self, wheelbase_m: float) -> bool:
        assert self._placed_on is not None and self.legs is not None
        moved_m = abs(self.legs.legs[-1].path.points[-1] - self._placed_on.legs[-1].path.points[-1])
        return bool(moved_m < _SAME_END_WHEELBASES * wheelbase_m)

    def _expected_m(self, on_old: Pass, wheelbase_m: float) -> list[float]:
        """With the same goal the distance to go stays, and with the same start that gone."""
        old, new = self._placed_on, self.legs
        assert old is not None and new is not None
        gone_m = old.legs[on_old.leg].start_m + on_old.place.distance_m
        near_m = _SAME_END_WHEELBASES * wheelbase_m
        expected_m = []
        if self._keeps_goal(wheelbase_m):
            # With the same ends and more length, it is the old path with laps added.
            expected_m.append(gone_m + min(new.length_m - old.length_m, near_m))
        if abs(new.legs[0].path.points[0] - old.legs[0].path.points[0]) < near_m:
            expected_m.append(gone_m)
        return expected_m


def base_link(x_m: float, y_m: float, yaw_rad: float, settings: Settings) -> complex:
    """From the centre of gravity."""
    return complex(x_m, y_m) - cmath.rect(settings.vehicle.base_link_to_cog_m, yaw_rad)
