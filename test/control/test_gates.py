"""A gate between the controller and the car, told of or not."""

import math
from types import SimpleNamespace

import numpy as np
import pytest
from driving import LIMITS, axle, column, drive, line, planned, run_for, states, straight

from fasnmpc_ros import Command, Mode, Settings, SteeringSample
from fasnmpc_ros.control.steering.excitation import ActiveExcitation
from fasnmpc_ros.control.steering.steering import Steering
from fasnmpc_ros.identification.steering_chain import SteeringChain
from fasnmpc_ros.identification.steering_limit import GATES_MPS3, SteeringLimit
from fasnmpc_ros.model.friction import FrictionStatus
from fasnmpc_ros.model.plan import STEERING_RATE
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
    found_mps3 = []
    modes = run_for(loop, 13, lambda: found_mps3.append(loop.estimator.state().steering_limits[0]))
    assert Mode.STOPPING not in modes
    assert min(found_mps3) < 1.3 * jerk_mps3
    assert error_m(loop, points) < 0.85  # within the lane


@pytest.mark.parametrize("seed", range(2))
def test_a_swerve_that_a_gate_cannot_follow_leaves_no_swing(seed):
    speed_mps, jerk_mps3 = np.random.default_rng(seed).uniform((14, 4), (20, 5))
    points = lane_change(speed_mps, 2.1)[round(3.3 * speed_mps) :]
    points -= points[0]
    loop = planned(
        line(points, speed_mps), **SLOW, controller="oracle", actuators__drive="acceleration",
        sim__speed_mps=speed_mps, actuators__max_lateral_jerk_mps3=jerk_mps3,
        controller__delay_margin_s=0.05,
    )  # fmt: skip
    assert Mode.STOPPING not in run_for(loop, 12)
    assert np.abs(axle(loop).imag[-50:]).max() < 0.15


def test_plans_count_on_no_more_steering_rate_than_a_gate_lets_through():
    points = lane_change(18.0, 2.1)[60:]
    loop = planned(
        line(points - points[0], 18.0), **SLOW, controller="oracle", sim__speed_mps=18.0,
        actuators__drive="acceleration", actuators__max_lateral_jerk_mps3=3.0,
    )  # fmt: skip
    jerks_mps3 = []
    for _ in range(80):
        loop.cycle()
        plan = loop.controller.plan
        per_rad = plan.states[0, VX] ** 2 / LIMITS.wheelbase_m
        jerks_mps3.append(np.abs(plan.inputs[:, STEERING_RATE]).max() * per_rad)
    assert max(jerks_mps3) == pytest.approx(3.0, rel=0.25)


@pytest.mark.parametrize("share", [0.0, 0.6, 1.0])
def test_the_twitch_takes_only_the_steering_rate_that_the_plan_leaves(share):
    steering = Steering(Settings().updated({"actuators.max_lateral_jerk_mps3": 5.0}))
    most_radps, excitation = steering.limits(20.0)[1], ActiveExcitation()
    bend = SimpleNamespace(speed_mps=np.full(41, 20.0), yaw_rate_radps=0.2 * (np.arange(41) > 30))
    unknown = SimpleNamespace(status=FrictionStatus.UNKNOWN)
    rates_radps = [
        excitation.added_to(share * most_radps, now_s, bend, unknown, steering)
        for now_s in np.arange(0, 1, 0.01)
    ]
    assert max(rates_radps) == pytest.approx(most_radps, rel=0.01)
    assert np.mean(rates_radps) == pytest.approx(share * most_radps, abs=1e-9)


@pytest.mark.parametrize("seed", range(2))
def test_commands_that_are_held_up_now_and_then_are_no_gate_on_snow(seed):
    x_m, rng = straight().real, np.random.default_rng(seed)
    road = line(x_m + 1.75j * np.minimum(x_m / 100, 1) * np.sin(math.tau * x_m / 110), 19.0)
    loop = drive(road, "snow", actuators__dead_time_s=0.05, reference__grip_aware_speed=False)
    obey, until_s = loop.world.command, [0.0]

    def held_up(command, now_s):
        if now_s > until_s[0] and rng.random() < 0.08:
            until_s[0] = now_s + rng.uniform(0.03, 0.15)
        obey(command, max(now_s, until_s[0] + 1e-5 * now_s))

    loop.world.command = held_up
    run_for(loop, 12)
    assert loop.world.scorer.max_error_m < 0.2


def test_a_limit_that_one_batch_has_suggested_is_relaxed_unless_it_binds_again():
    binding = 3.4 * (GATES_MPS3 != 5.2)
    once, often = SteeringLimit(), SteeringLimit()
    once.weigh(binding)
    for _ in range(4):
        often.weigh(binding)
    assert once.values == often.values == (5.2, 1.0)
    for _ in range(300):
        once.wait(0.05)
        often.wait(0.05)
    assert (once.values, often.values) == ((math.inf, 1.0), (5.2, 1.0))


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
