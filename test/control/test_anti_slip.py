"""A car without ABS, whose front wheels have an inertia and a curve of their own."""

import math

import numpy as np
import pytest

from fasnmpc_ros.control.drives.anti_slip import AntiSlip
from fasnmpc_ros.estimation.sensors.wheel_slip import WheelSlip

STEP_S = 0.002


def slips(asked_mps2, friction, eased):
    """Over 6 s. The wheel's rim answers a force 25 times as quickly as the car."""
    speed_mps = rim_mps = 20.0
    sensor, anti_slip, pedal_mps2, wanted_mps2, seen = WheelSlip(), AntiSlip(), 0.0, 0.0, []
    for tick in range(3000):
        slip = (rim_mps - speed_mps) / max(rim_mps, speed_mps)
        force_mps2 = 9.81 * friction * math.sin(1.4 * math.atan(20 * slip))
        pedal_mps2 += (wanted_mps2 - pedal_mps2) * STEP_S / 0.15
        rim_mps = max(rim_mps + 25 * STEP_S * (pedal_mps2 - force_mps2), 0.0)
        speed_mps += STEP_S * force_mps2
        if tick % 10 == 0:
            sensor.add((rim_mps, speed_mps), speed_mps)
        if tick % 25 == 0:
            anti_slip.observe(25 * STEP_S, sensor.slip, force_mps2)
            wanted_mps2 = anti_slip.eased_mps2(asked_mps2) if eased else asked_mps2
        seen.append((slip, force_mps2))
    return np.transpose(seen)


@pytest.mark.parametrize(("asked_mps2", "friction"), [(-3.0, 0.15), (-4.0, 0.25), (2.0, 0.15)])
def test_the_wheels_mostly_roll_and_still_give_most_of_the_grip(asked_mps2, friction):
    assert np.mean(np.abs(slips(asked_mps2, friction, eased=False)[0]) > 0.2) > 0.8
    slip, force_mps2 = slips(asked_mps2, friction, eased=True)
    assert np.mean(np.abs(slip) > 0.2) < 0.35
    assert np.abs(force_mps2).mean() > 0.7 * 9.81 * friction


def test_wheels_that_grip_are_left_alone():
    np.testing.assert_array_equal(slips(-3.0, 0.9, eased=True), slips(-3.0, 0.9, eased=False))


def test_a_sensor_that_drops_to_zero_is_no_lock():
    sensor = WheelSlip()
    for rim_mps in (20.0, 20.0, 0.0, 0.0):
        sensor.add((rim_mps, math.nan), 20.0)
        assert sensor.slip == 0


def test_wheels_that_never_come_back_get_the_full_braking_again():
    anti_slip = AntiSlip()
    asked_mps2 = []
    for k in range(80):
        anti_slip.observe(0.05, -0.5 * (k > 20), -3.0)
        asked_mps2.append(anti_slip.eased_mps2(-3.0))
    assert (asked_mps2[20], asked_mps2[-1]) == (-3.0, -3.0)
    assert asked_mps2[30] == pytest.approx(-0.9, abs=0.05)
