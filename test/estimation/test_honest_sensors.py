"""Hard drives with sound sensors: nobody is blamed, and the estimate stays right."""

import numpy as np
import pytest
from recordings import changed, motion, samples
from trips import G, ramp, states, trip

from fasnmpc_ros import Estimator, ImuSample, Settings, SpeedSample
from fasnmpc_ros.model.signals import VX, VY


def blamed(found):
    return {state.sensor_faults for state in found} - {""}


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("slope", [-0.12, 0.12])
def test_a_start_from_rest_on_a_hill(slope, seed):
    speed = ramp((0, 0.25 + 0.1 * seed, 3), (0, 0, 3))
    assert not blamed(states(trip(2, speed, slope=lambda t: slope, seed=seed)[0]))


@pytest.mark.parametrize("posed", [True, False])
@pytest.mark.parametrize(
    ("speeds_mps", "wheels"),
    [
        pytest.param((15, 7), lambda t, v: v * ramp((0, 0.1), (1, 0))(t), id="locked"),
        pytest.param((15, 7), lambda t, v: v * (0.85 + 0.15 * np.cos(40 * t)), id="pulsing"),
        pytest.param((0, 4), lambda t, v: v + ramp((0, 0.3), (0, 6))(t), id="spinning"),
    ],
)
def test_wheels_that_skid(speeds_mps, wheels, posed):
    stream, truth = trip(8, ramp((2, 5), speeds_mps), posed=posed)

    def skidding(s):
        return s._replace(speed=wheels(s.stamp_s - 2, s.speed)) if 2 < s.stamp_s < 5 else s

    found = states(changed(stream, SpeedSample, skidding))
    assert not blamed(found)
    errors_mps = [abs(s.mean[VX] - true[1]) for s, true in zip(found, truth, strict=True)]
    assert max(errors_mps if posed else errors_mps[-100:]) < 0.5


def test_a_road_that_banks_is_no_slide():
    pull = ramp((2, 5, 7, 10), (0, 0.06 * G, 0.06 * G, 0))

    def banked(s):
        return s._replace(accel=(s.accel[0], s.accel[1] - pull(s.stamp_s), G))

    found = states(changed(trip(12, lambda t: 25.0)[0], ImuSample, banked))[100:]
    assert not blamed(found)
    assert max(abs(s.mean[VY]) / s.covariance[VY, VY] ** 0.5 for s in found) < 3


def test_a_weave_that_begins_with_a_jerk():
    rows = motion(steering=lambda t: 0.03 * np.sin(2 * t) * (t > 1), seconds=5)
    quiet = Settings().updated({"sensors.accel_std_mps2": 0.05})
    assert not blamed(states(samples(rows, accel_std=0.05), Estimator(quiet)))


@pytest.mark.parametrize("back_s", [2.1, 2.2, 2.3])
def test_a_jab_of_the_brakes_after_which_the_wheels_catch_up(back_s):
    t = np.arange(0.005, 5, 0.01)  # so that the whole step falls between two samples
    lost_mps = 0.01 * np.cumsum((t >= 2) * np.interp(t, (2.1, 2.25), (1.8, 0)))
    slip_mps = ramp((2, 2.02, back_s, back_s + 0.2), (0, -0.45, -0.45, 0))
    stream, _ = trip(5, ramp(t, 20 - lost_mps))
    slipping = changed(stream, SpeedSample, lambda s: s._replace(speed=s.speed + slip_mps(s[0])))
    assert not blamed(states(slipping))
