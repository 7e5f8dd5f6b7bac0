"""Turns a graph of `graph.py` into a launch description."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

from launch.actions import DeclareLaunchArgument, OpaqueFunction, Shutdown
from launch_ros.actions import Node

from fasnmpc_ros.bringup.graph import NodeSpec
from fasnmpc_ros.errors import InputError
from fasnmpc_ros.resources import share_dir
from fasnmpc_ros.settings.files import read_parameters, typed
from fasnmpc_ros.settings.parameters import SHORTCUTS, SPECS
from launch import LaunchDescription

Arguments = Mapping[str, tuple[str, str]]  # default and description, by name
# Takes the launch arguments and the parameter values; returns nodes and any other actions.
Builder = Callable[[Mapping[str, str], dict[str, Any]], list[Any]]

_COMMON = {
    "params": ("", "A ROS parameter file, or suv, bus or car_1_10"),
    "namespace": ("", "Namespace of the nodes"),
    "use_sim_time": ("", "Follow /clock; by default only with a simulator's preset"),
    "rviz": ("false", "Also start RViz"),
}
INPUT_TOPICS = "imu", "joint_states", "odom", "pose", "velocity", "trajectory", "path", "grip_hint"
AUTOWARE_TOPICS = (
    "autoware_trajectory", "steering_report", "velocity_report", "operation_mode", "control_cmd",
    "predicted_trajectory",
)  # fmt: skip
_GLOBAL_TOPICS = "tf", "tf_static"


def topic_arguments(names: Iterable[str]) -> Arguments:
    return {name: ("", f"Topic for {name}, if not that name or the preset's") for name in names}


def remappings(given: Mapping[str, str], names: Iterable[str]) -> dict[str, str]:
    return {
        f"/{name}" if name in _GLOBAL_TOPICS else name: given[name] for name in names if given[name]
    }


def description(build: Builder, arguments: Arguments, shortcuts: tuple[str, ...] = ()) -> Any:
    """Any parameter can be given as an argument too, as in vehicle.mass_kg:=1500."""
    declared = {
        **_COMMON,
        **arguments,
        **{name: ("", SPECS[SHORTCUTS[name]].description) for name in shortcuts},
    }

    def actions(context: Any) -> list[Any]:
        given = dict(context.launch_configurations)
        values = read_parameters(given["params"]) if given["params"] else {}
        groups = {name.partition(".")[0] for name in SPECS}
        texts = {
            name: text
            for name, text in given.items()
            if "." in name and name.partition(".")[0] in groups
        }
        texts |= {SHORTCUTS[name]: given[name] for name in shortcuts if given[name]}
        values |= {name: typed(name, text) for name, text in texts.items()}
        items = [
            _node(item, given) if isinstance(item, NodeSpec) else item
            for item in build(given, values)
        ]
        if flag(given, "rviz"):
            config = str(share_dir() / "config" / "tracker.rviz")
            items.append(
                Node(
                    package="rviz2",
                    executable="rviz2",
                    namespace=given["namespace"],
                    arguments=["-d", config],
                )
            )
        return items

    return LaunchDescription(
        [
            *(
                DeclareLaunchArgument(name, default_value=default, description=text)
                for name, (default, text) in declared.items()
            ),
            OpaqueFunction(function=actions),
        ]
    )


def flag(given: Mapping[str, str], name: str) -> bool:
    if given[name].lower() not in ("true", "false", "1", "0"):
        raise InputError(f"{name} must be true or false, not {given[name]!r}")
    return given[name].lower() in ("true", "1")


def _node(spec: NodeSpec, given: Mapping[str, str]) -> Any:
    # The controller stops the car without an estimator, and drives on once that is back.
    on_exit: dict[str, Any] = (
        {"respawn": True, "respawn_delay": 1.0}
        if spec.executable == "estimator"
        else {"on_exit": Shutdown()}
    )
    sim_time = flag(given, "use_sim_time") if given["use_sim_time"] else spec.sim_time
    return Node(
        package="fasnmpc_ros",
        executable=spec.executable,
        namespace=given["namespace"],
        output="screen",
        parameters=[{**spec.parameters, "use_sim_time": sim_time}],
        remappings=[(ours, theirs) for ours, theirs in spec.remappings.items() if ours != theirs],
        **on_exit,
    )
