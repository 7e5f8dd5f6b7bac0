"""Shifting on a slope, with a gear that takes its time."""

import numpy as np
import pytest
from driving import arcs, axle, column, line, planned, run_for, states

from benchmarks.trips.troubles import SensorSet
from fasnmpc_ros import Mode, Settings
from fasnmpc_ros.model.signals import VX

CAR = {"sim__conditions": "road", "controller": "tire-snmpc", "sim__start_from_rest": True}
PEDALS = {"sim__drive": "acceleration", "actuators__drive": "acceleration"}


def shuttled(legs, seconds, **values):
    """The loop, and the fastest that the car rolled against its gear in each leg."""
    points, gears = arcs(*[(3 * (-1) ** k, 0.03 * k) for k in range(legs)])
    loop = planned(line(points, 1.5 * gears), **CAR, **values)
    assert Mode.STOPPING not in run_for(loop, seconds, reversing=True)
    assert abs(axle(loop)[-1] - points[-1]) < 0.2
    asked = np.sign(column(loop, "speed_mps"))
    against_mps = -(asked * states(loop)[-len(asked) :, VX])[asked != 0]
    shifts = 1 + np.flatnonzero(np.diff(asked[asked != 0]))
    return loop, [leg.max() for leg in np.split(against_mps, shifts)]


@pytest.mark.parametrize("grade", [-0.09, 0.09])
def test_the_car_does_not_roll_while_a_gear_goes_in(grade):
    _, rolled_mps = shuttled(3, 19, **PEDALS, sim__grade=grade, sim__gear_time_s=1.0)
    assert max(rolled_mps[1:]) < 0.15  # a second of rolling would reach 0.9


def test_a_slow_gear_is_waited_for_from_the_second_time_on():
    _, rolled_mps = shuttled(4, 29, **PEDALS, sim__grade=-0.03, sim__gear_time_s=2.0)
    assert rolled_mps[1] > 0.2
    assert rolled_mps[3] < 0.1


def test_a_quick_gear_is_not_waited_for_once_it_has_shown_that():
    loop, _ = shuttled(3, 17, **PEDALS, sim__grade=0.025)
    asks = (column(loop, "speed_mps") > 0) & (
        np.abs(states(loop)[-len(loop.history.commands) :, VX]) < 0.05
    )
    assert 0.05 * asks[100:].sum() < 0.9


def test_a_car_that_turns_out_to_obey_a_speed_is_not_left_to_roll():
    values = {"sim__drive": "speed", "actuators__drive": "unknown", "sim__grade": -0.08}
    loop, _ = shuttled(2, 14, **values)
    assert axle(loop).real.max() < 3.15


def test_without_an_accelerometer_the_slope_is_kept_over_a_shift():
    points, gears = arcs((-5, 0.0), (3, 0.05))
    loop = planned(
        line(points, 1.5 * gears), **CAR, **PEDALS, sim__grade=0.08, sensors__imu_source="odom"
    )
    loop.tamper = SensorSet(Settings().updated({"sensors.imu_source": "odom"}))
    run_for(loop, 16, reversing=True)
    assert axle(loop).real.min() > -5.2
    assert abs(axle(loop)[-1] - points[-1]) < 0.2
