"""Notices a steering angle that is far too large, which a filter would take for a sliding front.

The two differ in gentle turns: there a sliding front grips, and a wrong ratio is as wrong as ever.
"""

import math

from fasnmpc_ros.estimation.steps import Motion
from fasnmpc_ros.model.signals import GRAVITY_MPS2

_GENTLE_SHARES = 0.25, 0.7  # of the most friction that was used
_LEAST_FRICTION = 0.05
_USUAL_UNDERSTEER_RAD_PER_G, _MOST_UNDERSTEER_RAD_PER_G = 0.02, 0.08
_MARGIN = 1.3
_AFTER_S, _MEMORY_S = 0.4, 30.0  # of gentle turning
_MOST_COUNTED = 4.0  # so that a short slide cannot outweigh the rest


class ExcessSteering:
    def __init__(self, wheelbase_m: float) -> None:
        self._wheelbase_m = wheelbase_m
        # For left and right turns: how long each was seen, and its steering per the most needed.
        self._seen_s, self._excess = [0.0, 0.0], [0.0, 0.0]
        self._steered_rad = self._needed_rad = 0.0

    @property
    def suspected(self) -> bool:
        """An offset explains an excess to one side only."""
        sides = [e for e, seen_s in zip(self._excess, self._seen_s, strict=True) if seen_s]
        return bool(sides) and min(sides) > _MARGIN

    @property
    def factor(self) -> float:
        """Measured per needed angle. It is 1 unless the excess is beyond doubt."""
        certain = self.suspected and min(self._seen_s) > _AFTER_S
        return self._steered_rad / self._needed_rad if certain else 1.0

    def add(self, motion: Motion, used: float) -> None:
        step_s, steering_rad, speed_mps, _, _, yaw_rate_radps = motion
        friction = speed_mps * abs(yaw_rate_radps) / GRAVITY_MPS2
        if not max(_GENTLE_SHARES[0] * used, _LEAST_FRICTION) < friction < _GENTLE_SHARES[1] * used:
            return
        side = int(yaw_rate_radps < 0)
        steered_rad = -steering_rad if side else steering_rad
        rolling_rad = math.atan(self._wheelbase_m * abs(yaw_rate_radps) / speed_mps)
        excess = steered_rad / (rolling_rad + _MOST_UNDERSTEER_RAD_PER_G * friction)
        excess = min(max(excess, 0.0), _MOST_COUNTED)
        self._seen_s[side] = min(self._seen_s[side] + step_s, _MEMORY_S)
        self._excess[side] += (excess - self._excess[side]) * step_s / self._seen_s[side]
        share = step_s / sum(self._seen_s)
        needed_rad = rolling_rad + _USUAL_UNDERSTEER_RAD_PER_G * friction
        self._steered_rad += (steered_rad - self._steered_rad) * share
        self._needed_rad += (needed_rad - self._needed_rad) * share
