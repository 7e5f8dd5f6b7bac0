"""Turns the trajectory in force into the points that the MPC tracks, and the drive's demand."""

import math
from dataclasses import replace

import numpy as np

from fasnmpc_ros.guidance.grip.grip import Grip, GripFilter
from fasnmpc_ros.guidance.grip.hints import Hints
from fasnmpc_ros.guidance.grip.memory import GripMemory
from fasnmpc_ros.guidance.grip.outlook import Outlook
from fasnmpc_ros.guidance.grip.unseen import UnseenRoad
from fasnmpc_ros.guidance.progress import approach, report, targets
from fasnmpc_ros.guidance.progress.approach import Approach
from fasnmpc_ros.guidance.progress.gearbox import Gearbox
from fasnmpc_ros.guidance.progress.jumps import Jumps
from fasnmpc_ros.guidance.progress.merge import Merger
from fasnmpc_ros.guidance.progress.route import Prepared, Route, Step, base_link
from fasnmpc_ros.guidance.progress.watchdog import Findings, Watchdog, misplaced
from fasnmpc_ros.guidance.progress.window import Window
from fasnmpc_ros.guidance.speed.comfort import Comfort
from fasnmpc_ros.guidance.speed.demand import demand_mps2, short_of_end_mps2
from fasnmpc_ros.guidance.speed.schedule import schedule
from fasnmpc_ros.guidance.speed.speed import (
    STANDING_MPS,
    STAYING_WHEELBASES,
    CarOnPath,
    Limits,
    SpeedLimit,
    SpeedProfile,
    near_m,
    standing_mps,
    travelled_m,
)
from fasnmpc_ros.guidance.speed.stay import Stay
from fasnmpc_ros.model.friction import Friction
from fasnmpc_ros.model.gate import Gate
from fasnmpc_ros.model.horizon import FORWARD, AccelerationDemand, DrivePrediction, Horizon, Start
from fasnmpc_ros.model.progress import Progress
from fasnmpc_ros.model.signals import STEERING, VX, YAW, Array, State, X, Y
from fasnmpc_ros.model.trajectory import Trajectory
from fasnmpc_ros.settings.parameters import Settings

# A reference's last speeds are often 0, so the car may rightly stand some points short of its end.
_ARRIVED_WHEELBASES = 0.5


