"""The simulated car's true actuators, which may differ from what the controller is told."""

import math
from typing import NamedTuple

from fasnmpc_ros.model.actuators import Delays, Timeline, clip, lag_response
from fasnmpc_ros.model.signals import GRAVITY_MPS2, Command
from fasnmpc_ros.settings.parameters import Settings

_SPEED_LOOP_LIMIT_MPS2 = 6.0
_PARKED_MPS2 = 4.0


class Drive(NamedTuple):
    """What acts on the wheels: either their speeds, or else motor and brakes per mass."""

    wheels_radps: tuple[float, float] | None
    motor_mps2: float = 0.0  # along the car's x axis; beside wheel speeds, only a feed-forward
    brakes_mps2: float = 0.0  # against the motion


def slope_pull_mps2(settings: Settings) -> float:
    return -GRAVITY_MPS2 * math.sin(math.atan(settings.sim.grade))


def true_drive(settings: Settings) -> str:
    kind = settings.actuators.drive if settings.sim.drive == "configured" else settings.sim.drive
    return "wheel_speeds" if kind == "unknown" else kind


def true_steering_delays(settings: Settings) -> Delays:
    told = settings.actuators.dead_time_s, settings.actuators.steering_lag_s
    return _true((settings.sim.dead_time_s, settings.sim.steering_lag_s), told)


def true_drive_delays(settings: Settings) -> Delays:
    told = settings.updated({"actuators.drive": true_drive(settings)}).actuators.drive_delays_s
    return _true((settings.sim.drive_dead_time_s, settings.sim.drive_lag_s), told)


def _true(given: tuple[float, float], told: tuple[float, float]) -> Delays:
    return Delays(*(b if a < 0 else a for a, b in zip(given, told, strict=True)))


class Drivetrain:
    """Until the first command acts, the car keeps its speed, or stands on its brakes."""

    def __init__(self, settings: Settings, speed_mps: float) -> None:
        self._kind = true_drive(settings)
        self.delays = true_drive_delays(settings)
        self._gain = settings.sim.pedal_gain
        self._wheels_radps = (speed_mps / settings.vehicle.wheel_radius_m,) * 2
        self._push_mps2 = (
            -slope_pull_mps2(settings) if speed_mps else -_PARKED_MPS2
        )  # negative brakes
        self._gear = 1
        self._in_gear_s = -math.inf
        self._sim = settings.sim

    def advance(
        self, sent: Timeline[Command], now_s: float, step_s: float, speed_mps: float
    ) -> Drive:
        command = sent.at(now_s + step_s / 2 - self.delays.dead_time_s)
        if self._kind == "wheel_speeds":
            if command is None:
                return Drive(self._wheels_radps)
            self._turn_wheels(command, step_s)
            return Drive(self._wheels_radps, command.acceleration_mps2)
        if command is not None:
            gear = -1 if command.speed_mps < 0 else 1
            if gear != self._gear:
                self._gear, self._in_gear_s = gear, now_s + self._sim.gear_time_s
            self._press_pedals(command, step_s, speed_mps)
        sim = self._sim
        motor_mps2 = min(max(self._push_mps2, 0.0), sim.max_drive_mps2 or math.inf)
        if now_s < self._in_gear_s or abs(speed_mps) > (sim.top_speed_mps or math.inf):
            motor_mps2 = 0.0
        brakes_mps2 = min(max(-self._push_mps2, 0.0), sim.max_braking_mps2 or math.inf)
        return Drive(None, self._gear * motor_mps2, brakes_mps2)

    def _turn_wheels(self, command: Command, step_s: float) -> None:
        left = 1 - lag_response(step_s, self.delays.lag_s)
        front_radps, rear_radps = command.front_wheel_radps, command.rear_wheel_radps
        self._wheels_radps = (
            front_radps + left * (self._wheels_radps[0] - front_radps),
            rear_radps + left * (self._wheels_radps[1] - rear_radps),
        )

    def _press_pedals(self, command: Command, step_s: float, speed_mps: float) -> None:
        if self._kind == "acceleration":
            asked_mps2 = self._gear * self._gain * command.acceleration_mps2
            share = lag_response(step_s, self.delays.lag_s)
            self._push_mps2 += share * (asked_mps2 - self._push_mps2)
            return
        # A proportional loop, which gives way to a slope, and a brake for the last of a stop.
        gap_mps = abs(command.speed_mps) - self._gear * speed_mps
        lag_s = max(self.delays.lag_s, 2 * step_s)
        self._push_mps2 = clip(self._gain * gap_mps / lag_s, _SPEED_LOOP_LIMIT_MPS2)
        if command.speed_mps == 0:
            creeping = math.fabs(speed_mps) < 0.3
            self._push_mps2 = -_PARKED_MPS2 if creeping else -abs(self._push_mps2) - 1.0
