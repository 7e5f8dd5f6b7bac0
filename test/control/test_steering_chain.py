"""The steering's chain, whichever response is measured."""

import math
from dataclasses import replace

import numpy as np
import pytest

from fasnmpc_ros import Command, Settings, State
from fasnmpc_ros.control.steering.steering import Steering
from fasnmpc_ros.identification.steering_chain import SteeringChain
from fasnmpc_ros.identification.steering_observer import SteeringObserver
from fasnmpc_ros.model.signals import STEERING
from fasnmpc_ros.model.tires import SURFACE_TIRES, known_friction

TOLD = Settings().updated({"actuators.dead_time_s": 0.1, "actuators.steering_lag_s": 0.2})


def moving(now_s, speed_mps, yaw_rate, steering_rad, **fields):
    mean = np.array([0, 0, 0, speed_mps, 0, yaw_rate, steering_rad])
    return State(now_s, mean, np.zeros((7, 7)), **fields)


def assumed_rad(speed_mps, yaw_rate, seconds, sensor_out=True):
    """The command steps from 0 to 0.05 rad at 1 s."""
    steering = Steering(TOLD)
    for now_s in (np.arange(round(20 * seconds) + 1) / 20).tolist():
        state = moving(now_s, speed_mps, yaw_rate, 0.02, steering_implied=sensor_out)
        completed = steering.completed(state)
        steering.sent(Command(now_s, 0.05 * (now_s >= 1), 0, 0, 0, 20, 0), completed)
    return completed.mean[STEERING]


def test_without_its_sensor_the_angle_is_the_answer_to_the_commands():
    assert assumed_rad(0.0, 0.0, 1.3) == pytest.approx(0.05 * (1 - math.exp(-1)), abs=1e-3)


def test_a_servo_that_goes_elsewhere_is_found_out_by_the_yaw_rate():
    assert assumed_rad(5.0, 5.0 * 0.02 / 2.8, 12.0) == pytest.approx(0.02, abs=5e-4)


def test_a_measured_angle_is_left_alone():
    assert assumed_rad(5.0, 0.0, 1.3, sensor_out=False) == 0.02


def weave(dead_s, lag_s, speed_mps, seed):
    """Each control period's time, command, angle and yaw rate, of a linear single-track car."""
    rng, sent, angle, lateral, yaw_rate = np.random.default_rng(seed), [], 0.0, 0.0, 0.0
    for tick in range(10_000):
        t = 0.002 * tick
        if tick % 25 == 0:
            wish = 0.03 * math.sin(1.3 * t) + 0.015 * math.sin(4.1 * t)
            yield t, Command(t, wish, 0, 0, 0, 0, 0), angle, yaw_rate + rng.normal(0, 0.002)
        sent.append(wish)
        angle += 0.002 * (sent[max(tick - round(dead_s / 0.002), 0)] - angle) / lag_s
        front = 9.81 * 1.5 / 2.8 * 15 * (angle - (lateral + 1.3 * yaw_rate) / speed_mps)
        rear = 9.81 * 1.3 / 2.8 * 17 * (1.5 * yaw_rate - lateral) / speed_mps
        lateral += 0.002 * (front + rear - speed_mps * yaw_rate)
        yaw_rate += 0.002 * (1.3 * front - 1.5 * rear) * 2100 / 3900


@pytest.mark.parametrize("seed", range(5))
def test_the_delays_are_found_from_the_yaw_rate(seed):
    dead_s, lag_s, speed_mps = np.random.default_rng(seed).uniform((0, 0.05, 5), (0.35, 0.4, 20))
    chain, observer = SteeringChain(TOLD), SteeringObserver(TOLD.vehicle)
    for t, command, angle, yaw_rate in weave(dead_s, lag_s, speed_mps, seed):
        observer.correct(0.05, speed_mps, angle, yaw_rate)
        chain.observe_implied(t, speed_mps, observer.implied_rad)
        chain.sent(command, angle, 10.0)
    assert sum(chain.delays) == pytest.approx(dead_s + lag_s, abs=0.05)


@pytest.mark.parametrize(
    ("faults", "learns"),
    [
        ("the accelerometer reads zero: the slope is unknown", True),
        ("the steering is frozen: it comes from the yaw rate", True),
        ("the steering is frozen; the gyro is frozen", False),
        ("lidar 2 is dirty", False),
    ],
)
def test_only_faults_of_what_it_needs_stop_the_learning(faults, learns):
    steering, dry = Steering(TOLD), known_friction(0.0, SURFACE_TIRES["dry"])
    for t, command, angle, yaw_rate in weave(0.3, 0.2, 10.0, 0):
        state = moving(t, 10.0, yaw_rate, angle * ("steering" not in faults))
        faulty = replace(state, sensor_faults=faults, steering_implied="steering" in faults)
        steering.observe(faulty, dry, obeyed=True)
        steering.sent(command, state)
    assert sum(steering.delays) == pytest.approx(0.5 if learns else 0.3, abs=0.05)


@pytest.mark.parametrize("seed", range(6))
def test_a_slow_actuator_is_found_within_a_third_of_its_rate(seed):
    rng = np.random.default_rng(seed)
    settings = Settings().updated({"actuators.steering_lag_s": 0.1})
    most_radps = rng.uniform(0.25, 0.7) * settings.vehicle.max_steering_rate_radps
    chain, angle = SteeringChain(settings), 0.0
    for time_s in np.arange(0, 15, 0.05):
        wish = 0.2 * math.sin(2.4 * time_s) * math.cos(0.3 * time_s)
        chain.observe_angle(time_s, angle + rng.normal(0, 3e-4))
        chain.sent(Command(time_s, wish, 0, 0, 0, 0, 0), angle, 2.0)
        for _ in range(10):
            angle += 0.005 * np.clip((wish - angle) / 0.1, -most_radps, most_radps)
    assert chain.rate_limit_radps == pytest.approx(most_radps, rel=1 / 3)
