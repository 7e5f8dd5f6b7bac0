"""Sensor messages, from rclpy or from a bag, into samples."""

import math
from collections.abc import Callable, Sequence
from typing import Any

from fasnmpc_ros.messages.stamps import seconds, yaw_of
from fasnmpc_ros.model.signals import (
    ImuSample,
    PoseSample,
    Sample,
    SpeedSample,
    SteeringSample,
    WheelSample,
    YawRateSample,
)
from fasnmpc_ros.settings.sensors import SensorsSettings

# The message types that can serve as each input, best first.
INPUT_TYPES = {
    "imu": ("sensor_msgs/msg/Imu",),
    "joint_states": ("sensor_msgs/msg/JointState",),
    "steering": ("autoware_vehicle_msgs/msg/SteeringReport",),
    "velocity": (
        "autoware_vehicle_msgs/msg/VelocityReport",
        "geometry_msgs/msg/TwistStamped",
        "geometry_msgs/msg/TwistWithCovarianceStamped",
    ),
    "odom": (
        "nav_msgs/msg/Odometry",
        "geometry_msgs/msg/PoseWithCovarianceStamped",
        "geometry_msgs/msg/PoseStamped",
    ),
}

Converter = Callable[[Any, float], Sequence[Sample | YawRateSample]]


def stamp_of(message: Any) -> float:
    """0 if the message has no stamp, or its sender left it empty."""
    stamp = getattr(getattr(message, "header", message), "stamp", None)
    return 0.0 if stamp is None else seconds(stamp)


class SensorReader:
    """`converter(type)(message, stamp_s)` gives the samples in a message."""

    def __init__(self, settings: SensorsSettings) -> None:
        self._wanted = (
            settings.steering_joints,
            settings.front_wheel_joints,
            settings.rear_wheel_joints,
        )
        self._names: Sequence[str] = ()
        self._indices: list[list[int]] = [[], [], []]
        self._joints_seen: set[str] = set()
        self._imu_problem = ""
        self._steering_seen = settings.steering_source != "measured"  # then none is missed
        self._takes_yaw_rate = settings.imu_source == "odom"

    def converter(self, message_type: str) -> Converter:
        converters: dict[str, Converter] = {
            "Imu": self._imu,
            "JointState": self._joints,
            "SteeringReport": lambda m, t: [SteeringSample(t, m.steering_tire_angle)],
            "VelocityReport": lambda m, t: [SpeedSample(t, m.longitudinal_velocity)],
            "TwistStamped": lambda m, t: [SpeedSample(t, m.twist.linear.x)],
            "TwistWithCovarianceStamped": lambda m, t: [SpeedSample(t, m.twist.twist.linear.x)],
            "Odometry": self._odometry,
            "PoseWithCovarianceStamped": lambda m, t: [_pose(t, m.pose.pose, m.pose.covariance)],
            "PoseStamped": lambda m, t: [_pose(t, m.pose, [0.0] * 36)],
        }
        return converters[message_type.rpartition("/")[2]]

    def problems(self, steering_elsewhere: bool) -> list[str]:
        found = [self._imu_problem] if self._imu_problem else []
        if self._joints_seen and not (self._steering_seen or steering_elsewhere):
            found.append(
                f"no position of the steering joint {', '.join(self._wanted[0])} was seen; the "
                f"joints are {', '.join(sorted(self._joints_seen))}. Set sensors.steering_joints"
            )
        return found

    def _imu(self, message: Any, stamp_s: float) -> list[Sample]:
        a, w = message.linear_acceleration, message.angular_velocity
        self._imu_problem = ""
        if -1 in (
            message.linear_acceleration_covariance[0],
            message.angular_velocity_covariance[0],
        ):
            self._imu_problem = (
                "the IMU marks its acceleration or its rates as absent (covariance -1)"
            )
            return []
        return [ImuSample(stamp_s, (a.x, a.y, a.z), (w.x, w.y, w.z))]

    def _odometry(self, message: Any, stamp_s: float) -> list[PoseSample | YawRateSample]:
        pose = _pose(stamp_s, message.pose.pose, message.pose.covariance, message.twist)
        if self._takes_yaw_rate and message.twist.covariance[0] != -1:
            return [YawRateSample(stamp_s, message.twist.twist.angular.z), pose]
        return [pose]

    def _joints(self, message: Any, stamp_s: float) -> list[Sample]:
        names = message.name
        if names != self._names:
            self._names = names
            self._indices = [
                [i for i, n in enumerate(names) if n in group] for group in self._wanted
            ]
            if len(self._joints_seen) < 50:
                self._joints_seen.update(names)
        steering, front, rear = self._indices
        samples: list[Sample] = []
        if steering and steering[-1] < len(message.position):
            self._steering_seen = True
            samples.append(SteeringSample(stamp_s, _mean(message.position, steering)))
        if (front or rear) and max(front + rear) < len(message.velocity):
            speeds = message.velocity
            samples.append(WheelSample(stamp_s, _mean(speeds, front), _mean(speeds, rear)))
        return samples


def _mean(values: Sequence[float], indices: list[int]) -> float:
    if len(indices) == 1:
        return float(values[indices[0]])
    return sum(float(values[i]) for i in indices) / len(indices) if indices else math.nan


def stated_stds(covariance: Sequence[float]) -> tuple[float, float]:
    """Of position and heading, from a ROS covariance. Each is 0 if it is not stated."""
    position_m, heading_rad = (
        math.sqrt(variance) if 0 < variance < 1e12 else 0.0
        for variance in ((float(covariance[0]) + float(covariance[7])) / 2, covariance[35])
    )
    return position_m, heading_rad


def _pose(stamp_s: float, pose: Any, covariance: Sequence[float], twist: Any = None) -> PoseSample:
    """The twist's lateral speed is left out: most stacks fill it with a constant 0."""
    absent = twist is None or twist.covariance[0] == -1
    return PoseSample(
        stamp_s, pose.position.x, pose.position.y, yaw_of(pose.orientation),
        *stated_stds(covariance), math.nan if absent else twist.twist.linear.x,
    )  # fmt: skip
