"""The angle that the controller assumes while the steering's sensor is out."""

import math

import numpy as np
import pytest

from fasnmpc_ros import Command, Settings, State
from fasnmpc_ros.control.steering.blind_steering import BlindSteering
from fasnmpc_ros.model.actuators import Delays, Timeline
from fasnmpc_ros.model.signals import STEERING

DELAYS = Delays(dead_time_s=0.1, lag_s=0.2)


def assumed_rad(implied_rad, lateral_mps, seconds, sensor_out=True):
    """The command steps from 0 to 0.05 rad at 1 s."""
    blind, sent = BlindSteering(), Timeline()
    for now_s in np.arange(round(20 * seconds) + 1) / 20:
        mean = np.array([0, 0, 0, 20.0, lateral_mps, 0, implied_rad])
        state = State(now_s, mean, np.zeros((7, 7)), steering_implied=sensor_out)
        corrected = blind.corrected(state, sent, DELAYS, Settings())
        sent.add(now_s, Command(now_s, 0.05 * (now_s >= 1), 0, 0, 0, 20, 0))
    return corrected.mean[STEERING]


def test_in_a_slide_it_is_the_answer_to_the_commands():
    assert assumed_rad(0.0, 4.0, 1.3) == pytest.approx(0.05 * (1 - math.exp(-1)), abs=1e-3)


def test_otherwise_a_servo_that_goes_elsewhere_is_found_out_by_the_yaw_rate():
    assert assumed_rad(0.02, 0.0, 4.0) == pytest.approx(0.02, abs=1e-4)


def test_a_measured_angle_is_left_alone():
    assert assumed_rad(0.02, 4.0, 1.3, sensor_out=False) == 0.02
