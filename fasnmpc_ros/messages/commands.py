"""Our command as the messages of Ackermann stacks and of Autoware."""

from typing import Any

from fasnmpc_ros.messages.stamps import set_stamp
from fasnmpc_ros.model.horizon import FORWARD, REVERSE
from fasnmpc_ros.model.signals import Command
from fasnmpc_ros.settings.parameters import Settings

# A speed loop that is given the speed of 50 ms from now would hardly notice any difference.
_SPEED_LEAD_S = 0.5
_LEAST_RATE_RADPS, _LEAST_ACCEL_MPS2 = 0.01, 0.05


def fill_ackermann(message: Any, command: Command, settings: Settings) -> Any:
    """Its rate and acceleration are unsigned limits, and 0 would mean as fast as possible."""
    set_stamp(message.header.stamp, command.stamp_s)
    drive, vehicle = message.drive, settings.vehicle
    drive.steering_angle = float(command.steering_rad)
    rate_radps = max(abs(command.steering_rate_radps), _LEAST_RATE_RADPS)
    lagging = settings.actuators.steering_lag_s > 0  # then the target alone shapes the motion
    drive.steering_angle_velocity = float(
        vehicle.max_steering_rate_radps if lagging else rate_radps
    )
    drive.speed = float(_speed_to_send_mps(command, settings))
    accel_mps2 = abs(command.acceleration_mps2)
    if settings.actuators.drive == "speed":  # the speed is shaped already, and must not be held up
        limits = settings.controller
        accel_mps2 = max(limits.max_acceleration_mps2, limits.max_deceleration_mps2)
    drive.acceleration = float(max(accel_mps2, _LEAST_ACCEL_MPS2))
    return message


def _speed_to_send_mps(command: Command, settings: Settings) -> float:
    """Unless the car is declared to take a speed, it gets the speed of a moment ahead."""
    if settings.actuators.drive == "speed":
        return command.speed_mps
    gear = _gear(command)
    speed_mps = gear * (command.speed_mps + _SPEED_LEAD_S * command.acceleration_mps2)
    top_mps = max(settings.vehicle.max_speed_mps, abs(command.speed_mps))
    return gear * min(max(speed_mps, 0.0), top_mps)


def _gear(command: Command) -> int:
    return REVERSE if command.speed_mps < 0 else FORWARD


def fill_autoware_control(message: Any, command: Command, settings: Settings) -> Any:
    lateral, longitudinal = message.lateral, message.longitudinal
    due_s = command.stamp_s + settings.actuators.dead_time_s + settings.controller.period_s
    for part in (message, lateral, longitudinal):
        set_stamp(part.stamp, command.stamp_s)
        set_stamp(part.control_time, due_s)
    lateral.steering_tire_angle = float(command.steering_rad)
    lateral.steering_tire_rotation_rate = float(command.steering_rate_radps)
    longitudinal.velocity = float(command.speed_mps)
    # Autoware counts it along the direction of travel, so negative brakes in either gear.
    longitudinal.acceleration = float(_gear(command) * command.acceleration_mps2)
    lateral.is_defined_steering_tire_rotation_rate = longitudinal.is_defined_acceleration = True
    return message
