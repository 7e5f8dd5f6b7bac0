"""What is believed about a road before the car has turned on it."""

import functools
from typing import NamedTuple

import numpy as np

from fasnmpc_ros.model.friction import USABLE_SLIP_RAD, Basis
from fasnmpc_ros.model.signals import Array


class Prior(NamedTuple):
    """A Gaussian over the curve weights, front then rear."""

    probability: float
    mean: Array
    covariance: Array


# Broad classes of road: probability, range of peak friction, range of stiffness per rad.
_CLASSES = (
    (0.5, (0.7, 1.25), (7.0, 28.0)),
    (0.2, (0.35, 0.75), (4.0, 16.0)),
    (0.3, (0.12, 0.42), (2.5, 10.0)),
)
_CURVES = 2000


@functools.cache
def surface_priors(basis: Basis) -> tuple[Prior, ...]:
    """The Gaussian process of each class: the moments of a wide family of tire-like curves."""
    slip_rad = np.linspace(0.0, 0.02 if basis.kind == "linear" else USABLE_SLIP_RAD, 31)[1:]
    to_weights = np.linalg.pinv(basis(slip_rad))
    # The family is a fixed table, not a source of randomness: its seed never changes.
    rng, shape = np.random.default_rng(0), (_CURVES, 1, 1)
    priors = []
    for probability, peaks, stiffnesses in _CLASSES:
        peak, stiffness = (
            np.exp(rng.uniform(np.log(r[0]), np.log(r[1]), shape)) for r in (peaks, stiffnesses)
        )
        # Both axles are on the same road, but cars are built to understeer.
        peak = peak * np.exp(rng.normal((-0.015, 0.015), 0.03, (_CURVES, 2)))[..., None]
        stiffness = stiffness * np.exp(rng.normal((-0.06, 0.06), 0.1, (_CURVES, 2)))[..., None]
        sharpness, line = rng.uniform(1.5, 4.0, shape), stiffness * slip_rad / peak
        curves = peak * line / (1 + line**sharpness) ** (1 / sharpness)
        weights = (curves @ to_weights.T).reshape(_CURVES, -1)
        # A little of a plain smooth kernel admits shapes outside the family.
        smooth = np.tile(0.02 * np.mean(peaks) / np.arange(1, basis.size + 1), 2) ** 2
        priors.append(Prior(probability, weights.mean(axis=0), np.cov(weights.T) + np.diag(smooth)))
    return tuple(priors)


@functools.cache
def overall_prior(basis: Basis) -> Prior:
    """One Gaussian with the moments of all classes together."""
    priors = surface_priors(basis)
    mean = np.sum([p.probability * p.mean for p in priors], axis=0)
    parts = [
        p.probability * (p.covariance + np.outer(p.mean - mean, p.mean - mean)) for p in priors
    ]
    return Prior(1.0, mean, np.sum(parts, axis=0))
