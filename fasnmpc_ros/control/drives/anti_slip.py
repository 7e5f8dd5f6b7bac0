"""Eases the pedals while wheels lock or spin, on a car without ABS or traction control."""

import math

from fasnmpc_ros.model.actuators import lag_response

_SMOOTHING_S = 0.2  # fitted: against the noise of a differenced speed
_RELEASED_SHARE = 0.3  # physical: of the force that is delivered, for a wheel to run up quickly
_RESUMED_SHARE = 0.9  # physical: of that force, with which the wheels roll again
_RISE_MPS3 = 0.15  # fitted: slow enough for the wheels to roll most of the time
_PATIENCE_S = 2.0  # physical: a wheel that has not come back by then has a failed sensor
_LEAST_MPS2 = 0.5  # physical: even ice gives this


class AntiSlip:
    def __init__(self) -> None:
        self._force_mps2 = 0.0
        self._slipping_s = 0.0
        self._sign = 0.0  # of the force that made the wheels slip
        self._most_mps2 = math.inf

    @property
    def acts(self) -> bool:
        return 0 < self._slipping_s < _PATIENCE_S

    def observe(self, span_s: float, slip: float, force_mps2: float) -> None:
        """`force_mps2` is what the tires deliver along the direction of travel."""
        self._force_mps2 += (force_mps2 - self._force_mps2) * lag_response(span_s, _SMOOTHING_S)
        if not slip:
            self._slipping_s = 0.0
            self._most_mps2 += _RISE_MPS3 * span_s
            return
        if not self._slipping_s and slip * self._force_mps2 > 0:
            self._sign = math.copysign(1.0, slip)
            self._most_mps2 = max(_RESUMED_SHARE * abs(self._force_mps2), _LEAST_MPS2)
        elif not self._slipping_s or self._slipping_s > _PATIENCE_S:
            self._most_mps2 = math.inf
        self._slipping_s += span_s

    def eased_mps2(self, asked_mps2: float) -> float:
        most_mps2 = self._most_mps2 * (_RELEASED_SHARE / _RESUMED_SHARE if self.acts else 1.0)
        return self._sign * most_mps2 if self._sign * asked_mps2 > most_mps2 else asked_mps2
