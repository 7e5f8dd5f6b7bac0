"""A heading that jumps alone is wrong. One that the positions follow belongs to a turned map."""

import cmath

import numpy as np
import pytest
from driving import drive, line, run_for, states, straight
from trips import spoiled, trip
from trips import states as estimates

from fasnmpc_ros import ImuSample, Mode, PoseSample
from fasnmpc_ros.model.signals import VX, YAW, YAW_RATE, Y


def twisted(sample, _=None):
    return sample._replace(yaw_rad=sample.yaw_rad + 0.05)


def turned(sample, pivot):
    centre = complex(pivot.x_m, pivot.y_m)
    point = centre + (complex(sample.x_m, sample.y_m) - centre) * cmath.exp(0.05j)
    return twisted(sample)._replace(x_m=point.real, y_m=point.imag)


@pytest.mark.parametrize("speed_mps", [3.0, 20.0])
def test_a_heading_that_jumps_alone_is_named_and_ignored_until_it_is_back(speed_mps):
    found = estimates(spoiled(trip(9, lambda t: speed_mps)[0], PoseSample, twisted, 2.0, 7.0))
    assert all("heading has jumped" in state.sensor_faults for state in found[250:700])
    assert max(abs(state.mean[YAW]) for state in found[100:]) < 0.01
    assert max(state.input_age_s for state in found) < 0.3
    assert found[-1].sensor_faults == ""


def test_a_map_that_turns_is_taken_over():
    found = estimates(spoiled(trip(5, lambda t: 20.0)[0], PoseSample, turned, 2.0))
    assert [state.mean[YAW] for state in found[280:]] == pytest.approx([0.05] * 220, abs=0.01)
    assert found[-1].sensor_faults == ""


@pytest.mark.parametrize(("change", "most_mps2"), [(twisted, 0.5), (turned, 3.0)])
def test_the_car_takes_either_gently(change, most_mps2):
    loop = drive(line(straight(), 20.0), sim__speed_mps=20.0, sim__conditions="road")
    run_for(loop, 3)
    pivot = PoseSample(0.0, *loop.world.plant.state[:3])
    loop.tamper = lambda new: [change(s, pivot) if isinstance(s, PoseSample) else s for s in new]
    assert Mode.STOPPING not in run_for(loop, 7)
    assert np.abs(states(loop)[:, VX] * states(loop)[:, YAW_RATE]).max() < most_mps2
    assert abs(loop.estimator.state().mean[Y]) < 0.1


def test_a_gyro_that_fails_after_it_is_still_found_out():
    stream, _ = trip(6, lambda t: 20.0, lambda t: 0.01 * np.clip(t - 3, 0, 1))
    stream = spoiled(stream, PoseSample, twisted, 2.0)
    stream = spoiled(stream, ImuSample, lambda s, good: s._replace(gyro=good.gyro), 2.5)
    assert "the gyro" in estimates(stream)[420].sensor_faults
