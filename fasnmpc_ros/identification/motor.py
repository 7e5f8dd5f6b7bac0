"""Notices a car that does not speed up as asked: a weak motor, a top speed, or a gate."""

from fasnmpc_ros.model.actuators import lag_response

_SMOOTHING_S = 0.5  # fitted: against the noise of a differenced speed
_LEAST_MPS2 = 0.3  # physical: less is only the holding of a speed
_DELIVERED_SHARE = 0.5
_LASTS_S = 3.0  # physical: longer than a lag, a gear, or the learning of a slope


class MotorLimit:
    def __init__(self) -> None:
        self._gained_mps2 = self._short_s = 0.0

    @property
    def binds(self) -> bool:
        return self._short_s > _LASTS_S

    def observe(self, span_s: float, wanted_mps2: float, gained_mps2: float) -> None:
        self._gained_mps2 += (gained_mps2 - self._gained_mps2) * lag_response(span_s, _SMOOTHING_S)
        short = wanted_mps2 > max(_LEAST_MPS2, self._gained_mps2 / _DELIVERED_SHARE)
        self._short_s = self._short_s + span_s if short else 0.0
