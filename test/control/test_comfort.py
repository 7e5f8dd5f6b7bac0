"""What is in no hurry is driven smoothly, and one bad message costs little."""

import numpy as np
import pytest
from driving import LIMITS, axle, column, line, planned, run_for, slalom, states, straight

from fasnmpc_ros import Controller, Mode, Settings
from fasnmpc_ros.model.signals import VX, YAW_RATE
from fasnmpc_ros.simulation.loop import ClosedLoop
from fasnmpc_ros.simulation.tracks import Track

CAR = {"controller": "oracle", "sim__drive": "acceleration", "actuators__dead_time_s": 0.1}
SEEDS = pytest.mark.parametrize("seed", range(3))


def streamed(plan, speed_mps, seconds, **values):
    """`plan(time_s, x_m)` is asked ten times a second."""
    start = {"sim__speed_mps": speed_mps} if speed_mps else {"sim__start_from_rest": True}
    loop = planned(plan(0.0, 0.0), **CAR, **start, **values)

    def planner():
        if len(loop.history.time_s) % 2:
            now_s = loop.world.time_s
            loop.controller.set_trajectory(plan(now_s, axle(loop)[-1].real), now_s)

    assert set(run_for(loop, seconds, planner)) == {Mode.TRACKING}
    return loop


@SEEDS
def test_a_lowered_speed_is_reached_without_undershoot_behind_an_unknown_gate(seed):
    rng = np.random.default_rng(seed)
    after_mps = rng.uniform(3, 15)
    before_mps = after_mps + rng.uniform(2, 4)

    def plan(time_s, _):
        return line(straight(), before_mps if time_s < 1 else after_mps)

    speeds_mps = states(streamed(plan, before_mps, 9, sim__max_jerk_mps3=2.0))[:, VX]
    assert speeds_mps.min() > after_mps - 0.4
    assert speeds_mps[-1] == pytest.approx(after_mps, abs=0.2)
    assert np.diff(speeds_mps).min() / 0.05 > -3.2


@pytest.mark.parametrize("speed_mps", [5.0, 20.0])
def test_one_false_stop_costs_as_much_as_braking_for_its_period(speed_mps):
    loop = streamed(lambda t, _: line(straight(), speed_mps * (not 1 < t < 1.1)), speed_mps, 4)
    assert 0.2 < speed_mps - states(loop)[:, VX].min() < 5 * 0.1 + 0.2


@SEEDS
def test_a_stray_point_behind_the_car_changes_nothing(seed):
    rng = np.random.default_rng(seed)
    stray = rng.uniform(3, 40) * np.exp(1j * rng.uniform(0.5, 2.6) * rng.choice((-1, 1)))

    def plan(time_s, x_m):
        points = straight(80) + x_m - 2
        points[0] += stray * (1 < time_s < 1.6)
        return line(points, 12.0)

    loop = streamed(plan, 12.0, 4)
    assert np.abs(axle(loop).imag).max() < 0.02
    assert states(loop)[:, VX].min() > 11.8


@pytest.mark.parametrize("lead_mps", [2.0, 6.0, 15.0])
def test_a_path_that_ends_behind_a_steady_car_is_followed_steadily(lead_mps):
    def plan(time_s, x_m):
        end_m = 2 + lead_mps**2 / 5 + lead_mps * time_s
        return line(np.linspace(x_m - 2, end_m, 30) + 0j, 1.5 * lead_mps)

    loop = streamed(plan, lead_mps, 14)
    assert column(loop, "acceleration_mps2")[-60:].std() < 0.4
    assert states(loop)[-1, VX] == pytest.approx(lead_mps, abs=0.3)


@SEEDS
def test_a_known_narrowing_is_passed_gently_and_within_its_bound(seed):
    rng = np.random.default_rng(seed)
    speed_mps, aside_m, side = rng.uniform(5, 20), rng.uniform(0.3, 1.0), rng.choice((-1, 1))
    x_m = straight().real
    narrow = np.abs(x_m / speed_mps - 5) < 0.5
    rooms = np.full(len(x_m), 2.0), np.where(narrow, -aside_m, 2.0)
    left_m, right_m = rooms[::side]
    path = line(straight(), speed_mps, left_m=left_m, right_m=right_m)
    loop = planned(path, **CAR, sim__speed_mps=speed_mps)
    assert set(run_for(loop, 9)) == {Mode.TRACKING}
    assert (side * np.interp(x_m[narrow], axle(loop).real, axle(loop).imag)).min() > aside_m
    assert np.abs(speed_mps * states(loop)[:, YAW_RATE]).max() < 1.5


@pytest.mark.parametrize(("wheelbases", "moves"), [(0.03, False), (0.1, True)])
def test_a_standing_car_follows_a_stop_that_moves_on_but_not_one_that_jitters(wheelbases, moves):
    way_m, x_m = wheelbases * LIMITS.wheelbase_m, np.arange(-100, 200) / 100

    def plan(time_s, _):
        return line(x_m + 0j, 0.3 * (x_m < way_m * (time_s > 1)))

    assert axle(streamed(plan, 0.0, 6))[-1].real == pytest.approx(way_m * moves, abs=0.06)


def test_a_preview_too_short_to_be_stable_is_lengthened(caplog):
    values = {"controller.horizon_steps": 8, "actuators.dead_time_s": 0.2, "sim.track": "custom"}
    settings = Settings().updated(values)
    controller = Controller(settings)
    controller.configure(settings)
    loop = ClosedLoop(settings, track=Track(line(slalom()), ((0.0, "dry"),)), controller=controller)
    assert set(run_for(loop, 8)) == {Mode.TRACKING}
    assert len(controller.plan.inputs) == 20
    assert "controller.horizon_steps is raised from 8 to 20" in caplog.text


@SEEDS
def test_a_stray_point_ahead_in_one_message_is_forgotten_with_the_next(seed):
    rng = np.random.default_rng(seed)
    speed_mps, aside_m = rng.uniform(14, 20), rng.uniform(2, 5) * rng.choice((-1, 1))

    def plan(time_s, x_m):
        points = 4 * straight(60) + 4 * (x_m // 4 - 2)
        points[3] += 1j * aside_m * (1 < time_s < 1.1)
        return line(points, speed_mps)

    assert (
        np.abs(axle(streamed(plan, speed_mps, 4)).imag).max() < 0.4
    )  # the steering turns for one period of the planner


@SEEDS
def test_a_path_that_ends_at_speed_is_stopped_on_with_weak_brakes_that_nobody_has_tried(seed):
    speed_mps, braking_mps2 = np.random.default_rng(seed).uniform((6, 1.6), (11, 1.9))
    loop = streamed(
        lambda *_: line(straight(60), speed_mps), speed_mps, 14, sim__max_braking_mps2=braking_mps2
    )
    assert axle(loop)[-1].real == pytest.approx(60, abs=0.2)
