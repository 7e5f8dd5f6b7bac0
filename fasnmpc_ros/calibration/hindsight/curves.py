"""Each axle's curve of force against slip, fitted to what the log shows of it."""

import math
from typing import NamedTuple

import numpy as np
from scipy import optimize

from fasnmpc_ros.estimation.friction.tire_curve import tire_curve
from fasnmpc_ros.model.signals import Array

_LEAST_FRICTION = 0.1  # physical: below this, offsets and play are as large as the slip
_BINS = 40
_LEAST_IN_BIN = 5  # statistical: for a median
_LEAST_CORRELATION = 0.7  # as the calibration asks of any two signals
_FLAT_SHARE = 0.25  # of its first slope: from here on, a curve is taken to show its peak
_BIN_STD = 0.01  # fitted: how far a bin's median lies off the curve
# Weak priors, for what a straight curve cannot tell: a mean and a deviation each.
_LOG_PEAK = 0.0, 0.7
_ROUNDNESS = 0.4, 0.15


class TireCurve(NamedTuple):
    """Friction is lateral force per static load."""

    stiffness_per_rad: float
    asymptote: float  # a parameter of the formula; a peak only if `shows_peak`
    roundness: float
    offset_rad: float  # the measured slip at no force, which has been taken off
    most_slip_rad: float  # it holds from 0 to here, to either side
    scatter: float  # RMS of the measured friction about it

    def friction(self, slip_rad: Array) -> Array:
        return tire_curve(slip_rad, 1 / self.stiffness_per_rad, 1 / self.asymptote, self.roundness)

    @property
    def shows_peak(self) -> bool:
        small, near, end = self.friction(self.most_slip_rad * np.array((0.01, 0.99, 1.0)))
        return bool(end - near < _FLAT_SHARE * small)


def fitted_curve(slip_rad: Array, friction: Array) -> TireCurve | None:
    """None if the car has hardly cornered, or the force does not follow the slip."""
    if len(friction) < _BINS * _LEAST_IN_BIN or np.ptp(slip_rad) == 0:
        return None
    if np.percentile(np.abs(friction), 99) < _LEAST_FRICTION:
        return None
    if not np.corrcoef(slip_rad, friction)[0, 1] > _LEAST_CORRELATION:
        return None
    slips_rad, frictions, counts = _medians(slip_rad, friction)
    if len(counts) < _LEAST_IN_BIN:
        return None
    weights = np.sqrt(counts / (counts + 4 * _LEAST_IN_BIN)) / _BIN_STD

    def curve(x: Array) -> TireCurve:
        stiffness, peak, roundness, offset_rad = x.tolist()
        most_rad = float(np.abs(slips_rad - offset_rad).max())
        return TireCurve(math.exp(stiffness), math.exp(peak), roundness, offset_rad, most_rad, 0.0)

    def residuals(x: Array) -> Array:
        priors = (x[1] - _LOG_PEAK[0]) / _LOG_PEAK[1], (x[2] - _ROUNDNESS[0]) / _ROUNDNESS[1]
        return np.append(weights * (curve(x).friction(slips_rad - x[3]) - frictions), priors)

    first = np.log(np.clip(np.ptp(frictions) / np.ptp(slips_rad), 1, 300)), 0.0, _ROUNDNESS[0], 0.0
    bounds = (-1, -3, 0.1, -0.1), (7, 2, 1.5, 0.1)
    found = curve(optimize.least_squares(residuals, first, bounds=bounds, loss="soft_l1").x)
    missed = friction - found.friction(slip_rad - found.offset_rad)
    return found._replace(scatter=float(np.sqrt(np.mean(missed**2))))


def _medians(slip_rad: Array, friction: Array) -> tuple[Array, Array, Array]:
    """Both are noisy, so the bins lie along the curve. Bins of slip alone would flatten it."""
    along = slip_rad / np.std(slip_rad) + friction / np.std(friction)
    lowest, highest = np.percentile(along, (0.1, 99.9))
    bins = np.digitize(along, np.linspace(lowest, highest, _BINS))
    members = [m for k in range(1, _BINS) if (m := bins == k).sum() >= _LEAST_IN_BIN]
    rows = [(np.median(slip_rad[m]), np.median(friction[m]), m.sum()) for m in members]
    slips_rad, frictions, counts = np.reshape(rows, (-1, 3)).T
    return slips_rad, frictions, counts
