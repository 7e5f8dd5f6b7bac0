"""The message types that a replay reads: the nodes' sensors, their relatives, and commands."""

import math
from collections.abc import Callable, Sequence
from typing import Any

from fasnmpc_ros.messages.sensors import INPUT_TYPES
from fasnmpc_ros.model.signals import Command, ImuSample

FRAME_TYPES = "can_msgs/msg/Frame", "ros2_socketcan_msgs/msg/FdFrame"
_VESC_IMU = "vesc_msgs/msg/VescImuStamped"


def command(
    stamp_s: float, steering_rad: float, speed_mps: float, accel_mps2: float = math.nan
) -> Command:
    """What another stack commands. The fields that it lacks are NaN."""
    return Command(stamp_s, steering_rad, math.nan, math.nan, math.nan, speed_mps, accel_mps2)


def _own(message: Any, stamp_s: float) -> list[Command]:
    return [Command(stamp_s, *(getattr(message, name) for name in Command._fields[1:]))]


def _autoware(message: Any, stamp_s: float) -> list[Command]:
    lateral, forward = message.lateral, message.longitudinal
    speed_mps = forward.velocity if hasattr(forward, "velocity") else forward.speed
    return [command(stamp_s, lateral.steering_tire_angle, speed_mps, forward.acceleration)]


def _ackermann(message: Any, stamp_s: float) -> list[Command]:
    """Its acceleration is an unsigned limit, not a target."""
    drive = getattr(message, "drive", message)
    return [command(stamp_s, drive.steering_angle, drive.speed)]


def _vesc_imu(message: Any, stamp_s: float) -> list[ImuSample]:
    a, w = message.imu.linear_acceleration, message.imu.angular_velocity
    return [ImuSample(stamp_s, (a.x, a.y, a.z), (w.x, w.y, w.z))]


_COMMANDS = {
    "fasnmpc_ros/msg/Command": _own,
    "autoware_control_msgs/msg/Control": _autoware,
    "autoware_auto_control_msgs/msg/AckermannControlCommand": _autoware,
    "ackermann_msgs/msg/AckermannDriveStamped": _ackermann,
    "ackermann_msgs/msg/AckermannDrive": _ackermann,
}
_RELATIVES = {
    "imu": (_VESC_IMU,),
    "steering": ("autoware_auto_vehicle_msgs/msg/SteeringReport",),
    "velocity": ("autoware_auto_vehicle_msgs/msg/VelocityReport",),
}

# For the types that the nodes' SensorReader does not convert.
CONVERTERS: dict[str, Callable[[Any, float], Sequence[Command | ImuSample]]] = {
    **_COMMANDS,
    _VESC_IMU: _vesc_imu,
}
# The types that can serve as each input, best first.
LOG_TYPES = {
    **{role: (*kinds, *_RELATIVES.get(role, ())) for role, kinds in INPUT_TYPES.items()},
    "command": tuple(_COMMANDS),
}
