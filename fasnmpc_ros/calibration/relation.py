"""Whether one signal follows another, whatever their units, signs and delay."""

import math
from typing import NamedTuple

import numpy as np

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
_DOUBT_PER_S = 0.2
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
    best_merit, best = 0.0, None
    for delay_s in (shift_s + _SHIFTS_S).tolist():
        y = without_drift(later(effect, rows, delay_s), rows, _DRIFT_S)
        if not (_varies(x, cause[rows]) and _varies(y, effect[rows])):
            return None
        correlation = float(x @ y / np.linalg.norm(x) / np.linalg.norm(y))
        merit = abs(correlation) * (1 - _DOUBT_PER_S * abs(delay_s - shift_s) ** 2)
        if merit > best_merit:
            gain = math.copysign(float(np.linalg.norm(y) / np.linalg.norm(x)), correlation)
            best_merit, best = merit, Relation(gain, delay_s, max(1 - correlation**2, 1e-9))
    if best is None:
        return None
    strength = math.sqrt(1 - best.unexplained)
    sigmas = math.atanh(strength) * math.sqrt(independent - 3)
    return best if strength > _LEAST_CORRELATION and sigmas > _LEAST_SIGMAS else None


def _varies(change: Array, whole: Array) -> bool:
    """By more than rounding does."""
    return bool(np.linalg.norm(change) > 1e-9 + 1e-6 * np.linalg.norm(whole))
