"""Braking on a straight, with wheels that slip by a known amount."""

import math

import numpy as np
import pytest

from fasnmpc_ros import (
    Estimator,
    FrictionStatus,
    ImuSample,
    SpeedSample,
    SteeringSample,
    WheelSample,
)


def braked(slip_per_g, braking_mps2=1.5, late_s=0.0, wheels=True, slope_mps2=0.0):
    """From 25 m/s. `slip_per_g` is a function of time, and braking begins at 3 s."""
    time_s, rng, estimator = np.arange(0, 7, 0.01), np.random.default_rng(0), Estimator()
    accel = np.interp(time_s, (3, 4), (0, -braking_mps2))
    speed = 25 + 0.01 * accel.cumsum()
    rim = speed * (1 + slip_per_g(time_s) * (accel + slope_mps2) / 9.81)
    rim = np.interp(time_s - late_s, time_s, rim)
    for t, ax, v, w in zip(time_s.tolist(), accel, speed, rim, strict=True):
        n = rng.standard_normal(5)
        estimator.add(SteeringSample(t, 3e-4 * n[0]))
        spin = (w + 0.03 * n[1]) / 0.3
        estimator.add(WheelSample(t, spin, spin) if wheels else SpeedSample(t, v + 0.03 * n[1]))
        felt = ax + slope_mps2 + 0.1 * n[2], 0.1 * n[3], 9.81
        estimator.add(ImuSample(t, felt, (0, 0, 0.005 * n[4])))
    friction = estimator.friction()
    band = friction.usable[0] + 2 * friction.usable_std[0] * np.array((-1, 1))
    return estimator.state().firm_road, band, friction.status


@pytest.mark.parametrize("options", [{}, {"late_s": 0.03}, {"late_s": -0.03}, {"slope_mps2": 0.8}])
def test_asphalt_is_firm_and_its_peak_stays_open(options):
    firm, (_, highest), _ = braked(lambda t: 0.045, **options)
    assert firm > 0.85
    assert highest > 1.15


@pytest.mark.parametrize("slip_per_g", [lambda t: 0.14, lambda t: np.where(t < 5.5, 0.045, 0.14)])
def test_snow_is_found_on_the_straight(slip_per_g):
    firm, (lowest, highest), status = braked(slip_per_g)
    assert firm < 0.1
    assert lowest < 0.29 < highest < 0.65
    assert status is FrictionStatus.VALID


def test_cruising_says_nothing():
    firm, _, status = braked(lambda t: 0.14, braking_mps2=0.0)
    assert 0.2 < firm < 0.8
    assert status is FrictionStatus.UNKNOWN


def test_wheels_that_never_slip_vouch_for_nothing():
    assert braked(lambda t: 0.0)[0] < 0.85


def test_without_wheels_the_braking_reached_is_still_a_lower_bound():
    firm, (lowest, _), _ = braked(lambda t: 0.0, braking_mps2=5.0, wheels=False)
    assert math.isnan(firm)
    assert 0.3 < lowest < 5.0 / 9.81
