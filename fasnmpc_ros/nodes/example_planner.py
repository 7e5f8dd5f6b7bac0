"""An example planner: a slalom along X, driven as fast as the friction message allows.

It also knows of a bridge that may be icy, and tells the controller with a grip hint.
"""

import math
from typing import Any

import numpy as np
from nav_msgs.msg import Odometry
from rclpy.node import Node
from rclpy.qos import qos_profile_sensor_data

from fasnmpc_ros.msg import Friction, GripHint, Trajectory
from fasnmpc_ros.nodes.base import timer_clock
from fasnmpc_ros.nodes.process import run_node

TOP_SPEED_MPS, AMPLITUDE_M, WAVELENGTH_M = 19.0, 1.75, 80.0
MAX_CURVATURE_PER_M = AMPLITUDE_M * (math.tau / WAVELENGTH_M) ** 2
GRIP_USAGE, LEAST_FRICTION = 0.6, 0.15
BRIDGE_X_M, BRIDGE_RADIUS_M = 600.0, 30.0
HINT_EVERY_S = 1.0


class ExamplePlanner(Node):
    def __init__(self) -> None:
        super().__init__("example_planner")
        self._odom: Any = None
        self._friction = LEAST_FRICTION
        self._publisher = self.create_publisher(Trajectory, "trajectory", 1)
        self._hints = self.create_publisher(GripHint, "grip_hint", 1)
        self.create_subscription(Odometry, "odom", self._on_odom, qos_profile_sensor_data)
        self.create_subscription(Friction, "friction", self._on_friction, qos_profile_sensor_data)
        self.create_timer(0.1, self._plan, clock=timer_clock(self))
        self.create_timer(HINT_EVERY_S, self._hint, clock=timer_clock(self))

    def _on_odom(self, message: Any) -> None:
        self._odom = message

    def _on_friction(self, message: Any) -> None:
        """The weaker axle's lower bound. An unknown road is no special case: its band is wide."""
        lowest = min(message.usable - 1.64 * message.usable_std)
        self._friction += 0.02 * (max(lowest, LEAST_FRICTION) - self._friction)

    def _hint(self) -> None:
        """Repeated, for a controller that starts later. Each replaces the one before."""
        if self._odom is not None:
            hint = GripHint(header=self._odom.header, lowest=0.2, highest=0.5)
            hint.x_m, hint.radius_m, hint.lasts_s = BRIDGE_X_M, BRIDGE_RADIUS_M, 5 * HINT_EVERY_S
            self._hints.publish(hint)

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
