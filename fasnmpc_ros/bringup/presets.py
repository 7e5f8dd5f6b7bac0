"""The parameters and topics that fit each known stack. docs/stacks.md gives the reasons."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from fasnmpc_ros.errors import InputError
from fasnmpc_ros.settings.files import read_parameters
from fasnmpc_ros.settings.parameters import Settings


class Preset(NamedTuple):
    values: Mapping[str, Any]
    topics: Mapping[str, str]
    vehicle: str = ""  # one of our vehicle files
    rear_axle: bool = True  # whether that is what its poses describe, or the centre of gravity
    sim_time: bool = False
    unstamped_on: tuple[str, ...] = ()  # the distributions on which it takes a plain Twist


_ODOMETRY_ONLY = {"sensors.steering_source": "command", "sensors.imu_source": "odom"}
_TAKES_TWIST = {**_ODOMETRY_ONLY, "ros.twist": True, "actuators.drive": "speed"}
_F1TENTH = {"ros.ackermann": True, "actuators.drive": "speed", "actuators.drive_lag_s": 0.2}
_F1TENTH_CAR = {
    **_F1TENTH,
    **_ODOMETRY_ONLY,
    "controller.delay_margin_s": 0.05,  # a real servo's delays are not known at first
    "ros.stop_until_state": True,  # vesc_to_odom is silent until the servo has had a command
    # Ready for sensors.imu_source: imu. The IMU names no frame, so its mounting is unknown.
    "sensors.accel_unit": "g",
    "sensors.gyro_unit": "deg/s",
}
_F1TENTH_TOPICS = {"imu": "/sensors/imu/raw", "ackermann_command": "/drive"}
_NAV2 = {**_TAKES_TWIST, "reference.path_speed_mps": 1.0}
_NAV2_UNSTAMPED_ON = "humble", "iron", "jazzy"
_STEERING_CONTROLLER = "/ackermann_steering_controller"
_CARLA_CAR = "/carla/ego_vehicle"

PRESETS = {
    "autoware": Preset(
        {
            "ros.autoware": True,
            "ros.imu_frame": "tamagawa/imu_link",
            "actuators.dead_time_s": 0.24,
            "actuators.steering_lag_s": 0.27,
            "actuators.drive": "acceleration",
            "actuators.drive_dead_time_s": 0.1,
            "actuators.drive_lag_s": 0.1,
            "actuators.hold_mps2": 3.4,
            "actuators.max_lateral_jerk_mps3": 7.0,
            "actuators.max_lateral_acceleration_mps2": 5.0,
            "actuators.max_jerk_mps3": 5.0,
            "reference.streams": True,
            # Its filter has no lateral speed, so its heading leans toward the course.
            "estimator.sideslip_from_pose": False,
        },
        {
            "imu": "/sensing/imu/imu_data",
            "odom": "/localization/kinematic_state",
            "steering_report": "/vehicle/status/steering_status",
            "velocity_report": "/vehicle/status/velocity_status",
            "autoware_trajectory": "/planning/trajectory",
            "operation_mode": "/system/operation_mode/state",
            "control_cmd": "/control/trajectory_follower/control_cmd",
            "predicted_trajectory": "/control/trajectory_follower/lateral/predicted_trajectory",
        },
    ),
    "f1tenth": Preset(_F1TENTH_CAR, {**_F1TENTH_TOPICS, "odom": "/odom"}, vehicle="car_1_10"),
    "f1tenth_pf": Preset(
        # Its twist is the VESC's speed, whose sign differs from car to car, and no yaw rate.
        {**_F1TENTH_CAR, "ros.odom_child_frame": "laser", "ros.odom_speed": "ignored"},
        {**_F1TENTH_TOPICS, "odom": "/pf/pose/odom"},
        vehicle="car_1_10",
    ),
    "f1tenth_gym": Preset(
        {
            **_F1TENTH,
            **_ODOMETRY_ONLY,
            "ros.base_frame": "ego_racecar/base_link",
            "reference.simulated_road": True,  # it runs on the system's clock
            # The simulator's steering is 0.02 s late and has no lag. Told just that, the loop rings
            # if messages add 0.01 s. These were fitted on race lines, with 0 to 0.02 s added.
            "actuators.dead_time_s": 0.03,
            "actuators.steering_lag_s": 0.02,
            "actuators.learn_delays": False,
            "controller.delay_margin_s": 0.01,
            # Race lines pass within 3 cm of the walls, and the pose is exact.
            "controller.state_weights": [1.0, 1000.0, 1.0, 0.1, 0.0, 0.0],
            # Its servo hunts by 0.03 rad about any command. A softer loop only tracks worse.
            "controller.watch_oscillation": False,
            # The simulator's own figures, whose tires are linear.
            "vehicle.front_stiffness_per_rad": 4.95,
            "vehicle.rear_stiffness_per_rad": 5.72,
            "vehicle.dry_peak_friction": 2.2,
            "estimator.surface_change_rate_hz": 0.001,  # its road is the same everywhere
        },
        {"odom": "/ego_racecar/odom", "ackermann_command": "/drive"},
        vehicle="car_1_10",
        rear_axle=False,
    ),
    "ros2_control": Preset(
        {**_TAKES_TWIST, "actuators.drive_lag_s": 0.2},
        {
            "odom": f"{_STEERING_CONTROLLER}/odometry",
            "joint_states": "/joint_states",
            "cmd_vel": f"{_STEERING_CONTROLLER}/reference",
        },
        unstamped_on=("humble",),
    ),
    "gazebo": Preset(
        {
            **_TAKES_TWIST,
            "ros.stamped": False,
            "actuators.drive_lag_s": 0.1,
            "actuators.steering_lag_s": 1.0,  # one over the plugin's steer_p_gain
        },
        {"odom": "/odom", "cmd_vel": "/cmd_vel"},
        sim_time=True,
    ),
    "carla": Preset(
        {
            "sensors.steering_source": "command",
            "ros.base_frame": "ego_vehicle",
            "ros.latched_reference": True,
            "ros.ackermann": True,
            "ros.stamped": False,
            "ros.ackermann_acceleration": "signed",
            "actuators.drive": "acceleration",
            "actuators.drive_lag_s": 0.4,
        },
        {
            "imu": f"{_CARLA_CAR}/imu",
            "odom": f"{_CARLA_CAR}/odometry",
            "path": f"{_CARLA_CAR}/waypoints",
            "ackermann_command": f"{_CARLA_CAR}/ackermann_cmd",
        },
        rear_axle=False,
        sim_time=True,
    ),
    "nav2": Preset(
        {**_NAV2, "reference.quiet_near_goal_m": 5.0},
        {"odom": "/odom", "path": "/plan", "cmd_vel": "/cmd_vel"},
        unstamped_on=_NAV2_UNSTAMPED_ON,
    ),
    "nav2_action": Preset(
        {**_NAV2, "ros.follow_path": "/follow_path", "ros.silent_at_goal": True},
        {"odom": "/odom", "speed_limit": "/speed_limit", "cmd_vel": "/cmd_vel"},
        unstamped_on=_NAV2_UNSTAMPED_ON,
    ),
}


def preset_named(name: str) -> Preset:
    if name not in PRESETS:
        raise InputError(f"unknown preset {name!r}; there are {', '.join(PRESETS)}")
    return PRESETS[name]


def resolved(
    name: str, values: Mapping[str, Any], distribution: str
) -> tuple[dict[str, Any], dict[str, str]]:
    """A preset's parameters and topics. Whatever `values` names wins over what is implied."""
    preset = preset_named(name)
    implied = {**(read_parameters(preset.vehicle) if preset.vehicle else {}), **preset.values}
    if distribution in preset.unstamped_on:
        implied["ros.stamped"] = False
    settings = Settings().updated({**implied, **values})
    if preset.rear_axle:
        implied["vehicle.base_link_to_cog_m"] = settings.vehicle.cog_to_rear_m
    topics = dict(preset.topics)
    if name == "ros2_control" and not settings.ros.stamped:
        topics["cmd_vel"] += "_unstamped"
    return {**implied, **values}, topics
