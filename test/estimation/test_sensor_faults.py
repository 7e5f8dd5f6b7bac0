"""Sensors that lie are named and done without; honest ones are left alone."""

import functools
import math
import warnings

import numpy as np
import pytest
from recordings import changed, motion, samples
from trips import SETTINGS, G, ramp, spoiled, states, trip

from fasnmpc_ros import Estimator, ImuSample, PoseSample, SpeedSample, SteeringSample, WheelSample
from fasnmpc_ros.model.signals import STEERING, VX, YAW_RATE
from fasnmpc_ros.simulation.loop import ClosedLoop
from fasnmpc_ros.simulation.presets import scenario

NOISE = np.random.default_rng(1)


@functools.cache
def bends(speed_mps=8.0):
    """A left bend, then from 4 s a change into a right bend, with braking."""
    speed = ramp((0, 4, 6), (speed_mps, speed_mps, 0.6 * speed_mps))
    return trip(11, speed, ramp((0, 0.5, 1.5, 4, 5.5), (0, 0, 0.03, 0.03, -0.06)))


def miss_m(state, truth):
    return abs(complex(*state.mean[:2]) - truth[0])


def frozen(sample, good):
    return good._replace(stamp_s=sample.stamp_s)


def gyro(change):
    return lambda s, good: s._replace(gyro=(0.0, 0.0, change(s.gyro[2], good.gyro[2])))


