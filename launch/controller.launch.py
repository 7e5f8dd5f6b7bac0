"""The estimator and the controller, for your own car and planner, or for a known stack."""

from fasnmpc_ros.bringup import graph
from fasnmpc_ros.bringup.launching import (
    AUTOWARE_TOPICS,
    INPUT_TOPICS,
    description,
    remappings,
    topic_arguments,
)
from fasnmpc_ros.bringup.presets import PRESETS
from fasnmpc_ros.settings.parameters import Settings

TOPICS = (
    *INPUT_TOPICS, "speed_limit", "tf", "tf_static", "command", "cmd_vel",
    "ackermann_command",
)  # fmt: skip
ARGUMENTS = {
    "preset": ("", f"Parameters and topics for one of {', '.join(PRESETS)}"),
    **topic_arguments((*TOPICS, *AUTOWARE_TOPICS)),
}


def nodes(given, values):
    topics = remappings(given, (*TOPICS, *AUTOWARE_TOPICS))
    if given["preset"]:
        return graph.stack(given["preset"], values, topics)
    return graph.tracker(Settings().updated(values), topics, values)


def generate_launch_description():
    return description(nodes, ARGUMENTS, ("estimator",))
