"""Nav2's messages."""

import cmath
import math
from typing import Any

import numpy as np

from fasnmpc_ros.errors import InputError
from fasnmpc_ros.messages.frames import Planar
from fasnmpc_ros.messages.stamps import set_pose
from fasnmpc_ros.model.progress import Progress
from fasnmpc_ros.model.trajectory import Trajectory


def speed_limit_from(message: Any) -> tuple[float, float]:
    """The limit in m/s, and the share of the reference's speed. To Nav2, 0 means no limit."""
    value = message.speed_limit
    if not value >= 0:
        raise InputError(f"speed_limit must not be negative, and is {value}")
    if value == 0:
        return math.inf, 1.0
    return (math.inf, min(value / 100, 1.0)) if message.percentage else (value, 1.0)


def fill_feedback(
    message: Any, header: Any, progress: Progress, path: Trajectory, car: Planar, speed_mps: float
) -> Any:
    """Up to Kilted it has two numbers, and from Lyrical on a TrackingFeedback."""
    if not hasattr(message, "tracking_feedback"):
        message.distance_to_goal = float(progress.distance_left_m)
        message.speed = abs(float(speed_mps))
        return message
    edges = np.diff(path.points)
    ends_m = np.abs(edges).cumsum()
    index = min(int(ends_m.searchsorted(ends_m[-1] - progress.distance_left_m)), len(edges) - 1)
    tracking = message.tracking_feedback
    tracking.header = tracking.robot_pose.header = header
    set_pose(tracking.robot_pose.pose, car.shift.real, car.shift.imag, car.yaw_rad)
    tracking.position_tracking_error = float(progress.path_error_m)
    tracking.heading_tracking_error = cmath.phase(edges[index] * cmath.rect(1, -car.yaw_rad))
    tracking.current_path_index = index
    tracking.distance_to_goal = float(abs(path.points[-1] - car.shift))
    tracking.speed = abs(float(speed_mps))
    tracking.remaining_path_length = float(progress.distance_left_m)
    return message