FAULTS = {
    "gyro is frozen": (ImuSample, gyro(lambda _, good: good + NOISE.normal(0, 0.002))),
    "gyro reads zero": (ImuSample, gyro(lambda *_: 0.0)),
    "gyro has jumped": (ImuSample, gyro(lambda value, _: value + 0.2)),
    "accelerometer is frozen": (ImuSample, lambda s, good: s._replace(accel=good.accel)),
    "accelerometer reads zero": (ImuSample, lambda s, _: s._replace(accel=(0.0, 0.0, 0.0))),
    "accelerometer has jumped": (
        ImuSample,
        lambda s, _: s._replace(accel=(s.accel[0] + 2, *s.accel[1:])),
    ),
    "speed is frozen": (SpeedSample, frozen),
    "speed reads zero": (SpeedSample, lambda s, _: s._replace(speed=0.0)),
    "speed has jumped": (SpeedSample, lambda s, _: s._replace(speed=s.speed + 4)),
    "steering is frozen": (SteeringSample, frozen),
    "steering reads zero": (SteeringSample, lambda s, _: s._replace(angle=0.0)),
    "steering has jumped": (SteeringSample, lambda s, _: s._replace(angle=s.angle + 0.1)),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_a_faulty_signal_is_named_done_without_and_taken_back(fault):
    stream, truth = bends()
    found = states(spoiled(stream, *FAULTS[fault], 3.0, 7.5))
    assert not any(state.sensor_faults for state in found[:300])
    assert fault in found[700].sensor_faults
    assert ";" not in found[700].sensor_faults
    assert max(state.input_age_s for state in found) < 0.3
    _, speed, yaw_rate, steering = truth[700]
    assert miss_m(found[700], truth[700]) < 0.1
    assert found[700].mean[VX] == pytest.approx(speed, abs=0.15)
    assert found[700].mean[YAW_RATE] == pytest.approx(yaw_rate, abs=0.03)
    assert found[700].mean[STEERING] == pytest.approx(steering, abs=0.02)
    assert found[-1].sensor_faults == ""


@pytest.mark.parametrize("speed_mps", [1.0, 8.0])
def test_a_frozen_pose_ages_and_dead_reckoning_stays_good(speed_mps):
    stream, truth = bends(speed_mps)
    estimator = Estimator(SETTINGS)
    last = states(spoiled(stream, PoseSample, frozen, 3.0), estimator)[-1]
    assert "pose is frozen" in last.sensor_faults
    assert last.sensor_faults in estimator.problems()
    assert last.input_age_s > 7.5
    assert miss_m(last, truth[-1]) < 0.5


def test_odometry_that_freezes_at_rest_is_found_out_by_the_accelerometer():
    stream, _ = trip(7, ramp((0, 3, 3.3, 7), (0, 0, 0.1, 4)))
    stream = [s for s in stream if not isinstance(s, SpeedSample)]
    stuck = changed(stream, PoseSample, lambda s: PoseSample(s.stamp_s, 1, 2, 0, speed_mps=0.0))
    last = states(stuck)[-1]
    assert "pose is frozen" in last.sensor_faults
    assert last.input_age_s > 1


def test_a_jump_of_the_pose_is_taken_over_in_one_step():
    stream, truth = bends()
    clean = states(stream)
    found = states(spoiled(stream, PoseSample, lambda s, _: s._replace(y_m=s.y_m + 1), 3.0))
    misses = np.array([miss_m(*pair) for pair in zip(found, truth, strict=True)])
    assert ((misses < 0.1) | (abs(misses - 1) < 0.1)).all()
    assert misses[330:].min() > 0.9
    assert (
        max(abs(a.mean[VX:] - b.mean[VX:]).max() for a, b in zip(found, clean, strict=True)) < 0.05
    )
    assert 100 <= sum("pose has jumped" in state.sensor_faults for state in found) <= 200


def test_no_friction_is_learned_from_a_faulty_signal():
    stream = samples(motion())
    estimator = Estimator()
    states(stream[:3600], estimator)
    before = estimator.friction()
    off = changed(stream[3600:], SteeringSample, lambda s: s._replace(angle=s.angle + 0.1))
    assert "steering" in states(off, estimator)[-1].sensor_faults
    after = estimator.friction()
    assert after.stiffness_per_rad == pytest.approx(before.stiffness_per_rad, rel=0.05)
    # Doubt may have widened the band meanwhile.
    assert (
        abs(after.usable - before.usable) < 2 * (after.usable_std - before.usable_std) + 0.05
    ).all()


def test_snow_that_was_learned_just_before_a_leap_is_not_forgotten():
    def leapt(sample):
        return sample._replace(accel=(sample.accel[0] + 2, *sample.accel[1:]))

    loop = ClosedLoop(scenario("tire-snmpc", {"sim.speed_mps": 15.0}))
    loop.run(39.0)  # 1.6 s into the first bend on snow
    loop.tamper = lambda arrived: changed(arrived, ImuSample, leapt)
    loop.run(40.0)
    assert "accelerometer has jumped" in loop.estimator.state().sensor_faults
    assert loop.estimator.friction().usable.max() < 0.5


@pytest.mark.parametrize("offset_s", [-3.0, 0.7, 3.0])
def test_another_clock_is_named_for_as_long_as_it_lasts(offset_s):
    def shifted(sample, _):
        return sample._replace(stamp_s=sample.stamp_s + offset_s)

    found = states(spoiled(bends()[0], PoseSample, shifted, 1.0, 8.0))
    assert all("clock" in state.sensor_faults for state in found[150:800])
    assert found[-1].sensor_faults == ""


@pytest.mark.parametrize("signed", [True, False])
def test_the_speed_is_negative_in_reverse(signed):
    speed = ramp((0, 1, 3, 4, 6, 7, 9), (0, 0, -1.5, -1.5, 0, 0, 2))
    stream, truth = trip(10, speed, lambda t: 0.1)
    if not signed:
        stream = changed(stream, SpeedSample, lambda s: s._replace(speed=abs(s.speed)))
    found = states(stream)
    assert max(abs(s.mean[VX] - true[1]) for s, true in zip(found, truth, strict=True)) < 0.1
    assert not any(state.sensor_faults for state in found)


@pytest.mark.parametrize("speed_mps", [0.0, 15.0])
@pytest.mark.parametrize("slope", [-0.25, 0.25])
def test_the_slope_is_known_at_once(speed_mps, slope):
    found = states(trip(0.4, lambda t: speed_mps, slope=lambda t: slope)[0])
    pull_mps2 = -G * math.sin(math.atan(slope))
    assert found[10].forward_pull_mps2 == pytest.approx(pull_mps2, abs=0.5 if speed_mps else 0.1)
    assert found[30].forward_pull_mps2 == pytest.approx(pull_mps2, abs=0.1)


def test_a_change_of_slope_is_followed_and_blames_nobody():
    found = states(trip(5, lambda t: 8.0, slope=ramp((2, 3), (0, 0.2)))[0])
    assert found[370].forward_pull_mps2 == pytest.approx(-G * math.sin(math.atan(0.2)), abs=0.15)
    assert max(abs(state.mean[VX] - 8) for state in found) < 0.12
    assert not any(state.sensor_faults for state in found)


def test_wheels_that_slip_under_braking_neither_mislead_nor_are_blamed():
    stream, truth = trip(7, ramp((0, 2, 5), (18, 18, 0)))

    def slipping(sample):
        radps = sample.speed * (0.85 if 2 < sample.stamp_s < 5 else 1.0) / 0.3
        return WheelSample(sample.stamp_s, radps, radps)

    found = states(changed(stream, SpeedSample, slipping))
    errors = [abs(s.mean[VX] - true[1]) for s, true in zip(found, truth, strict=True)]
    assert max(errors) < 0.3
    assert max(errors[520:]) < 0.05
    assert not any(state.sensor_faults for state in found)


@pytest.mark.parametrize("number", [1e-300, 400.0, 9e7, 1e200, -1.7e308])
def test_absurd_numbers_raise_no_warning(number):
    stream, big = bends()[0][:1000], np.float64(number)
    spoilers = (
        (PoseSample, lambda s, _: s._replace(position_std_m=big, yaw_std_rad=big)),
        (PoseSample, lambda s, _: s._replace(x_m=big, yaw_rad=big)),
        (PoseSample, lambda s, _: s._replace(stamp_s=big)),
        (ImuSample, lambda s, _: s._replace(accel=(big, 0, 0), gyro=(0, 0, big))),
        (SpeedSample, lambda s, _: s._replace(speed=big)),
        (SpeedSample, lambda s, _: WheelSample(s.stamp_s, big, big)),
        (SteeringSample, lambda s, _: s._replace(angle=big)),
    )
    for spoiler in spoilers:
        with warnings.catch_warnings():
            warnings.simplefilter("error")
            last = states(spoiled(stream, *spoiler, 0.5, 2.0))[-1]
        assert np.isfinite(last.mean).all()
        assert np.isfinite(last.covariance).all()


def test_a_gyro_that_comes_back_does_not_bring_its_false_readings_along():
    stream, truth = bends()
    found = states(spoiled(stream, *FAULTS["gyro reads zero"], 2.0, 3.0))
    assert {state.sensor_faults[:8] for state in found} == {"", "the gyro"}
    assert max(miss_m(state, truth[round(100 * state.stamp_s)]) for state in found) < 0.1
