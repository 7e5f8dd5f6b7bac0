"""Keeps tires at their limit from being learned as weak pedals.

More pedal would give no more braking there, and would leave no grip to steer with.
"""

import math

from fasnmpc_ros.identification.disturbance import Disturbance
from fasnmpc_ros.model.actuators import lag_response

_SATURATED_SHARE = 0.7  # of the grip
_SMOOTHING_S = 0.2
_GENTLE_MPS2 = 0.8  # which even ice gives
_NEW_ROAD_SHARE = 0.6


class Saturation:
    def __init__(self, disturbance: Disturbance) -> None:
        self._disturbance = disturbance
        self._force_mps2 = 0.0
        self._marked_grip_mps2 = 0.0

    def watch(self, span_s: float, seen_mps2: float, lateral_mps2: float, grip_mps2: float) -> bool:
        """Whether the tires may be at their limit."""
        self._force_mps2 += (seen_mps2 - self._force_mps2) * lag_response(span_s, _SMOOTHING_S)
        saturated = math.hypot(self._force_mps2, lateral_mps2) > _SATURATED_SHARE * grip_mps2
        if saturated and grip_mps2 < _NEW_ROAD_SHARE * self._marked_grip_mps2:
            # The road is found slippery only now, and may have been so for all of this push.
            self._disturbance.unlearn()
            self._marked_grip_mps2 = 0.0
        elif abs(self._force_mps2) < _GENTLE_MPS2 and not saturated:
            self._disturbance.mark()
            self._marked_grip_mps2 = grip_mps2
        return saturated
