"""ROS times and orientations as plain numbers."""

import math
from typing import Any


def seconds(stamp: Any) -> float:
    return float(stamp.sec + 1e-9 * stamp.nanosec)


def split_stamp(time_s: float) -> tuple[int, int]:
    """Seconds and nanoseconds, to the microsecond: a float near 1e9 s holds no more."""
    whole, microseconds = divmod(round(time_s * 1e6), 1_000_000)
    return whole, 1000 * microseconds


def set_stamp(stamp: Any, time_s: float) -> None:
    """Fill a Time or a Duration."""
    stamp.sec, stamp.nanosec = split_stamp(time_s)


def yaw_of(q: Any) -> float:
    """NaN for a quaternion of zeros, which some drivers send before their first fix."""
    w, x, y, z = q.w, q.x, q.y, q.z
    if not (w or x or y or z):
        return math.nan
    return math.atan2(2 * (w * z + x * y), w * w + x * x - y * y - z * z)


def set_pose(pose: Any, x_m: float, y_m: float, yaw_rad: float) -> None:
    pose.position.x, pose.position.y = x_m, y_m
    pose.orientation.z, pose.orientation.w = math.sin(yaw_rad / 2), math.cos(yaw_rad / 2)
