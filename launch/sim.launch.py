"""The estimator, the controller and the simulated vehicle."""

from fasnmpc_ros.bringup import graph
from fasnmpc_ros.bringup.launching import description, flag
from fasnmpc_ros.simulation.presets import (
    CONTROLLERS,
    DEFAULT_CONTROLLER,
    LIVE_DEAD_TIME_S,
    scenario,
)

ARGUMENTS = {
    "controller": (DEFAULT_CONTROLLER, f"One of {', '.join(CONTROLLERS)}"),
    "planner": ("false", "Wait at rest for your own planner's trajectory"),
}


def nodes(given, values):
    if flag(given, "planner"):
        values = {"sim.publish_trajectory": False, "sim.start_from_rest": True, **values}
    return graph.simulation(scenario(given["controller"], values, LIVE_DEAD_TIME_S))


def generate_launch_description():
    shortcuts = "speed", "seed", "conditions", "plant", "track", "surface", "dead_time"
    return description(nodes, ARGUMENTS, shortcuts)
