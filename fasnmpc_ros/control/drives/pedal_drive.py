"""A car that takes an acceleration, and the default for a car of unknown kind."""

import math
from typing import NamedTuple

from fasnmpc_ros.control.drives.anti_slip import AntiSlip
from fasnmpc_ros.control.drives.drive import (
    STOPPED_MPS,
    Drive,
    DriveCommand,
    gripping_mps,
    lead_from,
)
from fasnmpc_ros.control.drives.shift_hold import ShiftHold
from fasnmpc_ros.control.fallback import Move
from fasnmpc_ros.identification.disturbance import Disturbance
from fasnmpc_ros.identification.override import Override
from fasnmpc_ros.identification.saturation import Saturation
from fasnmpc_ros.model.actuators import Forecast, Timeline, clip, lag_response
from fasnmpc_ros.model.friction import Friction
from fasnmpc_ros.model.horizon import FORWARD, DrivePrediction, Start
from fasnmpc_ros.model.signals import GRAVITY_MPS2, VX, YAW_RATE, State
from fasnmpc_ros.settings.parameters import Settings

_KEPT_S = 1.5  # of dead reckoning, before the oldest part is folded into its base
_CRAWL_MPS = 0.2
_DOUBT_PER_UNSETTLED = 0.5
_UNEXPLAINED_MPS2 = 1.0  # physical: more push than an idling engine and a tailwind give
_SLIP_PER_MPS2 = 0.005
_MAX_LEAD_MPS, _LEAD_MEMORY_S = 2.0, 10.0


class _Moment(NamedTuple):
    time_s: float
    speed_mps: float
    acting_mps2: float  # the command, after dead time and lag


