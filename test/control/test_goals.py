"""Progress toward a goal, cancelling, and a speed limit from outside."""

import math

import numpy as np
import pytest
from driving import arcs, axle, line, planned, run_for, states, straight

from fasnmpc_ros import Controller, InputError, Mode
from fasnmpc_ros.model.signals import VX

CAR = {"controller": "oracle", "actuators__drive": "acceleration"}


def test_distance_and_time_left_foretell_the_arrival():
    loop = planned(line(straight(120) + 0.2j, 10.0), **CAR, sim__speed_mps=10.0)
    assert loop.controller.progress is None
    told = []
    run_for(loop, 1)
    first = loop.controller.progress
    assert first.distance_left_m == pytest.approx(120 - axle(loop)[-1].real, abs=1.0)
    assert first.path_error_m == pytest.approx(axle(loop)[-1].imag - 0.2, abs=0.03)
    run_for(loop, 18, lambda: told.append(loop.controller.progress))
    arrived = [each.arrived for each in told]
    assert 0.05 * arrived.index(True) == pytest.approx(first.time_left_s, abs=1.5)
    assert all(arrived[arrived.index(True) :])
    assert list(dict.fromkeys(each.speed_limited_by for each in told)) == [
        "reference",
        "end of path",
    ]
    loop.controller.set_trajectory(line(straight(200), 10.0), loop.world.time_s)
    assert loop.controller.progress is None


def test_a_bend_names_the_grip_and_a_lap_never_ends():
    points = arcs((2 * math.pi * 30, 1 / 30))[0][:-2]
    loop = planned(line(points, 25.0, closed=True), **CAR, sim__speed_mps=8.0)
    run_for(loop, 1)
    progress = loop.controller.progress
    assert progress.speed_limited_by == "grip"
    assert progress.distance_left_m == progress.time_left_s == math.inf


def test_a_cancelled_car_stops_on_its_path_and_ignores_a_repeat():
    road = line(straight(), 15.0)
    loop = planned(road, **CAR)
    controller = loop.controller
    run_for(loop, 1)
    controller.cancel()
    modes = run_for(loop, 8, lambda: controller.set_trajectory(road, loop.world.time_s))
    assert set(modes) == {Mode.TRACKING}
    assert abs(states(loop)[-1, VX]) < 0.01
    assert axle(loop)[-1].real < 15 + 15**2 / (2 * 3.0)
    assert controller.progress.cancelled and not controller.progress.arrived
    controller.set_trajectory(line(straight(500), 15.0), loop.world.time_s)
    run_for(loop, 2)
    assert states(loop)[-1, VX] > 1 and not controller.progress.cancelled


@pytest.mark.parametrize(("limit", "speed_mps"), [((9.0,), 9.0), ((math.inf, 0.5), 7.5)])
def test_a_speed_limit_is_reached_gently(limit, speed_mps):
    loop = planned(line(straight(), 15.0), **CAR)
    loop.controller.set_speed_limit(*limit)
    run_for(loop, 9)
    assert states(loop)[-1, VX] == pytest.approx(speed_mps, abs=0.1)
    assert np.diff(states(loop)[:, VX]).min() / 0.05 > -4.0
    assert loop.controller.progress.speed_limited_by == "speed limit"


@pytest.mark.parametrize("limit", [(-1.0,), (math.nan,), (5.0, 1.5)])
def test_a_bad_speed_limit_is_refused(limit):
    with pytest.raises(InputError, match="speed limit"):
        Controller().set_speed_limit(*limit)
