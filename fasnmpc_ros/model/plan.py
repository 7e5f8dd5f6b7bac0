"""What the MPC expects the car to do."""

from dataclasses import dataclass

import numpy as np

from fasnmpc_ros.model.signals import POSITION, YAW, Array

# Columns of a plan's inputs. A slip is an axle's rim speed less its ground speed.
STEERING_RATE, FRONT_SLIP, REAR_SLIP = range(3)
INPUT_SIZE = 3
SLIPS = slice(FRONT_SLIP, REAR_SLIP + 1)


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
        yaw_rad = self.states[:, YAW]
        across = np.column_stack((-np.sin(yaw_rad), np.cos(yaw_rad)))
        variance = np.einsum(
            "ki,kij,kj->k", across, self.covariances[:, POSITION, POSITION], across
        )
        return np.maximum(variance, 0.0)
