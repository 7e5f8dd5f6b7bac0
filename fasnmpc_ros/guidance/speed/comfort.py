"""Limits the jerk of the speed changes that the grip causes, and makes the wheels test the road."""

import math

import numpy as np

from fasnmpc_ros.model.signals import Array

_JERK_MPS3, _RELEASE_JERK_MPS3 = 1.2, 5.0
# The wheels show the road only while they push or brake this hard.
_TESTING_MPS2 = 0.6
_TEST_EVERY_S, _TEST_LASTS_S = 1.2, 0.7
_MOVING_MPS = 2.0


class Comfort:
    def __init__(self) -> None:
        self.accel_mps2 = math.nan  # the last answer
        self._untested_s = 0.0

    def restart(self) -> None:
        self.accel_mps2 = math.nan

    def eased(self, accel_mps2: float, own_mps2: float, speed_mps: float, step_s: float) -> float:
        """More braking is never held back. `own_mps2` is what the reference itself asks for."""
        last_mps2 = self.accel_mps2
        if speed_mps > _MOVING_MPS and accel_mps2 > last_mps2:
            gaining = last_mps2 > max(own_mps2, 0.0) - _TESTING_MPS2
            jerk_mps3 = _JERK_MPS3 if gaining else _RELEASE_JERK_MPS3
            accel_mps2 = min(accel_mps2, last_mps2 + jerk_mps3 * step_s)
        self.accel_mps2 = accel_mps2
        return accel_mps2

    def tested(self, accel_mps2: float, exposed: bool, step_s: float) -> float:
        """While only memory makes the speed safe, a touch of the brakes checks on that memory."""
        self._untested_s += step_s
        if abs(accel_mps2) >= _TESTING_MPS2 or self._untested_s > _TEST_EVERY_S + _TEST_LASTS_S:
            self._untested_s = 0.0
        if not exposed:
            self._untested_s = min(self._untested_s, _TEST_EVERY_S)
        return -_TESTING_MPS2 if self._untested_s > _TEST_EVERY_S else accel_mps2


def at_demand(speeds_mps: Array, times_s: Array, accel_mps2: float) -> Array:
    """Planned speeds that begin with that acceleration, for a drive that follows the plan."""
    gains_mps = times_s * (accel_mps2 + _RELEASE_JERK_MPS3 / 2 * times_s)
    return np.minimum(speeds_mps, np.maximum(speeds_mps[0] + gains_mps, 0.0))
