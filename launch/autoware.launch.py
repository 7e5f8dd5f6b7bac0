"""The estimator and the controller in the place of Autoware's trajectory follower."""

from fasnmpc_ros.bringup import graph
from fasnmpc_ros.bringup.launching import description


def generate_launch_description():
    arguments = {"namespace": ("fasnmpc", "Namespace of the nodes")}
    return description(lambda given, values: graph.autoware(values), arguments, ("estimator",))
