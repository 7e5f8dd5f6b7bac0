"""The one friction belief: its parts agree, and its doubt follows the evidence."""

import math

import numpy as np
import pytest
from recordings import motion, samples

from fasnmpc_ros import Basis, Estimator, Settings, read_parameters
from fasnmpc_ros.estimation.friction.experience import Experience
from fasnmpc_ros.estimation.friction.posterior import usable_band
from fasnmpc_ros.estimation.friction.roads import Road, roads_of
from fasnmpc_ros.estimation.friction.tire_bank import prior_curve
from fasnmpc_ros.estimation.friction.tire_belief import agreeing
from fasnmpc_ros.estimation.friction.tire_curve import tire_curve
from fasnmpc_ros.estimation.steps import Motion, Step

G, SPEED_MPS = 9.81, 20.0


def known(peak):
    """What a filter reports that is sure of a stiff road with this peak."""
    return prior_curve((Road(1.0, peak, 0.01, 20.0, 0.01),))


def driven(experience, seconds, cornering=0.0, braking=0.0, peak=1.0):
    lateral_mps2 = G * cornering
    now = Motion(0.01, 0.02, SPEED_MPS, -G * braking, lateral_mps2, lateral_mps2 / SPEED_MPS)
    for _ in range(round(100 * seconds)):
        experience.add(Step(now, 0.0, 0.01, True))
        experience.review(peak, 20.0)
    return usable_band(experience.evidence(known(peak)))


@pytest.mark.parametrize("name", ["tire", "gp", "ekf"])
@pytest.mark.parametrize("surface", ["dry", "snow"])
def test_the_curve_ends_in_the_band_of_the_usable_friction(name, surface):
    estimator = Estimator(Settings().updated({"estimator.name": name}))
    for count, _ in enumerate(filter(estimator.add, samples(motion(surface))[:2400])):
        if count % 100 == 0:
            belief = estimator.friction()
            mean, std = belief.curve(np.array([0.15]))
            np.testing.assert_allclose(mean.ravel(), belief.usable, rtol=1e-6)
            np.testing.assert_allclose(std.ravel(), belief.usable_std, rtol=1e-6)
            assert np.linalg.eigvalsh(belief.covariance).min() > -1e-6


@pytest.mark.parametrize("seed", range(4))
def test_gentle_turning_does_not_keep_up_the_lower_end(seed):
    hard, gentle = np.random.default_rng(seed).uniform((0.6, 0.1), (0.8, 0.2))
    experience = Experience(Settings())
    assert driven(experience, 3, hard).lowest > hard
    assert gentle < driven(experience, 10, gentle).lowest < 2.2 * gentle
    assert driven(experience, 1.5, hard).lowest > hard


@pytest.mark.parametrize("braking", [0.4, 0.6, 0.9])
def test_braking_that_was_reached_is_a_lower_bound(braking):
    experience = Experience(Settings())
    assert 0.68 * braking < driven(experience, 1.5, braking=braking).lowest < braking


def test_a_slide_is_remembered_until_more_grip_is_used():
    experience = Experience(Settings())
    driven(experience, 3, 0.3, peak=0.32)
    # The filter has gone back to a dry road, as it does on tires that are linear until they slide.
    assert driven(experience, 5, 0.22).highest < 0.45
    assert driven(experience, 40, 0.22).lowest < 0.32
    assert driven(experience, 2, 0.5).lowest > 0.5


def test_a_filter_s_passing_doubt_does_not_close_the_band_on_a_slide():
    experience = Experience(Settings())
    driven(experience, 2, 0.4)
    driven(experience, 0.5, 0.4, peak=0.42)
    assert driven(experience, 0.5, 0.4).highest > 1.0


def test_the_softened_curve_is_close_to_the_brush_tire():
    linear = np.linspace(0.05, 2.0, 40)
    brush = 1 - (1 - linear / 3) ** 3
    np.testing.assert_allclose(tire_curve(linear, 1.0, 1.0, 1 / 3, 0.35), brush, rtol=0.03)


def test_soft_tires_are_a_dry_road_for_a_bus_and_snow_for_a_car():
    def likeliest_peak(values):
        roads = roads_of(Settings().updated(values).vehicle)
        density = [
            road.probability
            * math.exp(-((math.log(5.5 / road.stiffness_per_rad) / road.stiffness_spread) ** 2) / 2)
            for road in roads
        ]
        return roads[int(np.argmax(density))].peak

    assert likeliest_peak({}) < 0.4
    assert likeliest_peak(read_parameters("bus")) > 0.8
    assert likeliest_peak({"vehicle.rear_stiffness_per_rad": 6.0}) > 0.8


@pytest.mark.parametrize("size", [5, 7])
@pytest.mark.parametrize("seed", range(3))
def test_stretching_a_curve_to_its_band_leaves_its_stiffness_alone(size, seed):
    basis, slip_rad = Basis("saturating_sine", size, 0.08), np.linspace(0.002, 0.15, 50)
    per_rad, peak, end = np.random.default_rng(seed).uniform((4, 0.27, 0.3), (8, 0.4, 0.8))
    weights = np.linalg.pinv(basis(slip_rad)) @ (peak * np.tanh(per_rad * slip_rad / peak))
    curve = np.array([weights, weights]), 1e-4 * np.eye(2 * size), np.full(2, 0.01)
    stretched = agreeing(basis, curve, (np.full(2, end), np.full(2, 0.1)), used=0.2)[0][0]
    small = basis(np.array([0.01]))
    assert small @ stretched == pytest.approx(small @ weights, rel=0.1)
