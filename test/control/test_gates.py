"""A gate between the controller and the car, told of or not."""

import math

import numpy as np
import pytest
from driving import LIMITS, axle, column, line, planned, run_for, states

from fasnmpc_ros import Command, Mode, Settings, SteeringSample
from fasnmpc_ros.identification.steering_chain import SteeringChain
from fasnmpc_ros.model.signals import VX, YAW_RATE

SLOW = {"actuators__dead_time_s": 0.24, "actuators__steering_lag_s": 0.27}
PEDALS = {"actuators__drive": "acceleration", "controller": "tire-snmpc"}


def lane_change(speed_mps, seconds):
    x = np.arange(0.0, 30 * speed_mps)
    phase = np.clip((x / speed_mps - 4) / seconds, 0, 2)
    return x + 1.75j * (1 - np.cos(np.pi * phase))


def error_m(loop, points):
    at = axle(loop)
    return np.abs(at.imag - np.interp(at.real, points.real, points.imag)).max()


@pytest.mark.parametrize("told", [False, True])
@pytest.mark.parametrize("seed", range(3))
def test_a_lane_change_behind_a_gate_stays_in_its_lane(seed, told):
    rng = np.random.default_rng(seed)
    speed_mps, jerk_mps3 = rng.uniform(11, 20), rng.uniform(4, 8)
    points = lane_change(speed_mps, 2.8)
    gate = {f"{'actuators' if told else 'sim'}__max_lateral_jerk_mps3": jerk_mps3}
    loop = planned(line(points, speed_mps), **SLOW, **PEDALS, **gate, sim__speed_mps=speed_mps)
    assert Mode.STOPPING not in run_for(loop, 13)
    assert error_m(loop, points) < (0.25 if told else 0.6)


@pytest.mark.parametrize("seed", range(2))
def test_a_gate_is_found_and_planned_with_on_a_car_without_a_steering_sensor(seed):
    speed_mps, jerk_mps3 = np.random.default_rng(seed).uniform((12, 4), (18, 7))
    points = lane_change(speed_mps, 2.8)
    loop = planned(
        line(points, speed_mps), **SLOW, **PEDALS, sim__speed_mps=speed_mps,
        sim__max_lateral_jerk_mps3=jerk_mps3, sensors__steering_source="command",
    )  # fmt: skip
    loop.tamper = lambda samples: [s for s in samples if not isinstance(s, SteeringSample)]
    assert Mode.STOPPING not in run_for(loop, 13)
    assert loop.estimator.state().steering_limits[0] == pytest.approx(jerk_mps3, rel=0.3)
    assert error_m(loop, points) < 0.85  # within the lane


@pytest.mark.parametrize("seed", range(3))
def test_a_swerve_that_a_gate_cannot_follow_leaves_no_swing(seed):
    speed_mps, jerk_mps3 = np.random.default_rng(seed).uniform((14, 3.5), (22, 5))
    points = lane_change(speed_mps, 2.0)[round(3.3 * speed_mps) :]
    points -= points[0]
    loop = planned(
        line(points, speed_mps), **SLOW, controller="oracle", actuators__drive="acceleration",
        sim__speed_mps=speed_mps, actuators__max_lateral_jerk_mps3=jerk_mps3,
        controller__delay_margin_s=0.05,
    )  # fmt: skip
    assert Mode.STOPPING not in run_for(loop, 12)
    assert np.abs(axle(loop).imag[-50:]).max() < 0.15


def test_commands_keep_within_a_known_gate_and_the_car_slows_to_what_it_allows():
    turn = np.exp(1j * np.arange(0, 3, 0.025))
    points = np.append(np.arange(0.0, 60.0), 60 + 40j - 40j * turn)
    gate = {
        "actuators__max_lateral_jerk_mps3": 3.0,
        "actuators__max_lateral_acceleration_mps2": 2.0,
        "actuators__max_jerk_mps3": 2.0,
    }
    loop = planned(line(points, 12.0), **SLOW, **PEDALS, **gate, sim__speed_mps=12.0)
    assert set(run_for(loop, 14)) == {Mode.TRACKING}
    per_rad = states(loop)[:, VX] ** 2 / LIMITS.wheelbase_m
    steering = np.tan(column(loop, "steering_rad"))
    assert np.abs(np.diff(steering) * per_rad[1:]).max() < 1.03 * 3.0 * 0.05
    assert np.abs(steering * per_rad).max() < 2.0
    assert np.abs(np.diff(column(loop, "acceleration_mps2"))).max() < 2.0 * 0.05 + 1e-9
    assert states(loop)[-1, VX] * states(loop)[-1, YAW_RATE] > 1.4
    assert abs(abs(axle(loop)[-1] - 60 - 40j) - 40) < 0.1


@pytest.mark.parametrize("seed", range(8))
def test_a_gate_is_learned_at_one_speed_holds_at_another_and_is_forgotten_once_gone(seed):
    rng = np.random.default_rng(seed)
    jerk_mps3, told = rng.uniform(2, 9), {"actuators.steering_lag_s": 0.2}
    chain, passed, angle, believed = SteeringChain(Settings().updated(told)), 0.0, 0.0, []
    for phase, (speed_mps, gate_mps3) in enumerate(((12, jerk_mps3), (20, jerk_mps3), (20, 1e3))):
        rad_per_mps2 = LIMITS.wheelbase_m / speed_mps**2
        for k in range(200):
            time_s = 10 * phase + 0.05 * k
            measured = angle + rng.normal(0, 1e-4)
            wish = rad_per_mps2 * (2 * math.sin(2 * time_s) + np.sign(math.sin(3.3 * time_s)))
            chain.observe_angle(time_s, measured)
            chain.sent(Command(time_s, wish, 0, 0, 0, 0, 0), measured, speed_mps)
            most = gate_mps3 * rad_per_mps2 * 0.05
            passed += np.clip(wish - passed, -most, most)
            angle += (passed - angle) * (1 - math.exp(-0.05 / 0.2))
        believed.append(chain.gate.lateral_jerk_mps3)
    assert believed == pytest.approx([jerk_mps3, jerk_mps3, math.inf], rel=0.2)
