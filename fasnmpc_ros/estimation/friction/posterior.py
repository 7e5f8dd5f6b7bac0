"""The one posterior of the usable friction, and the belief that is read off it.

A filter knows the curve as far as it was driven, and thinks that it knows the rest. Here its
estimate is one account of the road. The others are a road that began unnoticed while the car
cornered too gently to tell, one that began while it did not corner at all, and the one on which it
last slid.
"""

import functools
import math
from typing import NamedTuple

import numpy as np

from fasnmpc_ros.estimation.friction.roads import Road
from fasnmpc_ros.estimation.friction.tire_bank import CurveMoments, prior_curve
from fasnmpc_ros.estimation.friction.tire_row import STIFFNESS, USABLE
from fasnmpc_ros.estimation.friction.utilisation import (
    FRICTIONS,
    LOG_STEP,
    Utilisation,
    count_below,
)
from fasnmpc_ros.model.signals import Array

_LOGS = np.log(FRICTIONS)
_ENDS = np.array((0.0228, 0.9772))  # of a 2-sigma band
# Relative deviations of a filter's estimate that it does not know of. Fitted on random cars, and
# the first also on the recording on tiles.
_LEAST_SPREAD = 0.05  # of the sensors' scales, and of load transfer
_UNUSED_SPREADS = 0.1, 0.8  # below and above it, per share of it that was not used
# Tires that are linear until they slide make a filter think, once they grip, that the road is dry.
_SLIDE_ODDS, _SLIDE_MEMORY_S = 300.0, 7.0  # the upper end opens after 14 s, the lower after 65
# Fitted: on random dry cars, false slides lasted up to this long. Twice that earns the full odds.
_EVEN_SLIDE_S = 1.0
_SURE_SLIDE_ERROR = 0.04  # the force error with a pose, for which those odds hold
_SLIDE_SPREAD = 0.1  # physical: from the peak to sliding friction
_SHAPELESS_SHARE = 0.25  # of it that was not used, below which those shrink
# Of its peak, from which a tire's curve clearly bends. Fitted: less overrates wet roads and the
# recording on tiles, and more slows a first lap.
_KNEE_SHARE = 0.53
# A lower end must hold on a rare road too, so any worse one counts as equally likely.
_ANY_WORSE = 0.6 * LOG_STEP * (FRICTIONS > 0.1)  # fitted: on gentle changes from dry to wet
# Physical: body roll adds about 3 % to what was felt, and the road's bank 0.01.
_DISPROVING_CELLS = FRICTIONS.searchsorted(1.03 * FRICTIONS + 0.01).clip(max=len(FRICTIONS) - 1)
# Physical: tires give little more than their dry peak, unless they have been seen to.
_MOST_PER_DRY, _MOST_SPREAD, _BEYOND_USED = 1.15, 0.08, 1.3
_LEAST_DOUBT = 1e-3  # statistical: that a sensor's error passed for friction used just now


class Slide(NamedTuple):
    """The last time that the tires gave all they had."""

    friction: float
    stiffness_per_rad: float
    time_s: float  # by the utilisation's clock
    lasted_s: float


class Evidence(NamedTuple):
    """What a filter has found, and what it would have missed."""

    curve: CurveMoments
    roads: tuple[Road, ...]
    utilisation: Utilisation
    blind: float  # the probability that the road has changed since the car last turned
    force_error: float  # the friction that the filter cannot tell from its model's errors
    change_rate_hz: float
    slide: Slide | None = None


class Band(NamedTuple):
    """Of the weaker axle."""

    lowest: float
    highest: float


def usable_band(evidence: Evidence) -> Band:
    """The central 95 %, but with its middle no higher than the mean.

    The middle is what a plan counts on. A small chance that snow has ended must not raise it.
    """
    likely, worse = densities(evidence)
    cumulative = (likely + worse).cumsum()
    ends = np.interp(_ENDS * cumulative[-1], cumulative, _LOGS + LOG_STEP / 2)
    lowest, highest = np.exp(ends).tolist()
    mean = float(likely @ FRICTIONS / (likely.sum() + 1e-300))
    return Band(lowest, min(highest, max(2 * mean - lowest, (1 + 2 * _LEAST_SPREAD) * lowest)))


