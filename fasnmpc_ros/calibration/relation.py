"""Whether one signal follows another, whatever their units, signs and delay."""

import math
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from fasnmpc_ros.calibration.series import (
    duration_s,
    later,
    rows_with,
    shiftable,
    without_drift,
)
from fasnmpc_ros.model.signals import Array

_SHIFTS_S = np.arange(-0.6, 0.61, 0.02)
_LEAST_CORRELATION = 0.7
_LEAST_SIGMAS = 5.0
# In a steady weave, half a period's delay looks like the other sign. The shorter delay wins.
_DOUBT_PER_S2 = 0.2
_DRIFT_S = 12.0


class Relation(NamedTuple):
    gain: float  # signed
    delay_s: float
    unexplained: float  # share of the variance


def relation(cause: Array, effect: Array, width_s: float, shift_s: float = 0.0) -> Relation | None:
    """None unless they clearly vary together. Both have been smoothed over `width_s`.

    The delay is sought around `shift_s`.
    """
    rows = rows_with(width_s, cause, shiftable(effect))
    independent = duration_s(rows) / (2 * math.sqrt(math.pi) * width_s)
    if independent < 6:
        return None
    x = without_drift(cause[rows], rows, _DRIFT_S)
    if not _varies(x, cause[rows]):
        return None
    gains, correlations = [], []
    for delay_s in (shift_s + _SHIFTS_S).tolist():
        y = without_drift(later(effect, rows, delay_s), rows, _DRIFT_S)
        if not _varies(y, effect[rows]):
            return None
        gains.append(float(np.linalg.norm(y) / np.linalg.norm(x)))
        correlations.append(float(x @ y / (x @ x)) / gains[-1])
    strengths = np.minimum(np.abs(correlations), 1 - 1e-9)
    peaks = np.flatnonzero(strengths == ndimage.maximum_filter1d(strengths, 3))
    best = int(peaks[np.argmax((strengths * (1 - _DOUBT_PER_S2 * _SHIFTS_S**2))[peaks])])
    strength = float(strengths[best])
    sigmas = math.atanh(strength) * math.sqrt(independent - 3)
    if strength < _LEAST_CORRELATION or sigmas < _LEAST_SIGMAS:
        return None
    gain = math.copysign(gains[best], correlations[best])
    return Relation(gain, shift_s + float(_SHIFTS_S[best]), 1 - strength**2)


def _varies(change: Array, whole: Array) -> bool:
    """By more than rounding does."""
    return bool(np.linalg.norm(change) > 1e-9 + 1e-6 * np.linalg.norm(whole))
