"""The estimator and the controller, for your own car and planner."""

from fasnmpc_ros.bringup import graph
from fasnmpc_ros.bringup.launching import INPUT_TOPICS, description
from fasnmpc_ros.settings.parameters import Settings

TOPICS = {
    **INPUT_TOPICS,
    **{name: (name, f"Topic to use for {name}") for name in ("command", "ackermann_command")},
}


def nodes(given, values):
    return graph.tracker(Settings().updated(values), {name: given[name] for name in TOPICS})


def generate_launch_description():
    return description(nodes, TOPICS, ("estimator",))
