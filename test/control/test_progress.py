"""The car makes progress along its path and stops at its end, or stops and says why."""

import math
from dataclasses import replace

import numpy as np
import pytest
from driving import arcs, axle, column, line, planned, run_for, states, straight

from fasnmpc_ros import Mode, PoseSample, Trajectory
from fasnmpc_ros.control.supervision.heartbeat import Heartbeat
from fasnmpc_ros.model.signals import VX, YAW, YAW_RATE

PEDALS = {"controller": "oracle", "sim__drive": "acceleration", "actuators__dead_time_s": 0.1}
AT_REST = {**PEDALS, "sim__start_from_rest": True}


def driven_m(loop):
    return np.abs(np.diff(axle(loop))).sum()


def resend(loop, make):
    """A planner at 10 Hz."""

    def plan():
        if len(loop.history.time_s) % 2 and (trajectory := make()) is not None:
            loop.controller.set_trajectory(trajectory, loop.world.time_s)

    return plan


@pytest.mark.parametrize("kind", ["acceleration", "speed", "wheel_speeds"])
@pytest.mark.parametrize("signed", [True, False])
def test_a_three_point_turn(kind, signed):
    points, gears = arcs((6, 0.16), (-6, -0.16), (7, 0.16), (4, 0))
    turn = Trajectory.from_points(0.0, points.real, points.imag, 1.5 * gears if signed else None)
    loop = planned(
        turn, **{**AT_REST, "sim__drive": kind}, sim__grade=0.04, reference__path_speed_mps=1.5
    )
    assert set(run_for(loop, 34, reversing=True)) == {Mode.TRACKING}
    assert abs(axle(loop)[-1] - points[-1]) < 0.2
    assert states(loop)[-1, YAW] == pytest.approx(19 * 0.16, abs=0.05)
    assert np.abs(axle(loop)[:, None] - points).min(axis=1).max() < 0.25
    backwards = states(loop)[:, VX] < -0.3
    assert (column(loop, "speed_mps")[backwards] <= 0).all()


def test_a_path_without_speeds_that_begins_in_reverse_and_is_trimmed_as_the_car_goes():
    points, _ = arcs((-6, 0.1), (6, -0.1), (-8, 0.05))
    done = [0]

    def trimmed():
        done[0] += np.abs(points[done[0] : done[0] + 3] - axle(loop)[-1]).argmin()
        rest = points[min(done[0], len(points) - 3) :]
        return Trajectory.from_points(0.0, rest.real, rest.imag)

    first = Trajectory.from_points(0.0, points.real, points.imag)
    loop = planned(first, **AT_REST, reference__path_speed_mps=1.5)
    run_for(loop, 30, resend(loop, trimmed), reversing=True)
    assert abs(axle(loop)[-1] - points[-1]) < 0.25


def test_a_reversing_path_at_speed_means_a_stop_first_and_then_a_parking_pace():
    back = line(40 - straight(60), -20.0)
    loop = planned(back, **PEDALS, sim__speed_mps=8)
    run_for(loop, 10, reversing=True)
    speeds_mps = states(loop)[:, VX]
    assert (column(loop, "speed_mps")[speeds_mps > 0.5] >= 0).all()
    assert speeds_mps.min() == pytest.approx(-2.5, abs=0.1)
    assert np.abs(axle(loop).imag).max() < 0.05


@pytest.mark.parametrize("kind", ["acceleration", "wheel_speeds"])
@pytest.mark.parametrize(("offset_m", "degrees"), [(2, 20), (-1, 100), (8, -60)])
def test_a_start_off_the_path_and_askew(kind, offset_m, degrees):
    road = (straight(200) - 20 - 1j * offset_m) * np.exp(-1j * math.radians(degrees))
    loop = planned(line(road, 6.0), **{**AT_REST, "sim__drive": kind})
    assert set(run_for(loop, 20)) == {Mode.TRACKING}
    across_m = ((axle(loop)[-1] - road[0]) / (road[1] - road[0])).imag
    assert (across_m, loop.world.plant.state[VX]) == pytest.approx((0, 6), abs=0.05)


