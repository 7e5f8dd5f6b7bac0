"""Holds a car with pedals on a slope while its gear goes in, as a driver would."""

import math

from fasnmpc_ros.control.drives.drive import HOLD_PER_PULL
from fasnmpc_ros.guidance.speed.speed import STANDING_MPS
from fasnmpc_ros.model.horizon import FORWARD

_SHIFT_S = 1.2  # physical: an automatic gearbox takes about a second
_LEVEL_MPS2 = 0.15  # physical: rolling resistance holds a car against so much


class ShiftHold:
    def __init__(self) -> None:
        self._gear = FORWARD
        self._selected_s = -math.inf

    def select(self, now_s: float, gear: int) -> None:
        """Note the gear that a command asks for."""
        if gear != self._gear:
            self._gear, self._selected_s = gear, now_s

    def hold_mps2(self, now_s: float, gear: int, speed_mps: float, pull_mps2: float) -> float:
        """0 if the car may drive. `speed_mps` counts along the gear, and the pull forward."""
        shifting = gear != self._gear or now_s - self._selected_s < _SHIFT_S
        would_roll_back = speed_mps < STANDING_MPS and gear * pull_mps2 < -_LEVEL_MPS2
        return HOLD_PER_PULL * abs(pull_mps2) if shifting and would_roll_back else 0.0
