"""The compiled moments of the tire filter's curve against numpy and finite differences."""

import numpy as np

from fasnmpc_ros import Settings
from fasnmpc_ros.estimation.friction import tire_layout as at
from fasnmpc_ros.estimation.friction.tire_bank import TireBank
from fasnmpc_ros.estimation.friction.tire_curve import tire_curve
from fasnmpc_ros.estimation.friction.tire_row import PROBES_RAD, TO_HALF_ROW


def row(road):
    curves = tire_curve(PROBES_RAD, road[:2, None], road[2:4, None], *road[4:])
    return (curves @ TO_HALF_ROW).ravel()


def test_the_moments_are_those_of_the_linearised_members():
    bank, rng = TireBank(Settings()), np.random.default_rng(0)
    members = bank.members
    members.mean[:, at.CURVE :] *= rng.uniform(0.8, 1.2, (len(members.mean), 6))
    members.residual_variance[:] = rng.uniform(0, 1e-3, members.residual_variance.shape)
    members.log_weight[:] = rng.normal(size=len(members.mean))
    bank.members = members
    weights = np.exp(members.log_weight) / np.exp(members.log_weight).sum()
    roads = members.mean[:, at.CURVE :]
    rows = np.array([row(road) for road in roads])
    expected = np.cov(rows.T, aweights=weights, ddof=0)
    for weight, road, covariance in zip(weights, roads, members.covariance, strict=True):
        slopes = np.array([(row(road + d) - row(road - d)) / 2e-7 for d in 1e-7 * np.eye(6)])
        expected += weight * slopes.T @ covariance[at.CURVE :, at.CURVE :] @ slopes
    found = bank.curve()
    np.testing.assert_allclose(found.mean, weights @ rows, atol=1e-12)
    np.testing.assert_allclose(found.covariance, expected, rtol=1e-5, atol=1e-8)
    np.testing.assert_allclose(found.residual_variance, weights @ members.residual_variance)
