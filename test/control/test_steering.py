"""Learning the steering's delays, against an actuator that is written here."""

import math

import numpy as np
import pytest
from driving import drive, line, run_for, slalom, states, straight

from fasnmpc_ros import Command, Mode, Settings
from fasnmpc_ros.identification.steering_delays import SteeringDelays
from fasnmpc_ros.model.signals import STEERING, VX, YAW_RATE
from fasnmpc_ros.mpc import linear

TOLD = 0.2, 0.18


RAD_PER_MPS2 = 2.7 / 15**2


def weaving(t):
    return 0.02 * math.sin(1.3 * t) + 0.008 * math.sin(4.1 * t) + 0.003 * math.sin(9.0 * t)


def learner_after(
    dead_s, lag_s, wish=weaving, play=0.0, rate=0.5, gain=1.0, gate=None, seconds=15, step=0.0
):
    told = {"actuators.dead_time_s": TOLD[0], "actuators.steering_lag_s": TOLD[1]}
    learner, rng = SteeringDelays(Settings().updated(told)), np.random.default_rng(0)
    sent, target, angle = [0.0] * round(dead_s / 0.002), 0.0, 0.0
    for tick in range(round(seconds / 0.002)):
        t = 0.002 * tick
        if tick % 25 == 0:
            measured = gain * angle + 0.001 + rng.normal(0, 3e-4)
            measured = step * round(measured / step) if step else measured
            learner.observe(t, measured)
            command = Command(t, wish(t), 0.0, 0.0, 0.0, 0.0, 0.0)
            learner.sent(command, measured, RAD_PER_MPS2)
        sent.append(gate(t, command.steering_rad) if gate else command.steering_rad)
        target = np.clip(target, sent[tick] - play / 2, sent[tick] + play / 2)
        angle += 0.002 * min(max((target - angle) / lag_s, -rate), rate)
    return learner


@pytest.mark.parametrize(
    ("dead_s", "lag_s", "flaws"),
    [
        (0.03, 0.05, {}),
        (0.33, 0.3, {}),
        (0.1, 0.1, {"play": 0.004}),
        (0.1, 0.1, {"rate": 0.09, "wish": lambda t: 3 * weaving(t)}),
        (0.1, 0.25, {"gain": 0.88}),
        (0.3, 0.1, {"gate": lambda t, angle: angle if t % 8 < 4 else 0.02 * math.cos(2 * t)}),
    ],
    ids=["quick", "slow", "play", "rate limit", "gain", "driver takes over"],
)
def test_the_true_delays_are_found(dead_s, lag_s, flaws):
    learner = learner_after(dead_s, lag_s, **flaws)
    assert learner.valid
    # A steering that is nearly always at its rate limit hardly shows its lag apart.
    assert learner.delays.dead_time_s == pytest.approx(
        dead_s, abs=0.05 if "rate" in flaws else 0.025
    )
    assert sum(learner.delays) == pytest.approx(dead_s + lag_s, abs=0.035)


@pytest.mark.parametrize(
    "flaws",
    [
        {"wish": lambda t: 0.0},
        {"gate": lambda t, angle: 0.0},
        {"gate": lambda t, angle: 0.02 * math.sin(2.3 * t + 1)},
    ],
    ids=["straight", "closed gate", "driver"],
)
def test_nothing_is_learned_from_a_steering_that_is_still_or_does_not_obey(flaws):
    learner = learner_after(0.05, 0.05, seconds=60, **flaws)
    assert (learner.delays, learner.valid) == (TOLD, False)


@pytest.mark.parametrize("share", [0.1, 0.3, 1.0])
def test_a_coarse_sensor_teaches_no_wrong_delay(share):
    for seconds in (3, 6, 12):
        learner = learner_after(*TOLD, lambda t: share * weaving(t), seconds=seconds, step=0.004)
        assert sum(learner.delays) == pytest.approx(sum(TOLD), abs=0.04)


def test_a_gate_that_cuts_off_half_of_the_steering_confirms_nothing_wrong():
    learner = learner_after(0.1, 0.1, gate=lambda t, angle: min(angle, 0.012), seconds=40)
    found = learner.delays.dead_time_s, sum(learner.delays)
    assert not learner.valid or found == pytest.approx((0.1, 0.2), abs=0.025)
    assert math.dist(learner.delays, (0.1, 0.1)) < math.dist(TOLD, (0.1, 0.1))