def densities(evidence: Evidence) -> tuple[Array, Array]:
    """Over FRICTIONS, and not normalised. The second is of worse roads that began unnoticed."""
    (mean, covariance, residual_variance), utilisation = evidence.curve, evidence.utilisation
    axle = int(mean[USABLE].argmin())
    usable = min(max(mean.item(USABLE[axle]), FRICTIONS.item(1)), FRICTIONS.item(-2))
    variance = covariance.item(USABLE[axle], USABLE[axle]) + residual_variance.item(axle)
    unused = max(usable - utilisation.used, 0.0)
    known = math.sqrt(abs(variance) + (_LEAST_SPREAD * usable) ** 2)
    # Near the peak the shape of the curve matters ever less.
    unused *= min(unused / (_SHAPELESS_SHARE * usable), 1.0)
    below, above = (max(known, spread * unused) for spread in _UNUSED_SPREADS)
    better = usable < FRICTIONS
    steady = _normal(usable, np.where(better, above, below), (below + above) / 2)

    telling = _telling_cells(evidence.force_error)
    uncornered_s = utilisation.uncornered_s
    worse = _ANY_WORSE * ~better * _changed(uncornered_s[telling], evidence)
    # A better road may have begun since the last turn that reached the knee of this one.
    if (since_knee_s := uncornered_s[telling[count_below(usable) - 1]]) < math.inf:
        kinds = _kinds(evidence.roads)
        apart = (kinds.log_stiffness - math.log(max(mean.item(STIFFNESS[1]), 1.0))) / kinds.spread
        alike = (kinds.change_share * np.exp(-(apart**2) / 2)) @ kinds.density
        steady += alike * better * _changed(since_knee_s, evidence)

    blind = evidence.blind
    total = (1 - blind) * steady + blind * _kinds(evidence.roads).prior
    if (slide := evidence.slide) and slide.friction < usable:
        kept = math.exp((slide.time_s - utilisation.time_s) / _SLIDE_MEMORY_S)
        spread = _SLIDE_SPREAD * slide.friction
        # Without a pose, a steering that gives way looks like a slide.
        kept *= min(_SURE_SLIDE_ERROR / evidence.force_error, 1.0) ** 2
        odds = _SLIDE_ODDS ** min(slide.lasted_s / _EVEN_SLIDE_S - 1, 1.0)
        total += odds * kept * _normal(slide.friction, spread, spread)
    # Less grip than was used needs a change of road since.
    possible = _changed(utilisation.unused_s[_DISPROVING_CELLS], evidence) + _LEAST_DOUBT
    most = max(_MOST_PER_DRY * evidence.roads[0].peak, _BEYOND_USED * utilisation.used)
    possible *= np.exp(-((np.maximum(FRICTIONS - most, 0.0) / _MOST_SPREAD) ** 2) / 2)
    return total * possible, (1 - blind) * worse * possible


def _changed(since_s: Array | float, evidence: Evidence) -> Array:
    return -np.expm1(-max(evidence.change_rate_hz, 1e-9) * since_s)


def _normal(mean: float, spread: Array | float, mean_spread: float) -> Array:
    """The spread may differ between the two sides."""
    shape = np.exp(-(((FRICTIONS - mean) / spread) ** 2) / 2)
    return shape * FRICTIONS * (LOG_STEP / mean_spread / math.tau**0.5)


@functools.lru_cache(maxsize=8)
def _telling_cells(force_error: float) -> np.ndarray:
    """For each friction, what a turn must use for a filter to tell it from a better road."""
    return FRICTIONS.searchsorted(_KNEE_SHARE * FRICTIONS + force_error)


class _Kinds(NamedTuple):
    """One row for each kind of road."""

    density: Array
    log_stiffness: Array  # of the rear axle
    spread: Array
    change_share: Array
    prior: Array  # all together


@functools.lru_cache(maxsize=16)
def _kinds(roads: tuple[Road, ...]) -> _Kinds:
    rows = []
    for road in roads:
        mean, covariance, _ = prior_curve((road,))
        front = USABLE[0]
        spread = math.sqrt(covariance[front, front])
        rows.append((_normal(mean[front], spread, spread), math.log(mean[STIFFNESS[1]])))
    densities, log_stiffness = map(np.array, zip(*rows, strict=True))
    return _Kinds(
        densities,
        log_stiffness,
        np.array([road.stiffness_spread for road in roads]),
        np.array([road.probability * road.change_share for road in roads]),
        np.array([road.probability for road in roads]) @ densities,
    )