class PedalDrive(Drive):
    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self._asked: Timeline[float] = Timeline()
        self._told_mps: float | None = None
        self._disturbance = Disturbance()
        self._saturation = Saturation(self._disturbance)
        self._anti_slip = AntiSlip()
        self._shift = ShiftHold()
        self._grip_mps2 = math.inf
        self._base = _Moment(0.0, 0.0, 0.0)
        self._acting = self._base  # when the next command starts to act
        self._forecast = Forecast([0.0], [0.0])

    @property
    def pull_mps2(self) -> float:
        return self._slope_mps2 + self.gear * self._disturbance.pull_mps2

    def observe(self, state: State, friction: Friction) -> None:
        self._grip_mps2 = GRAVITY_MPS2 * min(friction.usable.tolist())
        super().observe(state, friction)

    def cautions(self) -> list[str]:
        easing = ["the wheels lock or spin: the pedals are eased"]
        return easing if self._anti_slip.acts else super().cautions()

    def forecast(self, now_s: float, until_s: float) -> Forecast:
        if now_s - self._base.time_s > 2 * _KEPT_S:
            self._base = self._run(self._base, now_s - _KEPT_S)[-1]
        self._asked.forget_before(self._base.time_s - self.delays.dead_time_s)
        moments = self._run(self._base, now_s + self.delays.dead_time_s)
        self._acting = moments[-1]
        moments += self._run(self._acting, until_s)[1:]
        self._forecast = Forecast(
            [moment.time_s for moment in moments],
            [self.gear * moment.speed_mps for moment in moments],
        )
        return self._forecast

    def predict(self, start: Start, now_s: float) -> DrivePrediction:
        time_s, speed_mps, acting_mps2 = self._acting
        lag_s = self.delays.lag_s
        settled_mps = max(speed_mps + lag_s * self._net_mps2(acting_mps2), min(speed_mps, 0.0))
        return DrivePrediction(
            lead_from(self._forecast, start, time_s, lag_s, self.gear), settled_mps
        )

    def _net_mps2(self, acting_mps2: float) -> float:
        return self._disturbance.delivered_mps2(acting_mps2) + self.gear * self.pull_mps2

    def _run(self, first: _Moment, until_s: float) -> list[_Moment]:
        dead_time_s, lag_s = self.delays
        time_s, speed_mps, acting_mps2 = first
        moments = [first]
        for step_s, asked_mps2 in self._asked.segments(time_s - dead_time_s, until_s - dead_time_s):
            if asked_mps2 is None:  # nobody knows what drives the car, so its speed is kept
                acting_mps2 = self._disturbance.to_ask_mps2(-self.gear * self.pull_mps2)
            else:
                change_mps2 = (asked_mps2 - acting_mps2) * lag_response(step_s, lag_s)
                acting_mps2 += change_mps2
                mean_mps2 = asked_mps2 - change_mps2 * lag_s / step_s
                later_mps = speed_mps + step_s * self._net_mps2(mean_mps2)
                # The model never starts to roll against the gear: brakes only stop a car.
                speed_mps = max(later_mps, min(speed_mps, 0.0))
            time_s += step_s
            moments.append(_Moment(time_s, speed_mps, acting_mps2))
        return moments

    def _learn(self, state: State, before: State | None) -> None:
        first, last = self._base, self._run(self._base, state.stamp_s)[-1]
        speed_mps = self.gear * state.mean.item(VX)
        self._base = _Moment(state.stamp_s, speed_mps, last.acting_mps2)
        asked_mps2 = self._asked.at(first.time_s - self.delays.dead_time_s)
        if asked_mps2 is None or abs(speed_mps) < _CRAWL_MPS:
            self.override = Override()
        if before is None or asked_mps2 is None:
            return
        span_s = state.stamp_s - before.stamp_s
        acting_mps2 = (first.acting_mps2 + last.acting_mps2) / 2
        downhill_mps2 = max(self.gear * self.pull_mps2, 0.0)
        driven_mps2 = (speed_mps - first.speed_mps) / span_s - downhill_mps2
        expected_mps2 = min(acting_mps2, self._net_mps2(acting_mps2))
        self._shift.observe(state.stamp_s, span_s, driven_mps2, expected_mps2, self.delays)
        if self._shift.gear_time.going_in(state.stamp_s):
            return  # the motor is not connected yet
        if abs(speed_mps) < STOPPED_MPS:
            if self._wanted_mps2 > 0 and self._net_mps2(acting_mps2) > 0:
                self._disturbance.stuck(span_s)
        elif speed_mps > _CRAWL_MPS or acting_mps2 > 0:
            seen_mps2 = (speed_mps - first.speed_mps) / span_s - self.gear * self._slope_mps2
            doubt_mps2 = _DOUBT_PER_UNSETTLED * abs(asked_mps2 - acting_mps2)
            lateral_mps2 = speed_mps * state.mean.item(YAW_RATE)
            saturated = self._saturation.watch(span_s, seen_mps2, lateral_mps2, self._grip_mps2)
            self._anti_slip.observe(span_s, state.wheel_slip, seen_mps2)
            saturated |= bool(state.wheel_slip)
            # An unknown slope could explain any push, and must be learned.
            telling = math.isfinite(state.forward_pull_mps2) and not saturated
            excess = max(seen_mps2 - acting_mps2, -_UNEXPLAINED_MPS2) if telling else 0.0
            self.override.observe(span_s, excess / (_UNEXPLAINED_MPS2 + abs(acting_mps2) / 2))
            short = self.override.active and seen_mps2 > acting_mps2 + _UNEXPLAINED_MPS2
            short |= self.brakes.levels_off(span_s, acting_mps2) and not saturated
            self.brakes.observe(span_s, seen_mps2, short)
            if self.override.active:
                self._disturbance.forget()
            elif not (saturated or short):
                self._disturbance.learn(span_s, acting_mps2, seen_mps2, doubt_mps2)
            self.gains = self._disturbance.gains

    def _driving(
        self, now_s: float, accel_mps2: float, move: Move, speed_mps: float, authority: float
    ) -> DriveCommand:
        step_s = self.settings.controller.period_s
        hold_mps2 = self._shift.hold_mps2(now_s, self.gear, speed_mps, self.pull_mps2)
        self.shifting = hold_mps2 > 0
        asked_mps2 = self._disturbance.to_ask_mps2(accel_mps2 - self.gear * self.pull_mps2)
        if speed_mps > _CRAWL_MPS:
            asked_mps2 = self._anti_slip.eased_mps2(asked_mps2)
        then_mps = self._acting.speed_mps
        gain_mps = accel_mps2 * step_s
        if self.settings.actuators.drive == "unknown" and self._told_mps is not None:
            # The car may turn out to obey a speed. That is therefore the sum of the accelerations
            # wanted, so that it leads the car by as much as the car needs.
            lead_mps = clip(self._told_mps - then_mps, _MAX_LEAD_MPS)
            gain_mps += lead_mps * (1 - step_s / _LEAD_MEMORY_S)
        if self.shifting:  # the speed still leads: a car that obeys it has no brakes to be held by
            asked_mps2 = -hold_mps2
        slip_mps = gripping_mps(gain_mps + _SLIP_PER_MPS2 * accel_mps2 * then_mps, then_mps)
        slip_mps += then_mps - speed_mps
        return DriveCommand(self.gear, then_mps + gain_mps, asked_mps2, slip_mps, slip_mps)

    def _remember(self, now_s: float, drive: DriveCommand, obeyed: bool) -> None:
        pushes = obeyed and drive.accel_mps2 > 0 and self._net_mps2(drive.accel_mps2) > 0
        self._shift.sent(now_s, FORWARD if drive.halting else drive.gear, pushes)
        self._told_mps = max(drive.speed_mps, 0.0) if obeyed and not drive.halting else None
        if obeyed:
            self._asked.add(now_s, drive.accel_mps2)
        else:
            self._asked.clear()

    def _shift_gear(self) -> None:
        # Without an accelerometer the learned pull is mostly the slope, which stays.
        felt = self._state is None or math.isfinite(self._state.forward_pull_mps2)
        self._disturbance.forget_pull(0.0 if felt else -self._disturbance.pull_mps2)
        self._told_mps = None
        self._base = self._base._replace(speed_mps=-self._base.speed_mps)
        self._acting = self._acting._replace(speed_mps=-self._acting.speed_mps)
