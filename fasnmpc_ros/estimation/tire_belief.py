"""Turns the tire filter's hypotheses into a friction belief."""

import functools
from typing import NamedTuple

import numpy as np

from fasnmpc_ros.estimation import tire_layout as at
from fasnmpc_ros.estimation import tire_tuning
from fasnmpc_ros.estimation.gaussians import Gaussians
from fasnmpc_ros.estimation.proof import Proof
from fasnmpc_ros.estimation.tire_curve import tire_curve
from fasnmpc_ros.model.friction import (
    STIFFNESS_SLIP_RAD,
    USABLE_SLIP_RAD,
    Basis,
    Friction,
    FrictionStatus,
)
from fasnmpc_ros.model.signals import Array

BASIS = Basis("saturating_sine", 7, 0.07)
_SLIP_RAD = USABLE_SLIP_RAD * np.linspace(0.0, 1.0, 15)[1:] ** 1.5
# One curve as a row: its weights in BASIS, its stiffness, and its usable friction.
_TO_ROW = np.zeros((len(_SLIP_RAD) + 1, BASIS.size + 2))
_TO_ROW[1:, : BASIS.size] = np.linalg.pinv(BASIS(_SLIP_RAD)).T
_TO_ROW[0, -2], _TO_ROW[-1, -1] = 1 / STIFFNESS_SLIP_RAD, 1.0
_PROBES_RAD = np.append(STIFFNESS_SLIP_RAD, _SLIP_RAD)
_ROWS = np.arange(2 * _TO_ROW.shape[1]).reshape(2, -1)
_WEIGHTS, _STIFFNESS, _USABLE = _ROWS[:, :-2].ravel(), _ROWS[:, -2], _ROWS[:, -1]
_WEIGHT_PAIRS = np.ix_(_WEIGHTS, _WEIGHTS)
_NUDGE = 1e-6
_NUDGES = _NUDGE * np.eye(at.SIZE - at.CURVE + 1, at.SIZE - at.CURVE, -1)
_NEGLIGIBLE_WEIGHT = 1e-4
# The least relative deviation of the usable friction, and what it grows by over the share of that
# friction that the car has not used: no fit to the driven part of a curve can vouch for the rest.
_LEAST_SPREAD, _UNUSED_SPREAD = 0.04, 0.15
_ANY_ROAD = 0.1, 1.3
_SURE_OF_REACHED = 0.8  # the car's acceleration is a mean over both axles, and has errors


class _Moments(NamedTuple):
    """Of both axles' rows, front first."""

    mean: Array
    covariance: Array


def belief(
    stamp_s: float, members: Gaussians, proof: Proof, doubt: float, status: FrictionStatus
) -> Friction:
    """`doubt` is the probability that what was learned no longer holds. It widens every band."""
    weights = np.exp(members.log_weight)
    weights /= weights.sum()
    mean, covariance = _moments(members, weights)
    residual_variance = weights @ members.residual_variance
    variance = covariance[_USABLE, _USABLE] + residual_variance
    lowest, highest = _band(mean[_USABLE], variance, proof, doubt)
    prior = _prior()
    away = prior.mean - mean
    covariance += doubt * (prior.covariance + away * away[:, None] - covariance)
    curve = mean[_WEIGHTS].reshape(2, -1), covariance[_WEIGHT_PAIRS], np.sqrt(residual_variance)
    stiffness = mean[_STIFFNESS], np.sqrt(covariance[_STIFFNESS, _STIFFNESS])
    usable = (lowest + highest) / 2, (highest - lowest) / 4
    return Friction(stamp_s, BASIS, *curve, *stiffness, *usable, status)


def _band(usable: Array, variance: Array, proof: Proof, doubt: float) -> tuple[Array, Array]:
    """The ends of the 2-sigma band. It reaches down to what the driving has vouched for."""
    least_std = _LEAST_SPREAD * usable + _UNUSED_SPREAD * np.maximum(usable - proof.used, 0.0)
    half = 2 * np.maximum(np.sqrt(variance), least_std)
    lowest = np.minimum(usable - half, max(proof.claimed, _ANY_ROAD[0]))
    highest = np.maximum(usable + half, proof.used)
    lowest -= doubt * np.maximum(lowest - _ANY_ROAD[0], 0.0)
    highest += doubt * np.maximum(_ANY_ROAD[1] - highest, 0.0)
    return np.maximum(lowest, _SURE_OF_REACHED * proof.reached), highest


@functools.cache
def _prior() -> _Moments:
    priors = tire_tuning.priors()
    return _moments(priors, np.exp(priors.log_weight))


def _moments(members: Gaussians, weights: Array) -> _Moments:
    """Each member's curve is linearised about its own mean."""
    counted = weights > _NEGLIGIBLE_WEIGHT
    weights = weights[counted] / weights[counted].sum()
    points = (members.mean[counted, None, at.CURVE :] + _NUDGES)[..., None]
    compliance, slipperiness, roundness = points[:, :, :2], points[:, :, 2:4], points[:, :, 4:]
    curves = tire_curve(_PROBES_RAD, compliance, slipperiness, roundness)
    rows = (curves.reshape(-1, len(_PROBES_RAD)) @ _TO_ROW).reshape(*points.shape[:2], -1)
    slopes = (rows[:, 1:] - rows[:, :1]) / _NUDGE
    mean = weights @ rows[:, 0]
    away = rows[:, 0] - mean
    spread = weights[:, None, None] * members.covariance[counted, at.CURVE :, at.CURVE :] @ slopes
    within = slopes.reshape(-1, len(mean)).T @ spread.reshape(-1, len(mean))
    return _Moments(mean, within + (weights * away.T) @ away)