@pytest.mark.parametrize("habit", ["jitter", "trim", "grow"])
def test_two_laps_of_a_figure_of_eight_are_driven_once_and_end_at_their_end(habit):
    eight, _ = arcs(*[(math.tau * 8, 1 / 8), (math.tau * 8, -1 / 8)] * 2, step_m=math.tau / 12)
    rng = np.random.default_rng(0)

    def again():
        done = round(driven_m(loop) * 12 / math.tau)
        first = min(max(done - 5, 0), len(eight) - 5) if habit == "trim" else 0
        last = done + 60 if habit == "grow" else None
        return line(eight[first:last] + 0.02 * complex(*rng.normal(size=2)), 6.0)

    loop = planned(
        line(eight[: 60 if habit == "grow" else None], 6.0),
        **AT_REST,
        reference__grip_aware_speed=False,
    )
    run_for(loop, 42, resend(loop, again))
    assert driven_m(loop) == pytest.approx(4 * math.tau * 8, rel=0.01)
    assert abs(axle(loop)[-1]) < 0.2


def test_a_window_that_stops_rolling_is_never_driven_past():
    def window():
        first = min(round(axle(loop)[-1].real), 100)
        return line(straight(40) + first - 2, 15.0)

    loop = planned(line(straight(40) - 2, 15.0), **PEDALS)
    run_for(loop, 14, resend(loop, window))
    assert states(loop)[100, VX] == pytest.approx(15, abs=0.2)
    assert axle(loop)[-1].real == pytest.approx(138, abs=0.15)


@pytest.mark.parametrize(
    ("times_s", "repeated", "dead"),
    [
        ([0], False, False),
        ([0, 2], False, False),
        ([0, 2, 9, 12, 12.5, 21, 23], False, False),
        ([0, 0.05, 0.1], True, False),
        ([0, 0.1, 0.2], False, True),
        ([0, 2, 4.2], False, True),
        (np.arange(0, 2, 0.1), False, True),
        ([0, 3, 6, 9, 12, 15], False, True),
        ([0, 2, 4], True, True),
    ],
)
def test_only_a_planner_with_a_rhythm_is_missed(times_s, repeated, dead):
    heartbeat = Heartbeat()
    for time_s in times_s:
        assert heartbeat.faults(time_s, 1.0) == []
        heartbeat.arrived(time_s, repeated, 1.0)
    assert bool(heartbeat.faults(times_s[-1] + 10, 1.0)) == dead


@pytest.mark.parametrize("streams", [False, True])
def test_a_planner_that_is_known_to_stream_is_missed_after_its_first_path(streams):
    loop = planned(line(straight(200), 8.0), **PEDALS, reference__streams=streams)
    run_for(loop, 8)
    assert states(loop)[-1, VX] == pytest.approx(0 if streams else 8, abs=0.1)


def test_it_stops_before_what_it_cannot_drive_and_says_where():
    points, _ = arcs((30, 0), (2 * math.pi, 1 / 2), (30, 0))
    loop = planned(line(points, 4.0), **AT_REST)
    modes = run_for(loop, 14)
    assert (modes[0], modes[-1]) == (Mode.DEGRADED, Mode.STOPPING)
    assert "cannot be driven at x = 32" in loop.controller.reason
    assert 24 < axle(loop)[-1].real < 30


def overrule(loop, **fields):
    """A gate between the controller and the car. Returns what opens it again."""
    send = loop.world.command
    loop.world.command = lambda command, now_s: send(command._replace(**fields), now_s)
    return lambda: setattr(loop.world, "command", send)


def test_a_car_that_is_held_says_so_and_leaves_without_a_leap_when_let_go():
    loop = planned(line(straight(), 2.0), **AT_REST)
    release = overrule(loop, acceleration_mps2=-3.0)
    assert run_for(loop, 20)[60:] == [Mode.DEGRADED] * 340
    assert "stands still although it is asked to move" in loop.controller.reason
    release()
    assert run_for(loop, 8)[-1] is Mode.TRACKING
    assert states(loop)[:, VX].max() < 2.5