def test_the_linear_response_is_that_of_the_state_equations():
    mass, inertia, a, b, v = 2100, 3900, 1.3, 1.5, 20.0
    front, rear = mass * 9.81 / 2.8 * np.array((b * 11.0, a * 14.0))
    matrix = np.array([
        (0, v, 1, 0), (0, 0, 0, 1),
        (0, 0, -(front + rear) / mass / v, (b * rear - a * front) / mass / v - v),
        (0, 0, (b * rear - a * front) / inertia / v, -(a * a * front + b * b * rear) / inertia / v),
    ])  # fmt: skip
    push = np.array((0, 0, front / mass, a * front / inertia))
    expected = np.linalg.solve(3j * np.eye(4) - matrix, push)
    found = linear.response(3.0, v, np.array((11.0, 14.0)), Settings().vehicle)
    np.testing.assert_allclose(found, expected)


def lateral_mps2(loop):
    return states(loop)[:, VX] * states(loop)[:, YAW_RATE]


def car(points, true_s, told_s, **values):
    return drive(
        line(points, 22.0), sim__conditions="road", sim__drive="acceleration",
        sim__dead_time_s=true_s, actuators__dead_time_s=told_s, actuators__steering_lag_s=0.27,
        reference__grip_aware_speed=False, **values,
    )  # fmt: skip


@pytest.mark.parametrize("true_s", [0.05, 0.4])
def test_a_car_that_was_told_wrongly_learns_while_it_drives(true_s):
    loop = car(slalom(), true_s, 0.24)
    assert set(run_for(loop, 14)[2:]) == {Mode.TRACKING}
    learned = loop.controller.learned
    assert (learned.dead_time_s, learned.steering_lag_s) == pytest.approx((true_s, 0.27), abs=0.03)
    assert learned.delays_valid


@pytest.mark.parametrize("true_s", [0.19, 0.29])
def test_without_learning_50_ms_either_way_stay_calm(true_s):
    loop = car(straight() + 0j, true_s, 0.24, actuators__learn_delays=False)
    assert set(run_for(loop, 14)[2:]) == {Mode.TRACKING}
    assert loop.controller.learned.dead_time_s == 0.24
    assert loop.world.scorer.max_error_m < 0.2
    assert np.std(np.diff(states(loop)[100:, STEERING])) / 0.05 < 0.02


@pytest.mark.parametrize("true_s", [0.38, 0.41])
def test_a_lasting_oscillation_is_reported_and_damped(true_s):
    loop, reasons = car(straight(900), true_s, 0.24, actuators__learn_delays=False), set()
    run_for(loop, 20, lambda: reasons.add(loop.controller.reason))
    assert any("steering oscillates" in reason for reason in reasons)
    assert loop.controller.learned.steering_softening < 0.9
    swing_mps2 = np.abs(lateral_mps2(loop))
    assert swing_mps2[-100:].max() < swing_mps2.max() / 3
    assert loop.world.scorer.max_error_m < 1.0


def test_a_weave_that_softening_cannot_end_stays_reported():
    loop = car(straight(900), 0.44, 0.24, actuators__learn_delays=False)
    run_for(loop, 12)
    assert np.abs(lateral_mps2(loop)[-60:]).max() > 1.5
    assert "steering oscillates" in loop.controller.reason


def test_without_the_watch_an_oscillation_is_left_alone():
    values = {"actuators__learn_delays": False, "controller__watch_oscillation": False}
    loop = car(straight(900), 0.38, 0.24, **values)
    run_for(loop, 12)
    assert loop.controller.learned.steering_softening == 1.0
    assert np.abs(lateral_mps2(loop)).max() > 0.7


@pytest.mark.parametrize("seed", range(3))
def test_a_servo_that_dithers_by_itself_is_no_oscillation(seed):
    blind = {"sensors__steering_source": "command", "sensors__imu_source": "odom"}
    loop = drive(line(straight(), 15.0), controller="tire-snmpc", sim__seed=seed, **blind)
    obey, rng, dither_rad = loop.world.command, np.random.default_rng(seed), [0.015]

    def dithering(command, now_s):
        dither_rad[0] *= -1 if rng.random() < 0.4 else 1
        steering_rad = command.steering_rad + dither_rad[0]
        obey(command._replace(steering_rad=steering_rad, steering_rate_radps=0.0), now_s)

    loop.world.command = dithering
    assert set(run_for(loop, 12)[2:]) == {Mode.TRACKING}
    assert np.std(lateral_mps2(loop)) > 0.4
    assert loop.controller.learned.steering_softening > 0.6
