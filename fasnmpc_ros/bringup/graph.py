"""Which nodes run, with what parameters and topics, for launch files and demo alike."""

import os
from collections.abc import Collection, Mapping
from typing import Any, NamedTuple

from fasnmpc_ros.bringup import presets
from fasnmpc_ros.settings.parameters import SPECS, Settings
from fasnmpc_ros.settings.schema import ros_value

_OUTPUTS = (
    "state", "state_detail", "sensor_health", "steering_limits", "wheel_slip", "friction",
    "status", "engaged", "prediction", "predicted_path", "markers", "grip_map", "command",
    "cmd_vel", "ackermann_command",
    "control_cmd", "predicted_trajectory", "progress", "active_trajectory", "cancel", "resume",
)  # fmt: skip


class NodeSpec(NamedTuple):
    executable: str
    parameters: dict[str, Any]
    remappings: Mapping[str, str] = {}
    sim_time: bool = False  # unless the user says otherwise


def tracker(
    settings: Settings, topics: Mapping[str, str] | None = None, given: Collection[str] = ()
) -> list[NodeSpec]:
    """Parameters that are `given` are passed on even at their default, so that they win over TF."""
    return [NodeSpec(n, _changed(settings, given), topics or {}) for n in ("estimator", "snmpc")]


def simulation(settings: Settings) -> list[NodeSpec]:
    settings = settings.updated({"reference.simulated_road": True})
    estimator, snmpc = tracker(settings)
    if settings.sim.known_tires != "none":
        snmpc = snmpc._replace(
            remappings={"state": "ground_truth/state", "friction": "known_friction"}
        )
    return [estimator, snmpc, NodeSpec("vehicle_sim", _changed(settings), {})]


def stack(
    preset: str, values: Mapping[str, Any], topics: Mapping[str, str] | None = None
) -> list[NodeSpec]:
    """The tracker for a known stack, unless `values` and `topics` say otherwise."""
    merged, theirs = presets.resolved(preset, values, os.environ.get("ROS_DISTRO", ""))
    nodes = tracker(Settings().updated(merged), {**theirs, **(topics or {})}, values)
    return [node._replace(sim_time=presets.preset_named(preset).sim_time) for node in nodes]


def autoware(values: Mapping[str, Any], topics: Mapping[str, str] | None = None) -> list[NodeSpec]:
    return stack("autoware", values, topics)


def replay(
    settings: Settings, topics: Mapping[str, str], shadow: bool, given: Collection[str] = ()
) -> list[NodeSpec]:
    """Our outputs go under replay/, apart from recorded ones and from any real actuator."""
    remappings = {**topics, **{name: f"replay/{name}" for name in _OUTPUTS}}
    # Neither a real stack's goals nor the real car's grip map are for the shadow.
    settings = settings.updated({"ros.follow_path": "", "reference.simulated_road": True})
    estimator, snmpc = tracker(settings, remappings, given)
    # The recorded car did not obey the commands of our shadow.
    estimator = estimator._replace(remappings={**remappings, "command": "replay/obeyed_command"})
    return [estimator, snmpc] if shadow else [estimator]


def _changed(settings: Settings, given: Collection[str] = ()) -> dict[str, Any]:
    return {
        name: ros_value(value)
        for name, value in settings.values().items()
        if value != SPECS[name].default or name in given
    }
