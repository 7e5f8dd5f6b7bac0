"""Which gear is in, and whether the car must wait before it moves off."""

import math

from fasnmpc_ros.guidance.speed.speed import STANDING_MPS
from fasnmpc_ros.model.horizon import FORWARD, REVERSE
from fasnmpc_ros.settings.parameters import Settings

_WAIT_ABOVE_RAD, _READY_BELOW_RAD = 0.2, 0.05
_PATIENCE_S = 0.7


class Gearbox:
    def __init__(self) -> None:
        self.gear = 0  # none, before the first cycle
        self._wait_s = 0.0
        self._checked = False

    def shift(self, wanted: int, speed_mps: float) -> None:
        """A car that still moves the other way keeps its gear, and so brakes in it."""
        if wanted * speed_mps > -STANDING_MPS:
            self.gear = wanted
        elif not self.gear:
            self.gear = FORWARD if speed_mps > 0 else REVERSE

    def waits(self, gap_rad: float, speed_mps: float, halting: bool, settings: Settings) -> bool:
        """Whether a standing car should first turn its wheels, by `gap_rad`.

        Some cars cannot steer at rest, so the wait lasts only as long as the turn should.
        """
        if halting or abs(speed_mps) > STANDING_MPS:
            self._checked = self._checked and not halting
            self._wait_s = 0.0
            return False
        if not self._checked and abs(gap_rad) > _WAIT_ABOVE_RAD:
            self._wait_s = abs(gap_rad) / settings.vehicle.max_steering_rate_radps + _PATIENCE_S
        self._checked = True
        self._wait_s -= settings.controller.period_s
        if math.fabs(gap_rad) < _READY_BELOW_RAD:
            self._wait_s = 0.0
        return self._wait_s > 0
