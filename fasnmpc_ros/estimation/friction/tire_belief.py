"""Turns a filter's curve and the posterior of the usable friction into one friction belief."""

import functools

import numpy as np

from fasnmpc_ros.estimation.friction.posterior import Evidence, usable_band
from fasnmpc_ros.estimation.friction.tire_bank import prior_curve
from fasnmpc_ros.estimation.friction.tire_row import BASIS, STIFFNESS, USABLE, WEIGHTS
from fasnmpc_ros.model.friction import USABLE_SLIP_RAD, Basis, Friction, FrictionStatus
from fasnmpc_ros.model.signals import Array

_WEIGHT_PAIRS = np.ix_(WEIGHTS, WEIGHTS)
_SLIP_RAD = USABLE_SLIP_RAD * np.linspace(0.0, 1.0, 15)[1:] ** 1.5
_BEYOND_RAD = np.array((0.2, 0.4))
_WEIGHED_RAD = 0.005, 0.1  # assumed: the slips between which the fit's error counts per slip
_LEAST_SINGULAR_SHARE = 0.003  # fitted: with less, large weights cancel each other
# Physical: a change of the peak moves a tire's curve by its share of the peak to this power.
_PEAK_POWER = 3.5
_MOST_KEPT = 0.9  # of the curve's end; the rest must still be smooth enough for the basis


def belief(stamp_s: float, evidence: Evidence, status: FrictionStatus) -> Friction:
    mean, covariance, residual_variance = evidence.curve
    # A change on a straight cannot be seen. The stiffness is kept as it was, but doubted.
    prior = prior_curve(evidence.roads)
    away = prior.mean - mean
    covariance = covariance + evidence.blind * (
        prior.covariance + away * away[:, None] - covariance
    )

    lowest, highest = usable_band(evidence)
    stronger = np.maximum(mean[USABLE], 1e-3)
    stronger /= stronger.min()
    # The stronger axle has not been at its limit, so it has shown no more than the other.
    usable = (stronger * highest + lowest) / 2, (stronger * highest - lowest) / 4
    curve = mean[WEIGHTS].reshape(2, -1), covariance[_WEIGHT_PAIRS], np.sqrt(residual_variance)
    stiffness = mean[STIFFNESS], np.sqrt(covariance.diagonal()[STIFFNESS])
    agreed = agreeing(BASIS, curve, usable, evidence.utilisation.used)
    return Friction(stamp_s, BASIS, *agreed, *stiffness, *usable, status)


def agreeing(
    basis: Basis, curve: tuple[Array, Array, Array], usable: tuple[Array, Array], used: float
) -> tuple[Array, Array, Array]:
    """The curve that ends at the usable friction's mean and deviation.

    `curve` is a mean, a covariance and a residual. Up to the friction that was used, it stays.
    """
    (mean, covariance, residual_std), (end_mean, std) = curve, usable
    functions, to_weights = _fit(basis)
    size, end = basis.size, functions[-1]
    curves = mean @ functions.T
    ends = np.maximum(curves[:, -1:], 1e-3)
    kept = np.minimum(used, _MOST_KEPT * ends)
    shares = np.clip((curves - kept) / (ends - kept), 0.0, 1.0)
    shares[:, -1] = 1.0
    directions = shares**_PEAK_POWER @ to_weights
    directions /= (directions @ end)[:, None]
    residual_std = np.minimum(residual_std, std / 2)
    stretch = np.eye(2 * size)
    for axle, block in enumerate((slice(size), slice(size, None))):
        variance = max(float(end @ covariance[block, block] @ end), 1e-12)
        ratio = ((std.item(axle) ** 2 - residual_std.item(axle) ** 2) / variance) ** 0.5
        stretch[block, block] += (ratio - 1) * directions[axle, :, None] * end
    mean = mean + directions * (end_mean - curves[:, -1])[:, None]
    return mean, stretch @ covariance @ stretch.T, residual_std


@functools.cache
def _fit(basis: Basis) -> tuple[Array, Array]:
    """The basis at the probes, and what turns values there into weights that stay level beyond."""
    functions = basis(_SLIP_RAD)
    # The error counts per slip, or a stretch of the far end would spoil the stiffness.
    slip_rad = np.append(_SLIP_RAD, _BEYOND_RAD)
    weight = 1 / np.clip(slip_rad, *_WEIGHED_RAD)[:, None]
    to_weights = weight * np.linalg.pinv(weight * basis(slip_rad), rcond=_LEAST_SINGULAR_SHARE).T
    to_weights[len(functions) - 1] += to_weights[len(functions) :].sum(axis=0)
    return functions, to_weights[: len(functions)]
