"""The estimator and the controller in the place of Autoware's trajectory follower."""

from fasnmpc_ros.nodes import graph
from fasnmpc_ros.nodes.launching import description


def generate_launch_description():
    arguments = {"namespace": ("fasnmpc", "Namespace of the nodes")}
    return description(lambda given, values: graph.autoware(values), arguments, ("estimator",))
