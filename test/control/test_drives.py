"""Each kind of drive, declared and undeclared, on slopes and at stops."""

import math

import numpy as np
import pytest
from driving import arcs, axle, column, drive, line, planned, run_for, states, straight

from fasnmpc_ros import Mode
from fasnmpc_ros.identification.disturbance import Disturbance
from fasnmpc_ros.model.signals import VX, X

KINDS = "acceleration", "speed", "wheel_speeds"
QUICK = {"estimator__name": "tire", "sim__conditions": "road"}


def stop_at(line_m, speed_mps):
    road = straight(line_m + 20)
    return line(road, np.sqrt(2 * 1.2 * np.maximum(line_m - road.real, 0)).clip(0, speed_mps))


@pytest.mark.parametrize("declared", [pytest.param(True, marks=pytest.mark.slow), False])
@pytest.mark.parametrize("grade", [-0.12, 0.12])
@pytest.mark.parametrize("kind", KINDS)
def test_from_rest_on_a_hill_to_its_speed_and_to_a_stop_that_lasts(kind, grade, declared):
    loop = drive(
        stop_at(50, 4.0), sim__drive=kind, sim__grade=grade, sim__start_from_rest=True,
        actuators__drive=kind if declared else "unknown", **QUICK,
    )  # fmt: skip
    assert set(run_for(loop, 24)[2:]) == {Mode.TRACKING}
    x_m, speed_mps = states(loop)[:, [X, VX]].T
    assert x_m.min() > -0.1
    assert speed_mps[(x_m > 30) & (x_m < 38)] == pytest.approx(4, abs=0.1 if declared else 0.2)
    assert x_m[-1] == pytest.approx(50, abs=0.15 if declared else 0.3)
    assert np.ptp(x_m[-60:]) < 0.01


@pytest.mark.parametrize("gain", [0.7, 1.3])
def test_a_weak_or_strong_pedal_is_learned_and_the_stop_is_smooth(gain):
    loop = drive(
        stop_at(110, 10.0), sim__drive="acceleration", sim__pedal_gain=gain,
        sim__start_from_rest=True, sim__grade=-0.03, **QUICK,
    )  # fmt: skip
    run_for(loop, 22)
    learned = loop.controller.learned
    assert (learned.motor_gain, learned.brake_gain) == pytest.approx((gain, gain), abs=0.15)
    assert loop.world.plant.state[X] == pytest.approx(110, abs=0.1)
    braking = states(loop)[:, X] > 50
    moving = states(loop)[:, VX] > 0.5
    assert np.abs(np.diff(states(loop)[braking & moving, VX], 2)).max() / 0.05**2 < 2.5


def test_brakes_that_the_ice_holds_back_are_not_taken_for_weak():
    points, _ = arcs((70, 0.0), (60, 1 / 30), step_m=1.0)
    loop = drive(line(points, 22.0), "ice", sim__speed_mps=22, sim__drive="acceleration", **QUICK)
    run_for(loop, 4)
    assert loop.controller.learned.brake_gain == pytest.approx(1, abs=0.15)
    assert column(loop, "acceleration_mps2")[-1] > -2  # the ice gives 1.5 m/s2


def test_the_disturbance_filter_finds_what_least_squares_finds():
    rng, learner = np.random.default_rng(0), Disturbance()
    asked = np.repeat(rng.uniform(-2, 2, 60), 20)
    seen = -0.6 + np.where(asked > 0, 0.8, 1.3) * asked + rng.normal(0, 0.2, len(asked))
    for pair in zip(asked, seen, strict=True):
        learner.learn(0.05, *pair, 0.0)
    rows = np.column_stack((np.ones_like(asked), asked.clip(min=0), asked.clip(max=0)))
    expected = np.linalg.lstsq(rows, seen, rcond=None)[0]
    assert (learner.pull_mps2, *learner.gains) == pytest.approx(expected, abs=0.08)


def test_without_an_accelerometer_the_slope_is_learned_from_the_motion():
    loop = drive(
        line(straight(), 10.0), controller="oracle", sim__drive="acceleration", sim__grade=0.08
    )
    run_for(loop, 10)
    assert loop.world.plant.state[VX] == pytest.approx(10, abs=0.05)
    slope_mps2 = 9.81 * math.sin(math.atan(0.08))
    assert column(loop, "acceleration_mps2")[-1] == pytest.approx(slope_mps2, abs=0.02)


@pytest.mark.parametrize(
    ("kind", "lag_s"), [("acceleration", 0.6), ("speed", 0.8), ("wheel_speeds", 0.2)]
)
def test_the_drives_own_delays_are_predicted_through(kind, lag_s):
    loop = drive(
        stop_at(60, 8.0), controller="oracle", sim__drive=kind, actuators__dead_time_s=0.1,
        actuators__drive_dead_time_s=0.35, actuators__drive_lag_s=lag_s,
    )  # fmt: skip
    run_for(loop, 16)
    assert loop.world.plant.state[[X, VX]] == pytest.approx([60, 0], abs=0.15)
    foreseen = np.array([plan.states[0, VX] for plan in loop.history.plans])[:-2]
    moving = foreseen > 1
    np.testing.assert_allclose(foreseen[moving], states(loop)[2:, VX][moving], atol=0.05)


def test_a_speed_loop_that_a_slope_pushes_backwards_is_still_stopped():
    points, _ = arcs((-8, 0))
    loop = planned(
        line(points, -2.0), sim__start_from_rest=True, sim__grade=0.07, sim__drive="speed",
        sim__drive_lag_s=0.5, actuators__drive="unknown", **QUICK,
    )  # fmt: skip
    run_for(loop, 12, reversing=True)
    assert abs(states(loop)[-1, VX]) < 0.01
    assert axle(loop)[-1].real - points[-1].real > -2.5


def test_brakes_that_are_stronger_than_thought_do_not_keep_a_car_from_creeping_downhill():
    loop = planned(
        line(straight(30.0), 0.3), controller="tire-snmpc", sim__start_from_rest=True,
        actuators__drive="acceleration", sim__grade=-0.12, sim__pedal_gain=1.4,
    )  # fmt: skip
    run_for(loop, 8)
    assert states(loop)[-1, VX] == pytest.approx(0.3, abs=0.1)
