"""Notices a steering angle that is far too large, which a filter would take for a sliding front.

The two differ in gentle turns: there a sliding front grips, and a wrong ratio is as wrong as ever.
A turn is gentle beside the hardest one if it takes less force, and less steering too. Less force
with more steering is a slide on a road that has become slippery.
"""

import math

from fasnmpc_ros.estimation.steps import Motion
from fasnmpc_ros.model.signals import GRAVITY_MPS2
from fasnmpc_ros.settings.car import VehicleSettings

_LEAST_SHARE = 0.25  # fitted: of the hardest turn's friction; below it, an offset dominates
_GENTLE_SHARE = 0.7  # physical: up to here a tire's curve is nearly straight
_LEAST_FRICTION = 0.05
_USUAL_UNDERSTEER_RAD_PER_G = 0.02  # physical
_MORE_UNDERSTEER_RAD_PER_G = 0.06  # physical: the most that a car has beyond that
_MARGIN = 1.3  # fitted: for the yaw rate's lag behind the steering
_AFTER_S = 0.4  # of gentle turning
_MEMORY_S = 30.0  # likewise
_HARDEST_MEMORY_S = 60.0  # physical: about as long as a road stays the same
_MOST_COUNTED = 4.0  # so that a short slide cannot outweigh the rest


class ExcessSteering:
    def __init__(self, vehicle: VehicleSettings) -> None:
        self._wheelbase_m = vehicle.wheelbase_m
        self._understeer_rad = _USUAL_UNDERSTEER_RAD_PER_G
        if vehicle.front_stiffness_per_rad and vehicle.rear_stiffness_per_rad:
            declared_rad = 1 / vehicle.front_stiffness_per_rad - 1 / vehicle.rear_stiffness_per_rad
            self._understeer_rad = max(declared_rad, 0.0)
        # For left and right turns: how long each was seen, and its steering per the most needed.
        self._seen_s, self._excess = [0.0, 0.0], [0.0, 0.0]
        self._steered_rad = self._needed_rad = 0.0
        # The friction of the hardest recent turn, and that which its steering asked for.
        self._hardest = self._asked_then = 0.0

    @property
    def suspected(self) -> bool:
        """An offset explains an excess to one side only."""
        return min(self._sides(), default=0.0) > _MARGIN

    @property
    def may_be_understeer(self) -> bool:
        """Whether gentle turns have taken no more steering than soft front tires could need."""
        return max(self._sides(), default=math.inf) < 1

    @property
    def factor(self) -> float:
        """Measured per needed angle. It is 1 unless the excess is beyond doubt."""
        certain = self.suspected and min(self._seen_s) > _AFTER_S
        return self._steered_rad / self._needed_rad if certain else 1.0

    def add(self, motion: Motion, used: float) -> None:
        """`used` is the most friction that was lately used."""
        step_s, steering_rad, speed_mps, _, _, yaw_rate_radps = motion
        friction = speed_mps * abs(yaw_rate_radps) / GRAVITY_MPS2
        self._hardest *= 1 - step_s / _HARDEST_MEMORY_S
        if friction < _LEAST_FRICTION:
            return
        side = int(yaw_rate_radps < 0)
        steered_rad = -steering_rad if side else steering_rad
        rolling_rad = math.atan(self._wheelbase_m * abs(yaw_rate_radps) / speed_mps)
        needed_rad = rolling_rad + self._understeer_rad * friction
        asked = friction * steered_rad / needed_rad
        if friction > self._hardest:
            self._hardest, self._asked_then = friction, asked
        if not _LEAST_SHARE * used < friction < _GENTLE_SHARE * used or asked > self._asked_then:
            return
        excess = steered_rad / (needed_rad + _MORE_UNDERSTEER_RAD_PER_G * friction)
        excess = min(max(excess, 0.0), _MOST_COUNTED)
        self._seen_s[side] = min(self._seen_s[side] + step_s, _MEMORY_S)
        self._excess[side] += (excess - self._excess[side]) * step_s / self._seen_s[side]
        share = step_s / sum(self._seen_s)
        self._steered_rad += (steered_rad - self._steered_rad) * share
        self._needed_rad += (needed_rad - self._needed_rad) * share

    def _sides(self) -> list[float]:
        return [e for e, seen_s in zip(self._excess, self._seen_s, strict=True) if seen_s]
