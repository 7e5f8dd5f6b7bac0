"""A gate between the controller and the car, which limits the command and its change."""

import functools
import math
from typing import NamedTuple

from fasnmpc_ros.model.actuators import clip
from fasnmpc_ros.settings.car import ActuatorsSettings

_LEAST_SPEED_MPS = 0.1  # physical: below it no gate binds, and the limits stay finite


class Gate(NamedTuple):
    """As Autoware's vehicle_cmd_gate, it takes the steering command for that of a kinematic car."""

    lateral_jerk_mps3: float = math.inf
    lateral_mps2: float = math.inf
    jerk_mps3: float = math.inf

    @staticmethod
    def of(actuators: ActuatorsSettings) -> "Gate":
        return _gate(
            actuators.max_lateral_jerk_mps3,
            actuators.max_lateral_acceleration_mps2,
            actuators.max_jerk_mps3,
        )

    def steering_rad(
        self, wanted_rad: float, before_rad: float, rad_per_mps2: float, step_s: float
    ) -> float:
        """What passes of a steering command, `step_s` after `before_rad` has passed."""
        if math.isinf(min(self.lateral_jerk_mps3, self.lateral_mps2)):
            return wanted_rad
        before = math.tan(before_rad)
        change = clip(math.tan(wanted_rad) - before, self.lateral_jerk_mps3 * rad_per_mps2 * step_s)
        return math.atan(clip(before + change, self.lateral_mps2 * rad_per_mps2))

    def accel_mps2(self, wanted_mps2: float, before_mps2: float, step_s: float) -> float:
        """Likewise of an acceleration."""
        most_mps2 = self.jerk_mps3 * step_s
        return min(max(wanted_mps2, before_mps2 - most_mps2), before_mps2 + most_mps2)


@functools.lru_cache(maxsize=16)  # a cycle asks for it a dozen times
def _gate(*limits: float) -> Gate:
    return Gate(*(limit or math.inf for limit in limits))


def kinematic_rad_per_mps2(speed_mps: float, wheelbase_m: float) -> float:
    """The steering per lateral acceleration of a car whose tires do not slip."""
    return wheelbase_m / max(abs(speed_mps), _LEAST_SPEED_MPS) ** 2
