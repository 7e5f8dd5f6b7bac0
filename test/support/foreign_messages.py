"""Other projects' messages: the installed ones, or else built from their fields."""

import functools
import importlib
import os

from fasnmpc_ros.logs.known_types import KNOWN_TYPES
from fasnmpc_ros.native.messages import TF2_MSGS, provide


def _lines(kind, names):
    return "".join(f"{kind} {name}\n" for name in names.split())


_TYPES = {
    **KNOWN_TYPES,
    "tf2_msgs/msg/TFMessage": TF2_MSGS[1]["TFMessage"],
    "autoware_planning_msgs/msg/Trajectory": "std_msgs/Header header\nTrajectoryPoint[] points\n",
    "autoware_planning_msgs/msg/TrajectoryPoint": (
        "builtin_interfaces/Duration time_from_start\ngeometry_msgs/Pose pose\n"
        + _lines("float32", "longitudinal_velocity_mps lateral_velocity_mps acceleration_mps2")
        + _lines("float32", "heading_rate_rps front_wheel_angle_rad rear_wheel_angle_rad")
    ),
    "autoware_adapi_v1_msgs/msg/OperationModeState": (
        _lines("uint8", "UNKNOWN=0 STOP=1 AUTONOMOUS=2 LOCAL=3 REMOTE=4")
        + "builtin_interfaces/Time stamp\nuint8 mode\n"
        + _lines("bool", "is_autoware_control_enabled is_in_transition is_stop_mode_available")
        + _lines("bool", "is_autonomous_mode_available is_local_mode_available")
        + _lines("bool", "is_remote_mode_available")
    ),
    "nav2_msgs/msg/SpeedLimit": "std_msgs/Header header\nbool percentage\nfloat64 speed_limit\n",
    "nav2_msgs/action/FollowPath": (
        "nav_msgs/Path path\n"
        + _lines("string", "controller_id goal_checker_id progress_checker_id")
        + "---\n"
        + _lines("uint16", "NONE=0 UNKNOWN=100 TF_ERROR=102 INVALID_PATH=103")
        + _lines("uint16", "FAILED_TO_MAKE_PROGRESS=105 NO_VALID_CONTROL=106")
        + "std_msgs/Empty result\nuint16 error_code\nstring error_msg\n---\n"
        + _lines("float32", "distance_to_goal speed")
    ),
}


@functools.cache
def messages_of(package):
    """Nodes that are started afterwards find the package too."""
    definitions = {
        name.rpartition("/")[2]: text
        for name, text in _TYPES.items()
        if name.startswith(f"{package}/")
    }
    if prefix := provide(package, definitions):
        folders = str(prefix / "lib"), os.environ.get("LD_LIBRARY_PATH")
        os.environ["LD_LIBRARY_PATH"] = os.pathsep.join(filter(None, folders))
    return importlib.import_module(f"{package}.msg")
