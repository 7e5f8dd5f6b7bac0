"""Turns the tire filter's hypotheses into a friction belief."""

import math

import numpy as np

from fasnmpc_ros.estimation.friction.tire_bank import CurveMoments, prior_curve
from fasnmpc_ros.estimation.friction.tire_row import BASIS, STIFFNESS, USABLE, WEIGHTS
from fasnmpc_ros.estimation.friction.utilisation import Utilisation
from fasnmpc_ros.model.friction import Friction, FrictionStatus

_WEIGHT_PAIRS = np.ix_(WEIGHTS, WEIGHTS)
# The least relative deviation of the usable friction, and what it grows by over the share of that
# friction that the car has not used: no fit to the driven part of a curve can vouch for the rest.
_LEAST_SPREAD, _UNUSED_SPREAD = 0.04, 0.15
_ANY_ROAD = 0.1, 1.3
_SURE_OF_REACHED = 0.8  # the car's acceleration is a mean over both axles, and has errors


def belief(
    stamp_s: float,
    moments: CurveMoments,
    utilisation: Utilisation,
    doubt: float,
    status: FrictionStatus,
) -> Friction:
    """`doubt` is the probability that what was learned no longer holds. It widens every band."""
    mean, covariance, residual_variance = moments
    variances = covariance.diagonal()[USABLE] + residual_variance
    axles = zip(mean[USABLE].tolist(), variances.tolist(), strict=True)
    lowest, highest = np.array([_band(*axle, utilisation, doubt) for axle in axles]).T
    prior = prior_curve()
    away = prior.mean - mean
    covariance = covariance + doubt * (prior.covariance + away * away[:, None] - covariance)
    curve = mean[WEIGHTS].reshape(2, -1), covariance[_WEIGHT_PAIRS], np.sqrt(residual_variance)
    stiffness = mean[STIFFNESS], np.sqrt(covariance.diagonal()[STIFFNESS])
    usable = (lowest + highest) / 2, (highest - lowest) / 4
    return Friction(stamp_s, BASIS, *curve, *stiffness, *usable, status)


def _band(
    usable: float, variance: float, utilisation: Utilisation, doubt: float
) -> tuple[float, float]:
    """The ends of the 2-sigma band, from the driving's lower bound to what it allows."""
    least_std = _LEAST_SPREAD * usable + _UNUSED_SPREAD * max(usable - utilisation.used, 0.0)
    half = 2 * max(math.sqrt(abs(variance)), least_std)
    lowest = min(usable - half, max(utilisation.lower_bound, _ANY_ROAD[0]))
    highest = max(usable + half, utilisation.possible)
    lowest -= doubt * max(lowest - _ANY_ROAD[0], 0.0)
    highest += doubt * max(_ANY_ROAD[1] - highest, 0.0)
    return max(lowest, _SURE_OF_REACHED * utilisation.reached), highest
