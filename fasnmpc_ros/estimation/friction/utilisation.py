"""The friction that the driving has used, and how long ago."""

import math

import numpy as np

from fasnmpc_ros.estimation.steps import Motion
from fasnmpc_ros.model.friction import LONGITUDINAL_PEAK_RATIO
from fasnmpc_ros.model.signals import GRAVITY_MPS2, Array

# Physical: from wet ice to a racing tire, in steps of 2.5 %.
FRICTIONS = np.geomspace(0.08, 1.8, 128)
_SMOOTHING_S = 0.3  # fitted: longer than a bump or a kerb lasts
_BRIEF_S = 0.08  # fitted: long enough for a filter to learn from, though too short to rely on
_MEMORY_S = 60.0  # physical: about as long as a road stays the same
_MOVING_MPS = 0.5


class Utilisation:
    """Times count only while the car moves: under a standing one the road stays as it is."""

    def __init__(self) -> None:
        self.cornering = 0.0  # the friction that the turn takes now
        self.using = 0.0  # likewise with drive or braking
        self.used = 0.0  # the most that was lately used on this road
        self.time_s = 0.0
        self._turning = self._felt = self._pushing = self._briefly = 0.0
        # When each of FRICTIONS was last used at all, and last used in a turn.
        self._used_s, self._cornered_s = np.full((2, len(FRICTIONS)), -math.inf)

    @property
    def unused_s(self) -> Array:
        return self.time_s - self._used_s

    @property
    def uncornered_s(self) -> Array:
        return self.time_s - self._cornered_s

    def add(self, motion: Motion, trusted: bool) -> None:
        step_s, _, speed_mps, accel_x_mps2, accel_y_mps2, yaw_rate_radps = motion
        share = step_s / _SMOOTHING_S
        self._turning += (speed_mps * yaw_rate_radps / GRAVITY_MPS2 - self._turning) * share
        self._felt += (accel_y_mps2 / GRAVITY_MPS2 - self._felt) * share
        self._pushing += (accel_x_mps2 / GRAVITY_MPS2 - self._pushing) * share
        # In a spin or on a bank, the car turns more quickly than its tires push it.
        self.cornering = min(abs(self._turning), abs(self._felt))
        self.using = math.hypot(self.cornering, self._pushing / LONGITUDINAL_PEAK_RATIO)
        felt = min(abs(speed_mps * yaw_rate_radps), abs(accel_y_mps2)) / GRAVITY_MPS2
        self._briefly += (felt - self._briefly) * step_s / (step_s + _BRIEF_S)
        self.time_s += step_s * (abs(speed_mps) > _MOVING_MPS)
        self.used *= 1 - step_s / _MEMORY_S
        if not trusted:
            return
        self.used = max(self.used, self.using, self._briefly)
        self._used_s[: count_below(self.using)] = self.time_s
        self._cornered_s[: count_below(self.cornering)] = self.time_s

    def forget(self) -> None:
        """The car is on another road."""
        self.used = 0.0
        self._used_s[:] = self._cornered_s[:] = -math.inf


LOG_STEP = math.log(FRICTIONS[1] / FRICTIONS[0])
_LEAST = FRICTIONS.item(0)


def count_below(friction: float) -> int:
    """Of FRICTIONS."""
    return math.ceil(math.log(friction / _LEAST) / LOG_STEP) if _LEAST < friction < math.inf else 0
