"""What every kind of drive shares: it turns the demand into the command's longitudinal fields."""

import math
from abc import ABC, abstractmethod
from typing import NamedTuple

from fasnmpc_ros.control.fallback import Move
from fasnmpc_ros.identification.brakes import BrakingLimit
from fasnmpc_ros.identification.motor import MotorLimit
from fasnmpc_ros.identification.override import Override
from fasnmpc_ros.model.actuators import Delays, Forecast, clip, lag_response
from fasnmpc_ros.model.friction import Friction
from fasnmpc_ros.model.gate import Gate
from fasnmpc_ros.model.horizon import FORWARD, AccelerationDemand, DrivePrediction, Start
from fasnmpc_ros.model.signals import GRAVITY_MPS2, VX, State
from fasnmpc_ros.settings.parameters import Settings

STOPPED_MPS = 0.05
_SLOPE_SMOOTHING_S = 1.0
_MAX_SLOPE_MPS2 = 0.5 * GRAVITY_MPS2
_SETTLING_MPS2 = 0.25  # of braking, while the last of the speed dies away
_COASTING_WHEELBASES = 0.12
HOLD_PER_PULL, _HOLD_JERK_MPS3 = 1.5, 4.0
_SETTLED_AFTER_S = 0.3
_ROLLING_BACK_MPS = 0.2
# Physical: a jerk that a brake's lag hides, and 1 m/s on a car.
_CRAWL_JERK_MPS3, _CRAWL_FROUDE = 7.0, 0.2
_MAX_SLIP, _MIN_SLIP_LIMIT_MPS = 0.08, 0.5


class DriveCommand(NamedTuple):
    """The drive's part of a command, along the direction of travel and before the limits."""

    gear: int
    speed_mps: float
    accel_mps2: float
    front_slip_mps: float
    rear_slip_mps: float
    halting: bool = False


