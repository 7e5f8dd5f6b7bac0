"""An example planner: a slalom along X, driven as fast as the friction message allows."""

import math
from typing import Any

import numpy as np
from nav_msgs.msg import Odometry
from rclpy.node import Node
from rclpy.qos import qos_profile_sensor_data

from fasnmpc_ros.msg import Friction, Trajectory
from fasnmpc_ros.nodes.process import run_node

TOP_SPEED_MPS, AMPLITUDE_M, WAVELENGTH_M = 19.0, 1.75, 80.0
MAX_CURVATURE_PER_M = AMPLITUDE_M * (math.tau / WAVELENGTH_M) ** 2
GRIP_USAGE, LEAST_FRICTION = 0.6, 0.15


class ExamplePlanner(Node):
    def __init__(self) -> None:
        super().__init__("example_planner")
        self._odom: Any = None
        self._friction = LEAST_FRICTION
        self._publisher = self.create_publisher(Trajectory, "trajectory", 1)
        self.create_subscription(Odometry, "odom", self._on_odom, qos_profile_sensor_data)
        self.create_subscription(Friction, "friction", self._on_friction, qos_profile_sensor_data)
        self.create_timer(0.1, self._plan)

    def _on_odom(self, message: Any) -> None:
        self._odom = message

    def _on_friction(self, message: Any) -> None:
        """The weaker axle's lower bound. An unknown road is no special case: its band is wide."""
        lowest = min(message.usable - 1.64 * message.usable_std)
        self._friction += 0.02 * (max(lowest, LEAST_FRICTION) - self._friction)

    def _plan(self) -> None:
        if self._odom is None:
            return
        x_m = round(self._odom.pose.pose.position.x) + np.arange(-10.0, 150.0)
        y_m = AMPLITUDE_M * (1 - np.cos(math.tau * x_m / WAVELENGTH_M))
        speed_mps = math.sqrt(GRIP_USAGE * self._friction * 9.81 / MAX_CURVATURE_PER_M)
        speeds = [min(speed_mps, TOP_SPEED_MPS)] * len(x_m)
        message = Trajectory(
            header=self._odom.header, x_m=x_m.tolist(), y_m=y_m.tolist(), speed_mps=speeds
        )
        self._publisher.publish(message)


def main() -> int:
    return run_node(ExamplePlanner)


if __name__ == "__main__":
    raise SystemExit(main())