def test_a_steering_that_sticks_ends_in_a_stop_that_names_the_drift():
    loop = planned(line(straight(), 8.0), **PEDALS, sim__speed_mps=8)
    overrule(loop, steering_rad=0.02)
    modes = np.array(run_for(loop, 30))
    assert "drifts away" in loop.controller.reason
    assert states(loop)[-100:, VX] == pytest.approx(0, abs=0.01)
    assert np.abs(axle(loop).imag[: np.argmax(modes != Mode.TRACKING)]).max() < 1.1
    assert np.abs(axle(loop).imag).max() < 12


def test_a_hill_that_is_too_steep_ends_on_the_brakes():
    loop = planned(line(straight(), 3.0), **AT_REST, sim__grade=0.3)
    run_for(loop, 20)
    assert loop.controller.mode is Mode.STOPPING
    assert "moving backwards" in loop.controller.reason
    assert np.ptp(axle(loop)[-100:].real) < 0.01
    assert axle(loop)[-1].real > -3


def test_a_jump_of_the_pose_is_absorbed_gently():
    loop = planned(line(straight(), 20.0), sim__speed_mps=20, estimator__name="tire")
    run_for(loop, 2)
    loop.tamper = lambda samples: [
        s._replace(y_m=s.y_m + 1) if isinstance(s, PoseSample) else s for s in samples
    ]
    assert Mode.STOPPING not in run_for(loop, 8)
    assert np.abs(states(loop)[:, VX] * states(loop)[:, YAW_RATE]).max() < 1.2
    assert axle(loop)[-1].imag == pytest.approx(-1, abs=0.05)


@pytest.mark.filterwarnings("error")
def test_a_sensor_fault_is_passed_on_and_an_absurd_covariance_raises_no_warning():
    loop = planned(line(straight(), 15.0), **PEDALS)
    true_state = loop.world.true_state
    loop.world.true_state = lambda: replace(
        true_state(), covariance=np.full((7, 7), 1e308), sensor_faults="the speed is frozen"
    )
    assert set(run_for(loop, 2)) == {Mode.DEGRADED}
    assert loop.controller.reason == "the speed is frozen"


def test_a_tight_bend_is_joined_by_a_base_link_ahead_of_the_rear_axle():
    points = 9j - 9j * np.exp(1j * np.arange(0.0, 5.0, 0.03)) - 2j
    loop = planned(line(points, 1.8), **AT_REST, vehicle__base_link_to_cog_m=0.0)
    run_for(loop, 16)
    x_m, y_m = states(loop)[-1, :2]
    assert abs(complex(x_m, y_m) - 7j) == pytest.approx(9, abs=0.08)


def test_a_slow_steering_takes_a_right_angle_without_weaving():
    corner = np.array([0, 25, 25 + 45j])
    loop = planned(line(corner, 4.0), **AT_REST, vehicle__max_steering_rate_radps=0.15)
    assert set(run_for(loop, 32)) == {Mode.TRACKING}
    assert np.abs(axle(loop).real[axle(loop).imag > 14] - 25).max() < 0.2
    assert abs(axle(loop)[-1] - corner[-1]) < 0.1


@pytest.mark.parametrize("seed", range(2))
def test_a_cusp_is_passed_although_the_path_jitters_in_every_cycle(seed):
    (points, gears), rng = arcs((3, 0.05), (-3, -0.05)), np.random.default_rng(seed)
    loop = planned(line(points, 1.5 * gears), **AT_REST)

    def plan():
        jittered = line(points + 0.02 * complex(*rng.standard_normal(2)), 1.5 * gears)
        loop.controller.set_trajectory(jittered, loop.world.time_s)

    run_for(loop, 12, plan, reversing=True)
    assert abs(axle(loop)[-1] - points[-1]) < 0.25
    asked = np.sign(column(loop, "speed_mps"))
    assert np.count_nonzero(np.diff(asked[asked != 0])) == 1
