"""Plays a bag to the estimator, and optionally to the controller, whose commands go nowhere."""

from pathlib import Path

from launch.actions import ExecuteProcess, Shutdown

from fasnmpc_ros.bringup import graph
from fasnmpc_ros.bringup.launching import INPUT_TOPICS, description, flag
from fasnmpc_ros.errors import InputError
from fasnmpc_ros.settings.parameters import Settings

ARGUMENTS = {
    "bag": ("", "The bag to play; leave it empty to run `ros2 bag play --clock` yourself"),
    "rate": ("1.0", "Speed of playback"),
    "shadow": ("false", "Also run the controller"),
    "use_sim_time": ("true", "Follow the bag's clock"),
    **{name: (f"/{name}", f"Topic to use for {name}") for name in INPUT_TOPICS},
}


def actions(given, values):
    topics = {name: given[name] for name in INPUT_TOPICS}
    nodes = graph.replay(Settings().updated(values), topics, flag(given, "shadow"), values)
    if not given["bag"]:
        return nodes
    bag = Path(given["bag"]).resolve()
    if not bag.exists():
        raise InputError(f"there is no bag at {bag}")
    # The delay lets the nodes start. Only inputs are played, never a recorded command.
    play = [
        "ros2",
        "bag",
        "play",
        str(bag),
        "--clock",
        "100",
        "--delay",
        "3",
        "--rate",
        given["rate"],
    ]
    played = *topics.values(), "/tf", "/tf_static"
    return [
        *nodes,
        ExecuteProcess(cmd=[*play, "--topics", *played], output="screen", on_exit=Shutdown()),
    ]


def generate_launch_description():
    return description(actions, ARGUMENTS, ("estimator",))
