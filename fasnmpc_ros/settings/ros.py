"""Frames, and the optional topics."""

from dataclasses import dataclass

from fasnmpc_ros.settings.schema import Group, parameter


@dataclass(frozen=True)
class RosSettings(Group):
    map_frame: str = parameter("map", "Frame of the simulator, and of poses that name none")
    base_frame: str = parameter("base_link", "Frame of the car")
    latched_reference: bool = parameter(
        False, "Subscribe to references transient-local, to hear one sent before the start"
    )
    ackermann: bool = parameter(False, "Also publish AckermannDriveStamped")
    autoware: bool = parameter(False, "Also take and publish Autoware's messages")
