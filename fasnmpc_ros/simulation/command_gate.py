"""The simulated car's true gate, which may differ from what the controller is told."""

import math

from fasnmpc_ros.model.gate import Gate, kinematic_rad_per_mps2
from fasnmpc_ros.model.signals import Command
from fasnmpc_ros.settings.parameters import Settings


class CommandGate:
    def __init__(self, settings: Settings) -> None:
        sim = settings.sim
        given = sim.max_lateral_jerk_mps3, sim.max_lateral_acceleration_mps2, sim.max_jerk_mps3
        pairs = zip(given, Gate.of(settings.actuators), strict=True)
        self._gate = Gate(*(told if true < 0 else true or math.inf for true, told in pairs))
        self._wheelbase_m = settings.vehicle.wheelbase_m
        self._last: tuple[float, float, float] | None = None  # time, steering, acceleration

    def passed(self, command: Command, now_s: float, speed_mps: float) -> Command:
        gear = -1 if command.speed_mps < 0 else 1
        steering_rad, accel_mps2 = command.steering_rad, gear * command.acceleration_mps2
        if self._last is not None and now_s > self._last[0]:
            last_s, last_rad, last_mps2 = self._last
            rad_per_mps2 = kinematic_rad_per_mps2(speed_mps, self._wheelbase_m)
            span_s = now_s - last_s
            steering_rad = self._gate.steering_rad(steering_rad, last_rad, rad_per_mps2, span_s)
            accel_mps2 = self._gate.accel_mps2(accel_mps2, last_mps2, span_s)
        self._last = now_s, steering_rad, accel_mps2
        return command._replace(steering_rad=steering_rad, acceleration_mps2=gear * accel_mps2)
