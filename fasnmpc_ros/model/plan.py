"""What the MPC expects the car to do."""

import math
from dataclasses import dataclass

import numpy as np

from fasnmpc_ros.model.signals import YAW, Array, X, Y

# Columns of a plan's inputs. A slip is an axle's rim speed less its ground speed.
STEERING_RATE, FRONT_SLIP, REAR_SLIP = range(3)
INPUT_SIZE = 3
SLIPS = slice(FRONT_SLIP, REAR_SLIP + 1)
SIGMAS_95 = 1.96  # of a two-sided bound


@dataclass(frozen=True)
class Plan:
    """Predicted `states` (steps + 1, 7) in the map, their `covariances`, and `inputs` (steps, 3).

    The inputs are the steering rate and each axle's rim speed less its ground speed.
    """

    start_s: float
    step_s: float
    states: Array
    covariances: Array
    inputs: Array

    def lateral_variance_m2(self) -> Array:
        """Of the position across the heading, at each step."""
        return np.array([self.variance_at_m2(k) for k in range(len(self.states))])

    def variance_at_m2(self, k: int) -> float:
        """The same at one step."""
        yaw_rad, entry = self.states.item(k, YAW), self.covariances.item
        cos, sin = math.cos(yaw_rad), math.sin(yaw_rad)
        variance = sin**2 * entry(k, X, X) + cos**2 * entry(k, Y, Y)
        return max(variance - 2 * cos * sin * entry(k, X, Y), 0.0)
