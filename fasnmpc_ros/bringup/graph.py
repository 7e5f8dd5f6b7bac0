"""Which nodes run, with what parameters and topics, for launch files and demo alike."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from fasnmpc_ros.settings.parameters import SPECS, Settings
from fasnmpc_ros.settings.schema import ros_value

_AUTOWARE_TOPICS = {
    "imu": "/sensing/imu/imu_data",
    "odom": "/localization/kinematic_state",
    "steering_report": "/vehicle/status/steering_status",
    "velocity_report": "/vehicle/status/velocity_status",
    "autoware_trajectory": "/planning/trajectory",
    "control_cmd": "/control/trajectory_follower/control_cmd",
    "predicted_trajectory": "/control/trajectory_follower/lateral/predicted_trajectory",
}
_OUTPUTS = "command", "ackermann_command", "control_cmd", "predicted_trajectory"


class NodeSpec(NamedTuple):
    executable: str
    parameters: dict[str, Any]
    remappings: Mapping[str, str]


def tracker(settings: Settings, topics: Mapping[str, str] | None = None) -> list[NodeSpec]:
    return [NodeSpec(name, _changed(settings), topics or {}) for name in ("estimator", "snmpc")]


def simulation(settings: Settings) -> list[NodeSpec]:
    estimator, snmpc = tracker(settings)
    if settings.sim.known_tires != "none":
        snmpc = snmpc._replace(
            remappings={"state": "ground_truth/state", "friction": "known_friction"}
        )
    return [estimator, snmpc, NodeSpec("vehicle_sim", _changed(settings), {})]


def autoware(values: Mapping[str, Any]) -> list[NodeSpec]:
    """Autoware's conventions and default steering delays, unless `values` says otherwise."""
    implied = {
        "ros.autoware": True,
        "vehicle.base_link_to_cog_m": Settings().updated(values).vehicle.cog_to_rear_m,
        "actuators.dead_time_s": 0.24,
        "actuators.steering_lag_s": 0.27,
        # Its filter has no lateral speed, so the heading that it reports leans toward the course.
        "estimator.sideslip_from_pose": False,
    }
    return tracker(Settings().updated({**implied, **values}), _AUTOWARE_TOPICS)


def replay(settings: Settings, topics: Mapping[str, str], shadow: bool) -> list[NodeSpec]:
    """Our outputs go under replay/, apart from recorded ones and from any real actuator."""
    ours = (
        "state",
        "state_detail",
        "friction",
        "status",
        "prediction",
        "predicted_path",
        "markers",
        *_OUTPUTS,
    )
    nodes = tracker(settings, {**topics, **{name: f"replay/{name}" for name in ours}})
    return nodes if shadow else nodes[:1]


def _changed(settings: Settings) -> dict[str, Any]:
    return {name: ros_value(v) for name, v in settings.values().items() if v != SPECS[name].default}
