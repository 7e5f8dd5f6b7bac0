"""The compiled filter against batch regression, finite differences and plain numpy."""

import numpy as np
import pytest
from recordings import motion
from scipy.stats import multivariate_normal

from benchmarks.numpy_filter import NumpyFilter
from fasnmpc_ros import Settings
from fasnmpc_ros.estimation.friction import layout as at
from fasnmpc_ros.estimation.friction.bank import ParticleBank
from fasnmpc_ros.estimation.friction.gaussians import Gaussians

W = at.WEIGHTS
STEP = {
    "step_s": 0.01,
    "steering_rad": 0.0,
    "speed_mps": 18.0,
    "accel_x_mps2": 0.0,
    "longitudinal_peak": 1.0,
    "accel_y_mps2": 0.0,
    "accel_variance": 0.01,
    "yaw_rate_radps": 0.0,
    "yaw_rate_variance": 2.5e-5,
    "pose_lateral_mps": 0.0,
    "pose_variance": np.inf,
    "learning": 1.0,
    "change_probability": 0.0,
}


def step_input(**values):
    return np.array([{**STEP, **values}[name] for name in at.STEP_FIELDS])


@pytest.mark.parametrize("name", ["gp", "stiffness"])
def test_with_the_motion_known_the_statistics_are_those_of_batch_regression(name):
    """Steps of no length switch off drift and dynamics, and leave the regression."""
    settings = Settings().updated({"estimator.name": name, "estimator.particles": 12})
    bank, rng, noise = (
        ParticleBank(settings, np.random.default_rng(0)),
        np.random.default_rng(1),
        6.0**2,
    )
    prior = bank.members
    prior.covariance[:, :W, :W] = 0.0
    bank.members = prior
    rows, readings = [], rng.normal(0, 0.5, 25)
    for reading in readings:
        members, vy, steering = bank.members, rng.normal(0, 0.6), rng.normal(0, 0.03)
        members.mean[:, at.LATERAL_SPEED] = vy
        bank.members = members
        bank.step_input[:] = step_input(
            step_s=1e-15, steering_rad=steering, accel_y_mps2=reading, accel_variance=noise
        )
        bank.step()
        front, rear = bank.tuning.basis(np.array([steering, 0.0]) - np.arctan(vy / 18))
        rows.append(9.81 / 2.8 * np.append(1.5 * np.cos(steering) * front, 1.3 * rear))
    design, posterior, evidence = np.array(rows), bank.members, []
    for k, (mean, covariance) in enumerate(
        zip(prior.mean[:, W:], prior.covariance[:, W:, W:], strict=True)
    ):
        information = np.linalg.inv(covariance) + design.T @ design / noise
        expected = np.linalg.solve(
            information, np.linalg.solve(covariance, mean) + design.T @ readings / noise
        )
        np.testing.assert_allclose(posterior.mean[k, W:], expected, atol=1e-8)
        np.testing.assert_allclose(
            posterior.covariance[k, W:, W:], np.linalg.inv(information), atol=1e-9
        )
        spread = design @ covariance @ design.T + noise * np.eye(len(readings))
        evidence.append(
            np.exp(prior.log_weight[k]) * multivariate_normal(design @ mean, spread).pdf(readings)
        )
    np.testing.assert_allclose(
        np.exp(posterior.log_weight), np.divide(evidence, sum(evidence)), rtol=1e-6
    )


def test_the_jacobian_matches_finite_differences():
    bank, rng = ParticleBank(Settings(), np.random.default_rng(0)), np.random.default_rng(2)
    plain = NumpyFilter(Settings(), bank.priors, bank.members, rng)
    centre = plain.x + 0.1 * rng.normal(size=plain.x.shape)
    # The implicit rule holds its own matrix constant, so the match is exact only for short steps.
    given = {**STEP, "step_s": 1e-5, "steering_rad": 0.06, "accel_x_mps2": -3.0}

    def at_state(x):
        plain.x = x
        return plain.interval(given)

    steps = 1e-6 * np.eye(centre.shape[1])
    differences = np.stack(
        [(at_state(centre + d)[0] - at_state(centre - d)[0]) / 2e-6 for d in steps], axis=2
    )
    scale = np.abs(differences).max(axis=(0, 2))[:, None]
    np.testing.assert_allclose(at_state(centre)[1] / scale, differences / scale, atol=1e-3)


@pytest.mark.parametrize("particles", [21, 104])
def test_the_compiled_filter_equals_plain_numpy_step_by_step(particles):
    settings = Settings().updated({"estimator.particles": particles})
    bank, rng, resampled = (
        ParticleBank(settings, np.random.default_rng(5)),
        np.random.default_rng(5),
        0,
    )
    for k, (_, steering, vy, yaw_rate, ax, ay) in enumerate(motion("snow").T[:300]):
        plain = NumpyFilter(settings, bank.priors, bank.members, rng)
        bank.step_input[:] = step_input(
            steering_rad=steering,
            accel_x_mps2=ax - 1,
            accel_y_mps2=ay + 5 * (k == 90),
            yaw_rate_radps=yaw_rate,
            pose_lateral_mps=vy,
            pose_variance=0.01 if k > 200 else np.inf,
            learning=k % 50 < 40,
            change_probability=0.002 * (k % 50 < 40),
        )
        plain.step(bank.step_input)
        bank.step()
        np.testing.assert_allclose(bank.mean, plain.mean, atol=1e-9)
        # The two place their copies in different slots, so particles are compared in sorted order.
        expected = Gaussians(plain.x, plain.p, plain.residual_variance, plain.log_weight)
        ours, theirs = (np.sort(g.records()[:, :-1], axis=0) for g in (bank.members, expected))
        np.testing.assert_allclose(ours, theirs, atol=1e-9)
        resampled += np.ptp(plain.log_weight) == 0
    assert resampled > 2
    members = bank.members
    weights = np.exp(members.log_weight)
    spread = np.cov(members.mean.T, aweights=weights, ddof=0) + np.tensordot(
        weights, members.covariance, 1
    )
    np.testing.assert_allclose(bank.moments()[1], spread, atol=1e-12)
