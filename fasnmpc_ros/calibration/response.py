"""The dead time and the lag with which a signal follows its command."""

import math
from typing import NamedTuple

import numpy as np
from scipy import fft

from fasnmpc_ros.calibration.estimate import Estimate
from fasnmpc_ros.calibration.fitting import Scatter, Values, fit
from fasnmpc_ros.calibration.relation import relation
from fasnmpc_ros.calibration.series import (
    STEP_S,
    Rows,
    duration_s,
    rate,
    rows_with,
    shiftable,
    smooth,
    without_drift,
)
from fasnmpc_ros.model.signals import Array

_USUAL_DELAY_S = 0.2
_SETTLING_S = 1.5
_DRIFT_S = 6.0
_LEAST_S = 4.0
_MOST_UNEXPLAINED = 0.25
_LEAST_STD_S = 0.003


class Response(NamedTuple):
    total_s: Estimate  # dead time plus lag, which slow commands show too
    lag_s: Estimate
    unexplained: float
    rows: Rows
    gain: float


class Follower:
    """Passes a command through a dead time and a lag."""

    def __init__(self, command: Array, width_s: float) -> None:
        present = np.flatnonzero(np.isfinite(command))
        self._length = len(command)
        self._padded = fft.next_fast_len(self._length, real=True)
        bridged = np.interp(np.arange(self._padded), present, command[present], period=self._padded)
        self._spectrum = fft.rfft(smooth(bridged, width_s))
        self._s = 2j * np.pi * fft.rfftfreq(self._padded, STEP_S)

    def output(self, total_s: float, lag_squared_s2: float) -> Array:
        """Near zero, the lag's square is what shapes the response, so the fit may pass through."""
        lag = self._s * math.sqrt(abs(lag_squared_s2))
        shape = (np.exp(lag) / (1 + lag)) ** (1 if lag_squared_s2 >= 0 else -1)
        shifted = self._spectrum * shape * np.exp(-self._s * total_s)
        return fft.irfft(shifted, self._padded)[: self._length]


def fit_response(command: Array, signal: Array, width_s: float) -> Response | None:
    """Gain and offset are free, so the two may have any units. NaN leaves a stretch out."""
    measured = smooth(signal, width_s)
    first = relation(smooth(command, width_s), measured, width_s, _USUAL_DELAY_S)
    rows = rows_with(width_s, measured, shiftable(command, _SETTLING_S))
    if not first or duration_s(rows) < _LEAST_S:
        return None
    follower = Follower(command, width_s)
    target = measured[rows] / first.gain

    def equations(p: Values) -> list[Array]:
        expected = p["gain"] * follower.output(p["total_s"], p["lag_squared_s2"])[rows]
        return [without_drift(target - expected, rows, _DRIFT_S)]

    priors = {
        "gain": Estimate(1.0, 0.3),
        "total_s": Estimate(first.delay_s, 0.6),
        "lag_squared_s2": Estimate(max(first.delay_s / 2, 0.03) ** 2, 0.7),
    }
    varying = without_drift(target, rows, _DRIFT_S)
    moving = np.abs(np.nan_to_num(rate(measured)[rows]))
    result = fit(equations, priors, rows, [Scatter(1e-3 * float(varying.std()), (moving,))])
    unexplained = result.unexplained(equations(result.values)[0], varying)
    if not unexplained < _MOST_UNEXPLAINED:
        return None
    square, square_std = result.estimates["lag_squared_s2"]
    square = max(square, 0.0)
    low, lag_s, high = (math.sqrt(max(square + n * square_std, 0.0)) for n in (-2, 0, 2))
    return Response(
        result.estimates["total_s"].widened(_LEAST_STD_S),
        Estimate(lag_s, max(high - lag_s, lag_s - low) / 2).widened(_LEAST_STD_S),
        unexplained,
        rows,
        first.gain * result.values["gain"],
    )
