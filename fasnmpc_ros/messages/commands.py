"""Our command as the messages that other stacks take, each in its receiver's meaning."""

import math
from typing import Any

from fasnmpc_ros.messages.stamps import set_stamp
from fasnmpc_ros.model.horizon import FORWARD, LEAST_MOVING_MPS, REVERSE
from fasnmpc_ros.model.signals import Command
from fasnmpc_ros.settings.parameters import Settings

# A speed loop that is given the speed of 50 ms from now would hardly notice any difference.
_SPEED_LEAD_S = 0.5
_LEAST_RATE_RADPS, _LEAST_ACCEL_MPS2 = 0.01, 0.05


def fill_twist(message: Any, command: Command, settings: Settings) -> Any:
    """A Twist or a TwistStamped, whose receiver steers by atan(wheelbase * yaw rate / speed)."""
    twist = _body(message, "twist", command)
    speed_mps = command.speed_mps
    if speed_mps == 0 and command.steering_rate_radps != 0:
        speed_mps = LEAST_MOVING_MPS  # at a speed of 0, no angle can be expressed
    twist.linear.x = float(speed_mps)
    twist.angular.z = speed_mps * math.tan(command.steering_rad) / settings.vehicle.wheelbase_m
    return message


def fill_ackermann(message: Any, command: Command, settings: Settings) -> Any:
    """With or without a stamp. Its rate is an unsigned limit, and 0 means as fast as possible."""
    drive, vehicle = _body(message, "drive", command), settings.vehicle
    drive.steering_angle = float(command.steering_rad)
    rate_radps = max(abs(command.steering_rate_radps), _LEAST_RATE_RADPS)
    lagging = settings.actuators.steering_lag_s > 0  # then the target alone shapes the motion
    drive.steering_angle_velocity = float(
        vehicle.max_steering_rate_radps if lagging else rate_radps
    )
    speed_mps = _speed_to_send_mps(command, settings)
    if settings.ros.ackermann_acceleration == "limit":
        drive.speed = float(speed_mps)
        drive.acceleration = float(_acceleration_limit_mps2(command, settings))
        return message
    # CARLA brakes fully at a speed of 0, and takes an acceleration of 0 for no limit at all.
    drive.speed = float(_moving_mps(speed_mps, command))
    accel_mps2 = _gear(command) * command.acceleration_mps2
    drive.acceleration = math.copysign(max(abs(accel_mps2), _LEAST_ACCEL_MPS2), accel_mps2)
    return message


def fill_autoware_control(message: Any, command: Command, settings: Settings) -> Any:
    lateral, longitudinal = message.lateral, message.longitudinal
    due_s = command.stamp_s + settings.actuators.dead_time_s + settings.controller.period_s
    for part in (message, lateral, longitudinal):
        set_stamp(part.stamp, command.stamp_s)
        set_stamp(part.control_time, due_s)
    lateral.steering_tire_angle = float(command.steering_rad)
    lateral.steering_tire_rotation_rate = float(command.steering_rate_radps)
    longitudinal.velocity = float(_moving_mps(command.speed_mps, command))
    # Autoware counts it along the direction of travel, so negative brakes in either gear.
    longitudinal.acceleration = float(_gear(command) * command.acceleration_mps2)
    lateral.is_defined_steering_tire_rotation_rate = longitudinal.is_defined_acceleration = True
    return message


def stop_command(stamp_s: float, last: Command, settings: Settings) -> Command:
    """Brakes and holds the steering, and is safe for a car to keep obeying."""
    limit_mps2 = settings.controller.max_deceleration_mps2
    begun_mps2 = -_gear(last) * last.acceleration_mps2
    braking_mps2 = min(max(limit_mps2 / 2, settings.actuators.hold_mps2, begun_mps2), limit_mps2)
    return Command(stamp_s, last.steering_rad, 0.0, 0.0, 0.0, 0.0, -braking_mps2)


def _body(message: Any, field: str, command: Command) -> Any:
    if not hasattr(message, "header"):
        return message
    set_stamp(message.header.stamp, command.stamp_s)
    return getattr(message, field)


def _acceleration_limit_mps2(command: Command, settings: Settings) -> float:
    if settings.actuators.drive == "speed":  # the speed is shaped already, and must not be held up
        limits = settings.controller
        return max(limits.max_acceleration_mps2, limits.max_deceleration_mps2)
    return max(abs(command.acceleration_mps2), _LEAST_ACCEL_MPS2)


def _speed_to_send_mps(command: Command, settings: Settings) -> float:
    """Unless the car is declared to take a speed, it gets the speed of a moment ahead."""
    if settings.actuators.drive == "speed":
        return command.speed_mps
    gear = _gear(command)
    speed_mps = gear * (command.speed_mps + _SPEED_LEAD_S * command.acceleration_mps2)
    top_mps = max(settings.vehicle.max_speed_mps, abs(command.speed_mps))
    return gear * min(max(speed_mps, 0.0), top_mps)


def _moving_mps(speed_mps: float, command: Command) -> float:
    """Enough of a speed to select the gear, unless the command is to stand."""
    if command.speed_mps == 0 and command.acceleration_mps2 <= 0:
        return 0.0
    return _gear(command) * max(abs(speed_mps), LEAST_MOVING_MPS)


def _gear(command: Command) -> int:
    return REVERSE if command.speed_mps < 0 else FORWARD