class Drive(ABC):
    """In each cycle call `observe`, `forecast`, `predict` and `command`, in that order.

    Speeds and accelerations in here count along the direction of travel, so negative brakes.
    """

    follows_plan = False  # else it follows the demand

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.delays = Delays(*settings.actuators.drive_delays_s)
        self.gear = FORWARD
        self.gains = (1.0, 1.0)  # delivered per asked, of motor and of brakes
        self.override = Override()
        self.brakes = BrakingLimit()
        self.motor = MotorLimit()
        self.shifting = False  # the car is held while its gear goes in
        self._wanted_mps2 = 0.0
        self._state: State | None = None
        self._slope_mps2 = 0.0  # along the car's x axis
        self._slope_seen_s = 0.0
        self._halting_s = 0.0
        self._hold_mps2 = 0.0
        self._sent_mps2: float | None = None

    @property
    @abstractmethod
    def pull_mps2(self) -> float:
        """What slope and drag add to the acceleration along the car's x axis."""

    def observe(self, state: State, friction: Friction) -> None:
        before, self._state = self._state, state
        if state is before:
            return
        span_s = math.inf if before is None else state.stamp_s - before.stamp_s
        if math.isfinite(state.forward_pull_mps2) and span_s > 0:
            self._feel_slope(state.forward_pull_mps2, min(span_s, _SLOPE_SMOOTHING_S))
        before = before if 0 < span_s < _SLOPE_SMOOTHING_S else None
        self._learn(state, before)
        speed_mps = self.gear * state.mean.item(VX)
        self.brakes.binds &= speed_mps > _ROLLING_BACK_MPS
        if before is not None:
            gained_mps2 = (speed_mps - self.gear * before.mean.item(VX)) / span_s
            self.motor.observe(span_s, self._wanted_mps2, gained_mps2)

    def cautions(self) -> list[str]:
        if self.override.active:
            return ["the car does not slow down as asked: a foot on the pedal, or weak brakes"]
        if self.brakes.binds:
            return [f"the brakes give at most {self.brakes.most_mps2:.1f} m/s2"]
        return []

    def forecast(self, now_s: float, until_s: float) -> Forecast | None:
        return None

    def predict(self, start: Start, now_s: float) -> DrivePrediction:
        return DrivePrediction(0.0, self.gear * start.mean.item(VX))

    def command(
        self, now_s: float, demand: AccelerationDemand, move: Move, start: Start, authority: float
    ) -> DriveCommand:
        """`authority` fades the wish in, from 0 to 1. At 0 the command echoes the car."""
        if demand.gear != self.gear:
            self.gear = demand.gear
            self._shift_gear()
        speed_mps = self.gear * start.mean.item(VX)
        self._wanted_mps2 = 0.0 if demand.halting else authority * demand.accel_mps2
        if demand.halting and authority > 0:
            drive = self._halting(speed_mps)
        else:
            self._halting_s = 0.0
            self._hold_mps2 = 0.0
            drive = self._driving(now_s, authority * demand.accel_mps2, move, speed_mps, authority)
        limits = self.settings.controller
        braking_mps2 = limits.max_deceleration_mps2
        if self.gear != FORWARD and not drive.halting:
            # In reverse the command's sign is turned, and it must still keep to both limits.
            braking_mps2 = min(braking_mps2, limits.max_acceleration_mps2)
        accel_mps2 = drive.accel_mps2
        if self._sent_mps2 is not None:
            gate = Gate.of(self.settings.actuators)
            accel_mps2 = gate.accel_mps2(accel_mps2, self._sent_mps2, limits.period_s)
            accel_mps2 = self._eased_mps2(accel_mps2, self._sent_mps2, speed_mps)
        accel_mps2 = min(max(accel_mps2, -braking_mps2), limits.max_acceleration_mps2)
        self._sent_mps2 = accel_mps2 if authority > 0 else None
        drive = drive._replace(accel_mps2=accel_mps2)
        self._remember(now_s, drive, obeyed=authority > 0)
        return drive

    def _eased_mps2(self, accel_mps2: float, sent_mps2: float, speed_mps: float) -> float:
        """The braking that ends on a spot is v² / 2d, which makes ever more of the pose's noise.

        At a crawl a late change costs only centimetres, so there it is slow.
        """
        if speed_mps < STOPPED_MPS or min(accel_mps2, sent_mps2) >= 0:
            return accel_mps2
        froude = speed_mps / math.sqrt(GRAVITY_MPS2 * self.settings.vehicle.wheelbase_m)
        jerk_mps3 = _CRAWL_JERK_MPS3 * max(froude / _CRAWL_FROUDE, 1.0) ** 4
        step_mps2 = jerk_mps3 * self.settings.controller.period_s
        return sent_mps2 + clip(accel_mps2 - sent_mps2, step_mps2)

    def _halting(self, speed_mps: float) -> DriveCommand:
        hold_mps2 = self._holding_mps2(speed_mps)
        return DriveCommand(self.gear, 0.0, -hold_mps2, -math.inf, -math.inf, halting=True)

    @abstractmethod
    def _learn(self, state: State, before: State | None) -> None:
        """`before` is the last state, unless it is too old to compare with."""

    @abstractmethod
    def _driving(
        self, now_s: float, accel_mps2: float, move: Move, speed_mps: float, authority: float
    ) -> DriveCommand: ...

    @abstractmethod
    def _remember(self, now_s: float, drive: DriveCommand, obeyed: bool) -> None: ...

    @abstractmethod
    def _shift_gear(self) -> None:
        """Forget what held only for the other direction."""

    def _feel_slope(self, pull_mps2: float, span_s: float) -> None:
        """The first readings count fully, so that a start on a hill does not wait for them."""
        share = lag_response(span_s, min(self._slope_seen_s / 2, _SLOPE_SMOOTHING_S))
        self._slope_seen_s += min(span_s, self.settings.controller.period_s)
        pull_mps2 = min(max(pull_mps2, -_MAX_SLOPE_MPS2), _MAX_SLOPE_MPS2)
        self._slope_mps2 += share * (pull_mps2 - self._slope_mps2)

    def _holding_mps2(self, speed_mps: float) -> float:
        """Brake lightly until the car stands, then firmly, and harder for as long as it creeps."""
        step_s = self.settings.controller.period_s
        pull_mps2 = self.gear * self.pull_mps2
        self._halting_s += step_s
        moving = abs(speed_mps) > STOPPED_MPS
        settling_mps2 = (abs(pull_mps2) if speed_mps <= STOPPED_MPS else pull_mps2) + _SETTLING_MPS2
        # A drive that is quicker than was thought has shed its braking early, and would coast on.
        coasting_m = _COASTING_WHEELBASES * self.settings.vehicle.wheelbase_m
        settling_mps2 += max(max(speed_mps, 0.0) ** 2 / (2 * coasting_m) - _SETTLING_MPS2, 0.0)
        self._hold_mps2 = max(self._hold_mps2, settling_mps2)
        overdue = self._halting_s > sum(self.delays) + self.delays.lag_s + _SETTLED_AFTER_S
        firm_mps2 = self.settings.actuators.hold_mps2 + HOLD_PER_PULL * abs(pull_mps2)
        if overdue if moving else self._hold_mps2 < firm_mps2:
            self._hold_mps2 += _HOLD_JERK_MPS3 * step_s
        if speed_mps < -_ROLLING_BACK_MPS:
            self._hold_mps2 = math.inf
        self._hold_mps2 = min(self._hold_mps2, self.settings.controller.max_deceleration_mps2)
        return self._hold_mps2


def gripping_mps(slip_mps: float, speed_mps: float) -> float:
    """As much of a wheel's slip as neither spins nor locks it."""
    return clip(slip_mps, max(_MAX_SLIP * abs(speed_mps), _MIN_SLIP_LIMIT_MPS))


def lead_from(forecast: Forecast, start: Start, acts_at_s: float, lag_s: float, gear: int) -> float:
    """How far beyond the start the car coasts, if the drive takes over at `acts_at_s`."""
    speed_mps = forecast.speed_at(acts_at_s)
    middle_mps = forecast.speed_at((acts_at_s + start.time_s) / 2)
    return gear * (middle_mps * (acts_at_s - start.time_s) + speed_mps * lag_s)
