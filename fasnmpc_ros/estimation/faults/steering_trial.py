"""Sets aside, without blame, a steering that has stood still while the turn has changed.

Commands start from the measured angle, so a frozen one keeps the wheels close to it, and the
contradiction too small to prove. On the angle that the yaw rate implies, the controller steers on.
A sound sensor then moves and is back at once; a frozen one is soon blamed.
"""

import math

from fasnmpc_ros.estimation.faults.evidence import Evidence
from fasnmpc_ros.estimation.faults.faults import STEERING

_SHORTEST_S, _LONGEST_S = 0.25, 1.5
_GROSS_SHARE = 1.5
_ERROR_SHARE = 0.4  # of what the steering may differ by
_FADED_SHARE = 0.9


class SteeringTrial:
    def __init__(self, evidence: Evidence) -> None:
        self._evidence = evidence
        self._since_s = math.inf

    @property
    def running(self) -> bool:
        return self._since_s < math.inf

    def review(self, now_s: float, others_sound: bool) -> None:
        """After each frame."""
        evidence = self._evidence
        if not (others_sound and evidence.recent and evidence.recent[-1].steerable):
            self._since_s = math.inf
        elif not self.running:
            self._since_s = now_s if self._is_suspect() else math.inf
        elif not now_s - _LONGEST_S < self._since_s >= evidence.still[STEERING].since_s:
            self._since_s = math.inf

    def has_failed(self, now_s: float) -> bool:
        """The sensor has stayed still and far off. That counts even if the car slides by now."""
        if now_s < self._since_s + _SHORTEST_S:
            return False
        recent = self._evidence.recent[-1]
        return abs(recent.steer) > _GROSS_SHARE and not recent.understeers

    def _is_suspect(self) -> bool:
        before, recent = self._evidence.recent[0], self._evidence.recent[-1]
        # Without a pose there is no controller, and nothing that vouches for the gyro.
        if not recent.witnessed or recent.skids or abs(recent.turn) > 0.7:
            return False
        faded = abs(recent.turning_mps2) < _FADED_SHARE * abs(before.turning_mps2)
        if recent.understeers and not faded:
            return False
        error_rad, still = recent.steering_error_rad, self._evidence.still[STEERING]
        # A car that turns with its wheels straight or against them leaves no time to wait.
        gross = still.new_error(error_rad, recent.span.start_s) > recent.steering_allowed_rad
        if gross and not recent.understeers:
            return True
        if not before.steerable or still.since_s > before.span.start_s:
            return False
        new_rad = min(abs(error_rad), abs(error_rad - before.steering_error_rad))
        return new_rad > _ERROR_SHARE * recent.steering_allowed_rad
