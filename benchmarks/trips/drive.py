"""Drives a trip, and judges it by where the car truly went."""

import cmath
import contextlib
import math
from typing import Any, NamedTuple

import numpy as np

from benchmarks.trips.draw import Trip
from benchmarks.trips.faults import Saboteur
from benchmarks.trips.troubles import Glitches, Interference, SensorSet
from fasnmpc_ros import Estimator, InputError, Mode, Trajectory
from fasnmpc_ros.model.signals import VX, YAW, X, Y
from fasnmpc_ros.simulation.loop import ClosedLoop
from fasnmpc_ros.simulation.tracks import Track

_PLANNER_PERIOD_S = 0.1
# A rounded right angle lies 0.7 wheelbases inside its corner.
STRAY_WHEELBASES, GOAL_WHEELBASES = 1.0, 0.15
_JOINED_WHEELBASES = 0.05
STALL_S = 4.0
_STANDING_MPS, _ENDED_S = 0.02, 6.0


class Outcome(NamedTuple):
    reached: bool
    strayed: bool  # while reporting `tracking`
    stalled: bool  # likewise
    miss_m: float  # of the goal
    farthest_m: float  # from the road
    reasons: list[str]
    left_road: bool = False  # in any mode
    blamed: bool = False  # the estimator has named a sensor
    error_m: float = 0.0  # the farthest from the road since it has joined it


class Planner:
    def __init__(self, trip: Trip) -> None:
        self._trip = trip
        self._rng = np.random.default_rng([trip.seed, 8])
        self._along_m = np.append(0.0, np.abs(np.diff(trip.points)).cumsum())
        self._due_s = 0.0

    def plan(self, time_s: float, share_done: float) -> Trajectory | None:
        trip, along_m = self._trip, self._along_m
        if time_s < self._due_s - 1e-9:
            return None
        wheelbase_m = trip.settings.vehicle.wheelbase_m
        self._due_s += {"once": math.inf, "on change": self._rng.uniform(1.5, 9) ** 1.2}.get(
            trip.habit, _PLANNER_PERIOD_S
        )
        first, last = 0, len(along_m)
        if trip.habit in ("trimmed", "window"):
            at_m = share_done * along_m[-1]
            first = min(max(int(along_m.searchsorted(at_m - wheelbase_m)) - 1, 0), last - 3)
            if trip.habit == "window":
                reach_m = 4 * abs(trip.speeds_mps[0]) + 4 * wheelbase_m
                last = int(along_m.searchsorted(at_m + reach_m)) + 2
        points = trip.points[first:last]
        if trip.habit in ("jittered", "on change"):
            points = points + wheelbase_m / 140 * complex(*self._rng.standard_normal(2))
        return Trajectory.from_points(time_s, points.real, points.imag, trip.speeds_mps[first:last])


