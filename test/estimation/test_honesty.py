"""The default filter on cars that share no code with it, and whose sensors have errors."""

import dataclasses
import functools
import math
import re

import numpy as np
import pytest
from recordings import changed, motion, samples

from benchmarks.honesty import estimate, interval_score, measure_honesty, measure_sharpness
from benchmarks.random_cars import SensorErrors, random_drives
from fasnmpc_ros import Estimator, FrictionStatus, Settings, SteeringSample
from fasnmpc_ros.model.tires import SURFACE_TIRES, lateral_curves


@functools.cache
def dry_drive():
    (drive,) = random_drives([1005])
    assert drive.surface == "dry"
    return drive


def fed(stream, values=None):
    estimator = Estimator(Settings().updated(values or {}))
    for sample in stream:
        estimator.add(sample)
    return estimator


def test_the_band_holds_the_truth_on_random_cars():
    for figures in measure_honesty(range(1000, 1009)).values():
        assert figures["within_band"] > 0.9
        assert figures["valid_share"] > 0.3
        assert figures["sideslip_rmse_deg"] < 0.6


def test_the_interval_score_is_the_width_plus_forty_times_the_miss():
    scores = interval_score(0.4, 0.6, np.array((0.3, 0.5, 0.65)))
    np.testing.assert_allclose(scores, (4.2, 0.2, 2.2))


@pytest.mark.slow
def test_near_the_limit_the_band_beats_a_constant_one_over_all_kinds_of_tire():
    """Not on each kind by itself: a single miss of 0.05 costs twice the constant band's score."""
    table = measure_sharpness([1032, 1048])  # the first two with a pose that use 80 % of it
    scores = [list(by_share.values())[-1] for by_share in table.values()]
    assert len(scores) == 3
    assert sum(each["ours"] for each in scores) < sum(each["constant_band"] for each in scores)


@pytest.mark.parametrize(
    ("errors", "parameter", "value", "tolerance"),
    [
        (SensorErrors(steering_delay_s=0.15), "steering_delay_s", 0.15, 0.06),
        (SensorErrors(imu_delay_s=0.1, speed_delay_s=0.1), "imu_delay_s", 0.1, 0.06),
        (SensorErrors(steering_offset_rad=0.02), "steering_offset_rad", 0.02, 0.004),
    ],
)
def test_a_sensors_error_is_named_and_not_taken_for_grip(errors, parameter, value, tolerance):
    drive = dataclasses.replace(dry_drive(), errors=errors)
    estimator = fed(drive.samples(), drive.parameters)
    advice = re.search(rf"sensors\.{parameter} to about (\S+\d)", " ".join(estimator.problems()))
    assert float(advice[1]) == pytest.approx(value, abs=tolerance)
    friction = estimator.friction()
    assert (np.abs(friction.usable - drive.usable) < 2 * friction.usable_std).all()


def test_a_gross_steering_ratio_is_named_and_no_friction_is_claimed():
    stream = changed(samples(motion()), SteeringSample, lambda s: s._replace(angle=4 * s.angle))
    estimator = fed(stream)
    ratio = re.search(r"steering_ratio to about (\S+)", " ".join(estimator.problems()))
    assert float(ratio[1]) == pytest.approx(4, rel=0.2)
    assert estimator.friction().status is FrictionStatus.LOST


def slalom(t):
    return 0.025 * math.sin(math.pi * t)


@pytest.mark.slow
def test_minutes_of_one_slalom_leave_sound_sensors_and_the_stiffness_alone():
    rows = motion(steering=slalom)[:, 1000:]  # five whole periods, once the start has died away
    estimator = fed(x for k in range(24) for x in samples(rows, seed=k, start_s=10.0 * k))
    assert estimator.problems() == []
    true_per_rad = lateral_curves(np.array([1e-4]), SURFACE_TIRES["dry"]).ravel() / 1e-4
    np.testing.assert_allclose(estimator.friction().stiffness_per_rad, true_per_rad, rtol=0.2)


def swelling_weave(t):
    return 0.03 * math.sin(math.pi / 2 * t) * (0.75 + 0.25 * math.sin(math.pi / 10 * t))


@pytest.mark.parametrize(
    ("late_rows", "minutes", "named"),
    [(10, 2, True), pytest.param(0, 60, False, marks=pytest.mark.slow)],
)
def test_one_rhythm_without_a_pose_names_only_a_delay_that_is_there(late_rows, minutes, named):
    rows = motion(steering=swelling_weave, seconds=40)[:, 2000:4000].copy()  # one whole period
    rows[1] = np.roll(rows[1], late_rows)
    estimator, problems = Estimator(), []
    for k in range(3 * minutes):
        for sample in samples(rows, seed=k, start_s=20.0 * k):
            estimator.add(sample)
        problems += estimator.problems()
    assert bool(problems) is named
    assert all("sensors.steering_delay_s" in problem for problem in problems)


def hard_weave(t):
    return 0.06 * math.sin(1.6 * t)


def slight_weave(t):
    return 0.003 * math.sin(t)


def test_snow_is_found_without_a_pose_and_the_sideslip_stays_bounded():
    rows = motion("snow", steering=hard_weave)
    estimator, worst_rad = Estimator(), 0.0
    for _ in filter(estimator.add, samples(rows)):
        worst_rad = max(worst_rad, abs(estimator.state().sideslip_rad))
    assert worst_rad < 1.3 * np.abs(np.arctan(rows[2] / 18)).max()
    friction = estimator.friction()
    truth = lateral_curves(np.array([0.15]), SURFACE_TIRES["snow"]).ravel()
    assert friction.status is FrictionStatus.VALID
    assert (np.abs(friction.usable - truth) < 2 * friction.usable_std).all()
    assert (friction.usable + 2 * friction.usable_std < 0.6).all()


def test_friction_far_beyond_what_was_driven_is_not_claimed():
    rows = motion()
    friction = fed(samples(rows)).friction()
    used = np.abs(rows[5]).max() / 9.81
    assert (friction.usable - 2 * friction.usable_std < 1.8 * used).all()


def test_nearly_straight_driving_gives_unknown():
    friction = fed(samples(motion(steering=slight_weave))).friction()
    assert friction.status is FrictionStatus.UNKNOWN
    assert (friction.usable_std > 0.25).all()


def test_the_seed_does_not_matter():
    drive = dry_drive()
    other = dataclasses.replace(drive, parameters={**drive.parameters, "estimator.seed": 7})
    np.testing.assert_array_equal(estimate(drive).usable, estimate(other).usable)
