"""Limits the jerk of speed changes that are in no hurry, and makes the wheels test the road."""

import math

import numpy as np

from fasnmpc_ros.model.gate import Gate
from fasnmpc_ros.model.signals import Array

_JERK_MPS3, _RELEASE_JERK_MPS3 = 1.2, 5.0
_FORESEEN_JERK_MPS3 = 2.5  # fitted: by which the demand usually eases
_ONSET_S = 1.8  # physical: however large the excess, the braking is at its height by then
_UNFELT_MPS2 = 0.3  # physical: so small a step needs no easing, and the speed loop keeps its pace
# The wheels show the road only while they push or brake this hard.
_TESTING_MPS2 = 0.6
_TEST_EVERY_S, _TEST_LASTS_S = 1.2, 0.7
_MOVING_MPS = 2.0


class Comfort:
    def __init__(self) -> None:
        self.accel_mps2 = math.nan  # what the next rise is measured from
        self.braking_mps2 = 0.0  # that the speed limits last called for
        self._untested_s = 0.0

    def restart(self) -> None:
        self.accel_mps2 = math.nan

    def eased(self, accel_mps2: float, own_mps2: float, speed_mps: float, step_s: float) -> float:
        """More braking is never held back, and takes no longer to end than it has lasted.

        `own_mps2` is what the reference itself asks for.
        """
        last_mps2 = self.accel_mps2
        if speed_mps > _MOVING_MPS and accel_mps2 > last_mps2:
            gaining = last_mps2 > max(own_mps2, 0.0) - _TESTING_MPS2
            jerk_mps3 = _JERK_MPS3 if gaining else _RELEASE_JERK_MPS3
            accel_mps2 = min(accel_mps2, last_mps2 + jerk_mps3 * step_s)
        deepest_mps2 = min(last_mps2, 0.0) - _RELEASE_JERK_MPS3 * step_s
        self.accel_mps2 = deepest_mps2 if accel_mps2 < deepest_mps2 else accel_mps2
        return accel_mps2

    def shedding_mps2(
        self, speed_mps: float, wanted_mps: float, gate: Gate, step_s: float
    ) -> float:
        """The most braking for a speed above the wanted one: it sets in gently, and ends in time.

        There is no such limit on the way to a standstill, since an order to stand may be urgent.
        """
        if not 0 < wanted_mps < speed_mps:
            return math.inf
        excess_mps = speed_mps - wanted_mps
        onset_mps3 = max(_JERK_MPS3, excess_mps / _ONSET_S**2)
        begun_mps2 = max(self.braking_mps2 + onset_mps3 * step_s, _UNFELT_MPS2)
        return min(begun_mps2, math.sqrt(2 * min(_JERK_MPS3, gate.jerk_mps3) * excess_mps))

    def tested(self, accel_mps2: float, exposed: bool, step_s: float) -> float:
        """While only memory makes the speed safe, a touch of the brakes checks on that memory."""
        self._untested_s += step_s
        if abs(accel_mps2) >= _TESTING_MPS2 or self._untested_s > _TEST_EVERY_S + _TEST_LASTS_S:
            self._untested_s = 0.0
        if not exposed:
            self._untested_s = min(self._untested_s, _TEST_EVERY_S)
        return -_TESTING_MPS2 if self._untested_s > _TEST_EVERY_S else accel_mps2


def at_demand(speeds_mps: Array, times_s: Array, accel_mps2: float) -> Array:
    """Planned speeds that begin with that acceleration.

    A car that brakes early is below its limit. A plan that had it catch up would shift the load
    to the wrong axle.
    """
    gains_mps = times_s * (accel_mps2 + _FORESEEN_JERK_MPS3 / 2 * times_s)
    return np.minimum(speeds_mps, np.maximum(speeds_mps[0] + gains_mps, 0.0))