class Guidance:
    """In each cycle, call `locate` and then `horizon`."""

    def __init__(
        self, settings: Settings, memory: GripMemory | None = None, hints: Hints | None = None
    ) -> None:
        self._settings = settings
        self._memory = memory or GripMemory(settings.vehicle.wheelbase_m)
        self._hints = hints or Hints()
        self.speed_limit = SpeedLimit()
        self._profile: SpeedProfile | None = None
        self._comfort = Comfort()
        self._feels_wheels = False
        self._route = Route()
        self._window = Window()
        self._jumps = Jumps()
        self._gearbox = Gearbox()
        self._approach = Approach()
        self._merger = Merger()
        self._unseen = UnseenRoad()
        self._grip = GripFilter()
        self._watchdog = Watchdog()
        self._halted = False
        self._stay = Stay()
        # What the command chain is known to allow.
        self.gate = Gate.of(settings.actuators)
        self.most_braking_mps2 = math.inf
        self.pull_mps2 = 0.0  # of the slope, along the car's x axis
        self.shifting = False
        self._step: Step | None = None

    @property
    def trajectory(self) -> Trajectory | None:
        return self._route.trajectory

    @property
    def braking_mps2(self) -> float:
        """How hard the last horizon would brake for a stop."""
        return self._grip.grip.planned_braking

    def progress(self, speed_mps: float) -> Progress | None:
        """As of the last cycle. None before the first on the trajectory in force."""
        step, legs, settings = self._step, self._route.legs, self._settings
        if step is None or legs is None or not self._route.placed:
            return None
        left_m = report.distance_left_m(legs, step)
        there = left_m <= _ARRIVED_WHEELBASES * settings.vehicle.wheelbase_m
        arrived = there and self._halted and abs(speed_mps) < STANDING_MPS
        allowed = report.Allowance(self.speed_limit, self._grip.grip, math.inf)
        cause = "reference"
        if profile := self._profile:
            allowed = report.Allowance(self.speed_limit, profile.grip, profile.unhurried_mps2)
            cause = profile.limited_by()
        left_s = report.time_left_s(legs, step, speed_mps, allowed, settings)
        cause = "end of path" if arrived else cause
        return Progress(
            arrived, False, left_m, 0.0 if arrived else left_s, step.place.offset_m, cause
        )

    def configure(self, settings: Settings) -> None:
        self._settings = settings

    def limit_steering(self, rate_radps: float) -> None:
        """Plan for a steering that has been seen to reach this rate, and no more."""
        settings = self._settings
        if rate_radps != settings.vehicle.max_steering_rate_radps:
            vehicle = replace(settings.vehicle, max_steering_rate_radps=rate_radps)
            self._settings = replace(settings, vehicle=vehicle)

    def prepare(self, trajectory: Trajectory) -> Prepared:
        """Raises an InputError for a trajectory that is refused. Any thread may call it."""
        return self._route.prepare(trajectory, self._settings)

    def set_route(self, prepared: Prepared, now_s: float) -> bool:
        """True if it repeats the last one."""
        repeated = self._route.replace(prepared)
        last_path = prepared.legs.legs[-1].path
        self._window.path_arrived(last_path, now_s, self._settings.vehicle.wheelbase_m)
        return repeated

    def restart(self) -> None:
        """Merge from wherever the car is at the next cycle."""
        self._merger.restart()
        self._comfort.restart()
        self._watchdog = Watchdog()

    def yield_to_driver(self) -> None:
        """Merge from wherever the car is, but go on judging its distance from the path."""
        self._merger.restart()

    def locate(self, state: State, start: Start) -> Findings:
        """Find the car on the path, and judge its progress."""
        settings, vehicle, mean = self._settings, self._settings.vehicle, start.mean
        point = base_link(mean.item(X), mean.item(Y), mean.item(YAW), settings)
        jump = self._jumps.since_last(state, vehicle.wheelbase_m)
        step = self._route.advance(point, mean.item(YAW), jump.shift, vehicle.wheelbase_m)
        self._step = step
        self._gearbox.shift(step.gear, mean.item(VX))
        self._approach.update(step, mean.item(VX), vehicle)
        if self._approach.active or self._gearbox.gear != step.gear:
            self._merger.restart()
        self._merger.update(step, jump.turn_rad, mean, vehicle)
        self._unseen.update(state.mean, state.firm_road, settings.controller.period_s)
        self._feels_wheels = math.isfinite(state.firm_road)
        place = complex(state.mean.item(X), state.mean.item(Y))
        self._hints.stand_by(*settings.reference.stated_friction)
        self._hints.passed(place, state.stamp_s, self._grip.bounds, self._unseen.felt)
        if settings.reference.memory_s:
            self._memory.passed(place, state.stamp_s, self._grip.bounds, self._unseen.felt)
        return self._watchdog.check(step, self._gearbox.gear * state.mean.item(VX), settings)

    def horizon(
        self, start: Start, prediction: DrivePrediction, friction: Friction, stopping: bool
    ) -> Horizon:
        settings, step, gear = self._settings, self._step, self._gearbox.gear
        assert step is not None
        step_s = settings.controller.period_s
        times_s = step_s * np.arange(settings.controller.horizon_steps + 1)
        grip = self._grip.step(friction, gear, settings)
        speed_mps = gear * start.mean.item(VX)
        if gear != step.gear or misplaced(step, settings):
            speeds_mps = np.maximum(speed_mps - grip.planned_braking * times_s, 0.0)
            ahead_m = travelled_m(speeds_mps, step_s)
            places = targets.along_own_arc(start.mean, gear, ahead_m, settings)
            demand = AccelerationDemand(
                gear, -grip.planned_braking, prediction.speed_mps < standing_mps(self._halted)
            )
        else:
            distance_m, speeds_mps, demand = self._speeds(
                step, start, prediction, grip, times_s, stopping
            )
            if self._approach.active:
                places = targets.toward_path(step, start.mean, distance_m - distance_m[0], settings)
            else:
                merge = self._merger.merge
                places = targets.along_path(step, merge, distance_m, speed_mps, settings)
            if demand.halting and not stopping:
                self._go_on_after_cusp(step, speed_mps)
        self._halted = demand.halting
        waiting_rad = self._steering_to_wait_for(step, start.mean, demand.halting)
        if waiting_rad is not None:
            demand = AccelerationDemand(gear, 0.0, halting=True)
        waiting = waiting_rad is not None or (self.shifting and not demand.halting)
        self._watchdog.asked(demand.halting, waiting, step_s)
        return targets.as_horizon(
            places, speeds_mps, demand, waiting_rad, start.mean.item(YAW), step_s
        )

    def _speeds(
        self,
        step: Step,
        start: Start,
        prediction: DrivePrediction,
        grip: Grip,
        times_s: Array,
        stopping: bool,
    ) -> tuple[Array, Array, AccelerationDemand]:
        """Distances and speeds over the horizon, and the demand that leads to them."""
        settings, path, trajectory = self._settings, step.leg.path, self._route.trajectory
        assert trajectory is not None
        car = CarOnPath(
            step.place.distance_m,
            step.gear * start.mean.item(VX),
            self._route.on_last_leg and self._window.is_rolling(start.time_s),
            self._top_speed_mps(step.gear),
            self._stay.holds(
                path, step.place.distance_m, self._halted, settings.vehicle.wheelbase_m
            ),
            self.gate,
            self.most_braking_mps2,
            self.speed_limit,
            step.gear * self.pull_mps2,
        )
        outlook = None
        if settings.reference.grip_aware_speed and step.gear == FORWARD:
            outlook = Outlook(self._grip.bounds, self._unseen, self._memory, self._hints, settings)
        profile = self._profile = SpeedProfile(path, car, grip, outlook, settings)
        due = None
        if settings.reference.tracking == "time" and path.time_s is not None and not stopping:
            clock_s = start.time_s - trajectory.stamp_s + times_s
            due = schedule(path, profile, car, clock_s, settings)
        scale = 1.0 if due is None else due.scale
        limits = profile.limits(scale)
        at_m = car.distance_m + prediction.ahead_m
        accel_mps2, halting = self._demand_mps2(
            profile, limits, scale, car, at_m, prediction.speed_mps
        )
        if outlook is not None:
            step_s = settings.controller.period_s
            accel_mps2 = self._comfort.tested(
                accel_mps2, profile.exposed and self._feels_wheels, step_s
            )
            accel_mps2 = self._comfort.eased(
                accel_mps2, profile.wanted_mps2(at_m), prediction.speed_mps, step_s
            )
        if car.rolling_end:
            to_go_m = self._window.nearest_end_m(start.time_s, path.length_m - at_m)
            accel_mps2 = min(accel_mps2, short_of_end_mps2(to_go_m, prediction.speed_mps, grip))
        if stopping:
            accel_mps2 = min(accel_mps2, -grip.planned_braking)
            halting = prediction.speed_mps < standing_mps(self._halted)
            distance_m, speeds_mps = profile.stop(limits, times_s, accel_mps2)
        elif due is not None and due.within_reach and not self._approach.active:
            distance_m, speeds_mps = due.distance_m, due.speed_mps
        else:
            distance_m, speeds_mps = profile.run(limits, times_s, accel_mps2)
        return distance_m, speeds_mps, AccelerationDemand(step.gear, accel_mps2, halting)

    def _demand_mps2(
        self,
        profile: SpeedProfile,
        limits: Limits,
        scale: float,
        car: CarOnPath,
        at_m: float,
        speed_mps: float,
    ) -> tuple[float, bool]:
        """What the speed limits call for, and whether the car has reached a stop."""
        settings, with_end = self._settings, not car.rolling_end
        close_m = near_m(speed_mps, car.halted, settings)

        def within(limits: Limits) -> tuple[float, bool]:
            return demand_mps2(limits, at_m, speed_mps, close_m, car.halted, profile.grip)

        accel_mps2, halting = within(limits if with_end else profile.limits(scale, with_end))
        wanted_mps, step_s = scale * profile.wanted_mps(at_m), settings.controller.period_s
        shedding_mps2 = self._comfort.shedding_mps2(speed_mps, wanted_mps, self.gate, step_s)
        if accel_mps2 < -shedding_mps2:
            # With the reference raised to the car's speed, only stops and bends call for haste.
            urgent_mps2, _ = within(profile.limits(scale * speed_mps / wanted_mps, with_end))
            accel_mps2 = max(accel_mps2, min(urgent_mps2, 0.0) - shedding_mps2)
        self._comfort.braking_mps2 = max(-accel_mps2, 0.0)
        return accel_mps2, halting

    def _top_speed_mps(self, gear: int) -> float:
        top_mps = self._settings.vehicle.max_speed_mps
        if gear != FORWARD:
            top_mps = min(top_mps, self._settings.reference.max_reverse_speed_mps)
        if self._approach.active:
            top_mps = min(top_mps, approach.top_speed_mps(self._settings.vehicle))
        return top_mps

    def _go_on_after_cusp(self, step: Step, speed_mps: float) -> None:
        to_go_m = step.leg.path.length_m - step.place.distance_m
        there = to_go_m <= STAYING_WHEELBASES * self._settings.vehicle.wheelbase_m
        more = not (self._route.on_last_leg or step.leg.blocked)
        if there and more and abs(speed_mps) < STANDING_MPS / 2:
            self._route.finish_leg()

    def _steering_to_wait_for(self, step: Step, state: Array, halting: bool) -> float | None:
        vehicle, place = self._settings.vehicle, step.place
        curvature_per_m = step.leg.path.curvature_at(place.distance_m)
        if self._approach.active:
            curvature_per_m = approach.wanted_curvature_per_m(
                place.offset_m, step.askew_rad, curvature_per_m, vehicle
            )
        wanted_rad = step.gear * math.atan(vehicle.wheelbase_m * curvature_per_m)
        gap_rad = wanted_rad - state.item(STEERING)
        waits = self._gearbox.waits(gap_rad, state.item(VX), halting, self._settings)
        return wanted_rad if waits else None
