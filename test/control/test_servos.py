"""Servos that do not put the wheels where they are told, and brakes that give less than asked."""

import numpy as np
import pytest
from driving import arcs, axle, column, drive, line, planned, run_for, slalom, states, straight

from fasnmpc_ros import Mode
from fasnmpc_ros.identification.brakes import BrakingLimit
from fasnmpc_ros.model.signals import VX, X

CAR = {"sim__conditions": "road", "sim__drive": "acceleration", "controller": "tire-snmpc"}


@pytest.mark.parametrize("source", ["measured", "command"])
@pytest.mark.parametrize(
    ("flaw", "least", "most"),
    [("offset_rad", 0.008, 0.015), ("gain", 0.75, 0.85), ("step_rad", 0.004, 0.008)],
)
def test_a_servos_error_is_made_up_for(source, flaw, least, most):
    size, speed_mps = np.random.default_rng(len(flaw + source)).uniform((least, 10), (most, 16))
    values = {f"sim__servo_{flaw}": size, "sensors__steering_source": source}
    loop = drive(line(slalom(), speed_mps), **CAR, **values, reference__grip_aware_speed=False)
    assert set(run_for(loop, 8)[2:]) == {Mode.TRACKING}
    assert loop.world.scorer.max_error_m < 0.3


def braking_limit(delivered):
    """After a demand that grows for 3 s, where `delivered` gives the braking at each time."""
    limit = BrakingLimit()
    for t in np.arange(0.0, 3.0, 0.05):
        limit.observe(0.05, -delivered(t), limit.levels_off(0.05, -2.0 * t))
    return limit.most_mps2


def test_braking_that_levels_off_is_a_limit_and_a_wrong_gain_or_delay_is_none():
    assert braking_limit(lambda t: min(2.0 * t, 1.3)) == pytest.approx(1.3, abs=0.1)
    assert braking_limit(lambda t: 0.8 * t) == np.inf
    assert braking_limit(lambda t: 2.0 * max(t - 0.4, 0.0)) == np.inf


@pytest.mark.parametrize(
    ("values", "most_mps2"),
    [
        ({"reference__max_lateral_acceleration_mps2": 0.8}, 0.8),
        ({"vehicle__cog_height_m": 4.0, "vehicle__track_width_m": 1.5}, 0.5 * 9.81 * 1.5 / 8),
    ],
)
def test_bends_are_driven_within_the_lateral_limit(values, most_mps2):
    turns = np.append(np.zeros(40), np.full(200, 1 / 60))
    road = np.append(0, np.exp(1j * turns.cumsum()).cumsum())
    loop = drive(line(road, 11.0), **CAR, **values)
    run_for(loop, 9)
    assert states(loop)[-1, VX] ** 2 / 60 == pytest.approx(most_mps2, rel=0.1)
    assert loop.controller.progress.speed_limited_by == "lateral limit"


def test_pedals_whose_braking_levels_off_are_named_and_planned_with():
    points = straight(700.0)
    speeds_mps = np.select([points.real < 60, points.real < 200], [16.0, 6.0], 0.0)
    loop = drive(line(points, speeds_mps), **CAR, sim__max_braking_mps2=1.7, sim__speed_mps=16.0)
    reasons = set()
    run_for(loop, 8, lambda: reasons.add(loop.controller.reason))
    named = [float(reason.split()[-2]) for reason in reasons if "brakes give at most" in reason]
    assert max(named) == pytest.approx(1.7, abs=0.25)


def test_a_car_that_cannot_reach_the_speed_names_its_drive():
    loop = drive(line(straight(), 14.0), **CAR, sim__speed_mps=10.0, sim__start_from_rest=True,
                 sim__top_speed_mps=3.0)  # fmt: skip
    run_for(loop, 2)
    assert loop.controller.progress.speed_limited_by == "reference"
    run_for(loop, 5)
    assert loop.controller.progress.speed_limited_by == "drive"


@pytest.mark.parametrize("seed", [1000, 1001])
def test_the_last_metre_of_a_stop_is_smooth(seed):
    loop = drive(line(straight(25.0), 5.0), **CAR, sim__seed=seed, sim__speed_mps=5.0)
    run_for(loop, 8)
    speed_mps = states(loop)[:, VX]
    crawling = ((speed_mps > 0.05) & (speed_mps < 1.0))[-len(loop.history.commands) :]
    assert crawling.sum() > 10
    assert np.abs(np.diff(column(loop, "acceleration_mps2")[crawling])).max() < 0.5
    assert states(loop)[-1, X] == pytest.approx(25.0, abs=0.1)


def test_a_car_that_speeds_up_shows_no_limit_of_its_brakes():
    limit = BrakingLimit()
    for _ in range(60):
        assert not limit.levels_off(0.05, 1.0)
        limit.observe(0.05, 1.3, short=False)


@pytest.mark.parametrize("seed", range(3))
def test_a_quick_servo_with_a_wrong_gain_swings_from_lock_to_lock_without_creeping(seed):
    gain, step_rad = np.random.default_rng(seed).uniform((0.8, 0.002), (0.88, 0.006))
    road, _ = arcs((5, 0), (10, 0.1), (10, -0.1), (20, 0))
    loop = planned(
        line(road, 2.5), **CAR, sim__speed_mps=2.5, sim__servo_gain=gain,
        sim__servo_step_rad=step_rad, actuators__dead_time_s=0.03, actuators__steering_lag_s=0.03,
    )  # fmt: skip
    run_for(loop, 15)
    assert np.abs(axle(loop)[:, None] - road).min(axis=1).max() < 0.6


@pytest.mark.parametrize("seed", range(2))
def test_a_top_speed_is_named_and_does_not_delay_the_stop(seed):
    top_mps = np.random.default_rng(seed).uniform(4, 6)
    values = {**CAR, "sim__drive": "speed", "actuators__drive": "speed", "sim__speed_mps": top_mps}
    loop = planned(line(straight(60.0), 1.4 * top_mps), **values, sim__top_speed_mps=top_mps)
    run_for(loop, 6)
    assert loop.controller.progress.speed_limited_by == "drive"
    run_for(loop, 14)
    assert axle(loop).real.max() == pytest.approx(60.0, abs=0.2)


def test_a_stop_downhill_asks_no_more_of_the_brakes_than_one_on_the_level():
    def usual_braking_mps2(grade):
        loop = drive(line(straight(120.0), 10.0), **CAR, sim__speed_mps=10.0, sim__grade=grade)
        run_for(loop, 20)
        stopping = (states(loop)[:, VX] > 3) & (states(loop)[:, VX] < 8)
        return -np.median(column(loop, "acceleration_mps2")[stopping])

    # A steeper slope would take over half of the braking, and is not made up for in full.
    assert usual_braking_mps2(-0.06) == pytest.approx(usual_braking_mps2(0.0), abs=0.25)
