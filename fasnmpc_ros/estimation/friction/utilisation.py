"""The friction that the driving has used, and the lower bound that this sets on the grip."""

import math

from fasnmpc_ros.estimation.steps import Motion
from fasnmpc_ros.model.friction import LONGITUDINAL_PEAK_RATIO
from fasnmpc_ros.model.signals import GRAVITY_MPS2

_SMOOTHING_S, _MEMORY_S, _DOUBTED_MEMORY_S = 0.3, 60.0, 6.0
_REACHED_MEMORY_S, _BEYOND_PEAK = 4.0, 1.2
# At a share u of its peak, a tire gives about _BEND * u ** _KNEE less than a straight line.
_BEND, _KNEE = 0.8, 2.5
_MOST_CLAIMED_PER_USED = 1.8
# Without a pose, slip is seen only through the accelerometer, which a bank misleads by this much.
_UNAIDED_ERROR = 0.1


class Utilisation:
    """Friction that was used is there. More is lower_bound only if its lack would have shown."""

    def __init__(self) -> None:
        self.cornering = 0.0  # the friction that the turn takes now
        self.used = 0.0  # the most that was lately used on this road
        self.lower_bound = 0.0
        self.possible = 0.0  # a limit below this cannot be told from the model's error
        self.reached = 0.0  # the same over the last seconds, in which the road has hardly changed
        self._turning = self._felt = self._pushing = self._error = 0.0

    def add(self, motion: Motion, aided: bool, error: float) -> None:
        """`error` is the model's, as friction."""
        step_s, _, speed_mps, accel_x_mps2, accel_y_mps2, yaw_rate_radps = motion
        share = step_s / _SMOOTHING_S
        self._turning += (speed_mps * yaw_rate_radps / GRAVITY_MPS2 - self._turning) * share
        self._felt += (accel_y_mps2 / GRAVITY_MPS2 - self._felt) * share
        self._pushing += (accel_x_mps2 / GRAVITY_MPS2 - self._pushing) * share
        self._error += (error + (0.0 if aided else _UNAIDED_ERROR) - self._error) * share
        # In a spin or on a bank, the car turns more quickly than its tires push it.
        self.cornering = min(abs(self._turning), abs(self._felt))
        using = math.hypot(self.cornering, self._pushing / LONGITUDINAL_PEAK_RATIO)
        unnoticed = (self._error / (_BEND * max(self.cornering, 1e-3))) ** (1 / _KNEE)
        claim = self.cornering * min(1 / unnoticed, _MOST_CLAIMED_PER_USED)
        kept = 1 - step_s / _MEMORY_S
        self.used = max(kept * self.used, using)
        self.lower_bound = max(kept * self.lower_bound, claim, using)
        # With a pose the model's error is learned, and the filter's own spread holds it.
        hidden = 0.0 if aided else min(self._error, (_MOST_CLAIMED_PER_USED - 1) * self.cornering)
        self.possible = max(kept * self.possible, self.cornering + hidden, using)
        self.reached = max(self.reached * (1 - step_s / _REACHED_MEMORY_S), using)

    def forget(self) -> None:
        self.used = self.lower_bound = self.possible = self.reached = 0.0

    def confront(self, peak: float, roughness: float, step_s: float) -> None:
        """What was used beyond the curve's peak was used on another road, or the curve is wrong."""
        if self.used > _BEYOND_PEAK * peak:
            kept = math.exp(-step_s / (roughness * _DOUBTED_MEMORY_S))
            self.used *= kept
            self.lower_bound *= kept
            self.possible *= kept
            self.reached *= kept
