"""The estimator and the controller in the place of Autoware's trajectory follower."""

from fasnmpc_ros.bringup import graph
from fasnmpc_ros.bringup.launching import AUTOWARE_TOPICS, description, remappings, topic_arguments

TOPICS = "imu", "odom", *AUTOWARE_TOPICS
ARGUMENTS = {"namespace": ("fasnmpc", "Namespace of the nodes"), **topic_arguments(TOPICS)}


def nodes(given, values):
    return graph.autoware(values, remappings(given, TOPICS))


def generate_launch_description():
    return description(nodes, ARGUMENTS, ("estimator",))
