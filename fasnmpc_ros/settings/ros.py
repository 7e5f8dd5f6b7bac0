"""Frames, and the optional topics."""

from dataclasses import dataclass

from fasnmpc_ros.settings.schema import Group, parameter


@dataclass(frozen=True)
class RosSettings(Group):
    map_frame: str = parameter("map", "Frame of the simulator, and of poses that name none")
    base_frame: str = parameter("base_link", "Frame of the car")
    imu_frame: str = parameter(
        "", "Frame at the IMU's place, if its messages are turned into another but not moved"
    )
    odom_child_frame: str = parameter(
        "", "Frame that the odometry describes, if it names none; empty for ros.base_frame"
    )
    odom_speed: str = parameter(
        "used",
        "Ignore the odometry's twist, or undo a negated speed and the pose summed from it",
        choices=("used", "ignored", "negated"),
    )
    transform_timeout_s: float = parameter(
        1.0, "Age at which a transform on /tf is stale; 0 for never", 0.0, 3600.0
    )
    latched_reference: bool = parameter(
        False, "Subscribe to references transient-local, to hear one sent before the start"
    )
    best_effort_reference: bool = parameter(
        False, "Subscribe to references best-effort, for a planner that publishes so"
    )
    twist: bool = parameter(False, "Also publish TwistStamped")
    ackermann: bool = parameter(False, "Also publish AckermannDriveStamped")
    stamped: bool = parameter(True, "If false, those two are a plain Twist and AckermannDrive")
    ackermann_acceleration: str = parameter(
        "limit",
        "Whether the receiver reads that field as a limit, or as a signed target like CARLA",
        choices=("limit", "signed"),
    )
    autoware: bool = parameter(False, "Also take and publish Autoware's messages")
    follow_path: str = parameter(
        "", "Serve Nav2's action under this name, and take no other reference; empty for none"
    )
    goal_tolerance_m: float = parameter(
        0.5, "How near its last pose that action's goal counts as reached", 0.01, 100.0, live=True
    )
    silent_at_goal: bool = parameter(
        False, "Send no commands once the car stands at the goal, or after a cancel"
    )
    stop_until_state: bool = parameter(
        False, "Command a standstill until the first state, for odometry that needs a command"
    )
    realtime_priority: int = parameter(
        0, "Real-time priority of the controller; the estimator takes one less. 0 for none", 0, 99
    )