class Judge:
    def __init__(self, trip: Trip) -> None:
        self._trip = trip
        vehicle = trip.settings.vehicle
        swing_m = 1.3 * (1 - math.cos(trip.start_askew_rad)) / vehicle.max_curvature_per_m
        self._excused_m = abs(trip.start_offset_m) + swing_m
        self._near_m = _JOINED_WHEELBASES * vehicle.wheelbase_m
        self._joined = False
        self._index = 0
        steps = np.diff(trip.line)
        self._cusps = 1 + np.flatnonzero((steps[1:] / steps[:-1]).real < -0.9)
        self._silent_s = 0.0
        self._reasons: dict[str, str] = {}
        self.standing_s = 0.0
        self.outcome = Outcome(False, False, False, math.inf, 0.0, [])

    @property
    def share_done(self) -> float:
        return self._index / (len(self._trip.line) - 1)

    def add(self, point: complex, speed_mps: float, mode: Mode, reason: str) -> None:
        line, settings, so_far = self._trip.line, self._trip.settings, self.outcome
        wheelbase_m, step_s = settings.vehicle.wheelbase_m, settings.controller.period_s
        apart_m = float(np.abs(line - point).min())
        self._pass_cusp(speed_mps)
        # A short reach keeps the two sides of a cusp apart; a long one gets round a corner.
        reach = 12 if self._trip.speeds_mps.min() < 0 else 400
        self._index += int(np.abs(line[self._index : self._index + reach] - point).argmin())
        if apart_m < GOAL_WHEELBASES * wheelbase_m and self.share_done > 0.3:
            self._excused_m = 0.0
        near = apart_m < self._near_m and self.share_done > 0.3
        self._joined |= near or self.share_done > 0.7 or self._excused_m < 2 * self._near_m
        miss_m = abs(point - line[-1])
        self.standing_s = self.standing_s + step_s if abs(speed_mps) < _STANDING_MPS else 0.0
        # A pose that has jumped moves the goal with it.
        slack = 3 if self._trip.fault else 1
        at_goal = miss_m < slack * GOAL_WHEELBASES * wheelbase_m and self.share_done > 0.8
        silent = mode is Mode.TRACKING
        idle = silent and self.standing_s > 0 and not at_goal
        self._silent_s = self._silent_s + step_s if idle else 0.0
        astray = apart_m > self._excused_m + STRAY_WHEELBASES * wheelbase_m
        if reason and mode is not Mode.WAITING:
            self._reasons.setdefault("".join(c for c in reason if not c.isdigit()), reason)
        self.outcome = Outcome(
            reached=bool(at_goal) and self.standing_s > 0.5,
            strayed=so_far.strayed or (silent and astray),
            stalled=so_far.stalled or self._silent_s > STALL_S,
            miss_m=miss_m,
            farthest_m=max(so_far.farthest_m, apart_m),
            reasons=list(self._reasons.values()),
            left_road=so_far.left_road or astray,
            error_m=max(so_far.error_m, apart_m) if self._joined else 0.0,
        )

    def _pass_cusp(self, speed_mps: float) -> None:
        """A car that turns back a little short of a cusp never comes nearest to it."""
        passed = int(self._cusps.searchsorted(self._index, "right"))
        gear = np.sign(self._trip.speeds_mps[0]) * (-1) ** passed
        if passed < len(self._cusps) and gear * speed_mps < -_STANDING_MPS:
            line, cusp = self._trip.line, int(self._cusps[passed])
            near_m = 2 * GOAL_WHEELBASES * self._trip.settings.vehicle.wheelbase_m
            if abs(line[cusp] - line[self._index]) < near_m:
                self._index = cusp


def drive_trip(trip: Trip, watch: Any = None, tracker: Any = None) -> Outcome:
    """`watch` is called with the closed loop after each cycle. A `tracker` takes our place."""
    settings = trip.settings
    ground = Trajectory.from_points(0.0, (0.0, 1e4), (0.0, 0.0))
    estimator = tracker or Estimator(settings)
    loop = ClosedLoop(settings, estimator, Track(ground, ((0.0, "dry"),)), tracker)
    planner, judge, world = Planner(trip), Judge(trip), loop.world
    fitted = SensorSet(settings)
    lying = Saboteur(trip.fault, settings.vehicle.wheelbase_m) if trip.fault else list
    loop.tamper = lambda samples: fitted(lying(samples))
    if trip.driver:
        world.intercept = Interference(trip.driver, world, settings)
    spoiled = Glitches(trip)
    limit_s = 30 + 4 * np.abs(np.diff(trip.line)).sum() / abs(trip.speeds_mps[0])
    blamed = False
    while world.time_s < limit_s and judge.standing_s < _ENDED_S and not judge.outcome.reached:
        with contextlib.suppress(InputError):
            if trajectory := planner.plan(world.time_s, judge.share_done):
                loop.controller.set_trajectory(spoiled(trajectory), world.time_s)
        loop.cycle()
        state = world.plant.state
        point = complex(state[X], state[Y])
        point -= cmath.rect(settings.vehicle.base_link_to_cog_m, state[YAW])
        judge.add(point, state.item(VX), loop.controller.mode, loop.controller.reason)
        blamed |= not tracker and bool(estimator.state().sensor_faults)
        if watch:
            watch(loop)
    return judge.outcome._replace(blamed=blamed)
