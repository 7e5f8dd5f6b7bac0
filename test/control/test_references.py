"""Any road, replanning, and the full speed range."""

import math

import numpy as np
import pytest
from driving import column, drive, line, run_for, slalom, states, straight

from fasnmpc_ros import InputError, Mode, Trajectory, scenario
from fasnmpc_ros.model.signals import STEERING, VX, YAW_RATE, X
from fasnmpc_ros.model.trajectory import MAX_POINTS


def test_laps_of_a_circle_track_alike_where_the_heading_wraps():
    circle = 20 * np.exp(1j * np.linspace(0, math.tau, 127))
    loop = drive(line(circle, 6.0, closed=True), sim__laps=3)
    loop.run()
    error_m = np.abs(np.hypot(*states(loop)[:, :2].T) - 20)
    assert loop.world.scorer.progress == 1
    assert error_m[100:].max() < 0.03
    assert np.abs(column(loop, "steering_rate_radps")[200:]).max() < 0.05


def test_an_open_spiral_is_driven_lap_by_lap():
    angle = np.linspace(0, 2.2 * math.tau, 300)
    loop = drive(line(15 * np.exp(1j * angle), 6.0), controller="oracle")
    loop.run()
    assert states(loop)[-1, 2] - states(loop)[0, 2] == pytest.approx(angle[-1], abs=0.2)


@pytest.mark.parametrize(("controller", "tolerance"), [("oracle", 1e-6), ("ekf-snmpc", 1e-4)])
def test_map_coordinates_and_rotation_leave_the_commands_alone(controller, tolerance):
    far = slalom() * np.exp(2.9j) + complex(388096, 3948996)
    loops = [drive(line(points), controller=controller) for points in (slalom(), far)]
    for loop in loops:
        run_for(loop, 8)
    np.testing.assert_allclose(*(column(loop, "steering_rad") for loop in loops), atol=tolerance)


@pytest.mark.parametrize(
    ("x", "speed", "cause"),
    [
        ([], None, "no points"),
        ([1.0], None, "1 distinct"),
        ([1.0, 1.0, 1.0], None, "1 distinct"),
        ([0.0, math.nan], None, "1 distinct"),
        ([0.0, 1.0], [1.0], "1 values of speeds"),
        (range(MAX_POINTS + 1), None, "limit is 10000"),
    ],
)
def test_an_unusable_trajectory_is_refused_by_name(x, speed, cause):
    with pytest.raises(InputError, match=cause):
        Trajectory.from_points(0.0, list(x), np.zeros(len(x)), speed)


def test_repeated_and_nan_points_and_zero_times_are_cleaned():
    clean, dirty = slalom(), np.insert(np.repeat(slalom(), 2), 31, math.nan)
    loops = [
        drive(line(clean), controller="oracle"),
        drive(
            line(dirty, time_s=np.zeros(len(dirty))),
            controller="oracle",
            reference__tracking="time",
        ),
    ]
    for loop in loops:
        run_for(loop, 5)
    np.testing.assert_array_equal(*(column(loop, "steering_rad") for loop in loops))


@pytest.mark.parametrize("tracking", ["arc_length", "time"])
def test_two_points_make_a_road(tracking):
    road = line(np.array([0, 300 + 300j]), 10.0, time_s=[0, 30 * math.sqrt(2)])
    loop = drive(road, reference__tracking=tracking)
    run_for(loop, 5)
    assert loop.world.scorer.max_error_m < 0.02
    assert loop.world.plant.state[VX] == pytest.approx(10, abs=0.05)


@pytest.mark.parametrize(("start_m", "length_m"), [(-20, 120), (0, 40), (6, 80)])
def test_replanning_behind_or_ahead_of_the_car_causes_no_jump(start_m, length_m):
    road = slalom()
    steady, replanned = (drive(line(road), controller="oracle") for _ in "ab")

    def replan():
        if len(replanned.history.time_s) % 2:
            first = max(round(replanned.world.plant.state[X]) + start_m, 0)
            piece = line(road[first : first + length_m])
            replanned.controller.set_trajectory(piece, replanned.world.time_s)

    run_for(steady, 12)
    assert set(run_for(replanned, 12, replan)) == {Mode.TRACKING}
    # By place: the first short piece looks like a goal, and the braking for it costs time.
    at_m, steady_m = states(replanned)[:, X], states(steady)[:, X]
    there_rad = np.interp(at_m, steady_m, column(steady, "steering_rad"))
    change = column(replanned, "steering_rad") - there_rad
    assert np.abs(change[40:]).max() < 1e-3
    assert states(replanned)[-1, VX] == pytest.approx(15, abs=0.1)


def test_a_new_lane_is_merged_into_gently():
    loop = drive(line(straight()))
    run_for(loop, 2)
    loop.controller.set_trajectory(line(straight() + 3.5j), loop.world.time_s)
    run_for(
        loop, 15, lambda: loop.controller.set_trajectory(line(straight() + 3.5j), loop.world.time_s)
    )
    assert states(loop)[-1, 1] == pytest.approx(3.5, abs=0.05)
    assert np.abs(states(loop)[:, VX] * states(loop)[:, YAW_RATE]).max() < 1.5


@pytest.mark.parametrize(("surface", "conditions"), [("dry", "paper"), ("snow", "road")])
def test_from_rest_with_the_wheel_turned_to_a_stop_and_on_again(surface, conditions):
    road = slalom(200, 0.5, 60)
    loop = drive(
        line(road[:61], 8.0), surface, sim__start_from_rest=True, sim__conditions=conditions
    )
    loop.world.plant.state[STEERING] = 0.3
    run_for(loop, 30)
    stopped = loop.world.plant.state.copy()
    assert abs(complex(*stopped[:2]) - road[60]) < 0.3
    run_for(loop, 5)
    np.testing.assert_allclose(loop.world.plant.state[:4], [*stopped[:3], 0], atol=1e-3)
    run_for(loop, 12, lambda: loop.controller.set_trajectory(line(road, 6.0), loop.world.time_s))
    assert loop.world.plant.state[VX] == pytest.approx(6, abs=0.2)
    assert loop.world.scorer.max_error_m < 0.4


def test_a_stop_point_inside_the_trajectory_is_kept():
    speeds = np.sqrt(2 * 1.5 * np.clip(150 - straight(200).real, 0, None)).clip(0, 15)
    loop = drive(line(straight(200), speeds))
    run_for(loop, 25)
    assert loop.world.plant.state[[X, VX]] == pytest.approx([150, 0], abs=0.3)


def test_crawling_round_a_tight_bend_with_base_link_on_the_rear_axle():
    circle = 7 * np.exp(1j * np.linspace(0, math.tau, 90))
    road = line(np.append(7 + 1j * np.arange(-4, 0, 0.5), circle[:60]), 0.7)
    loop = drive(road, vehicle__base_link_to_cog_m=1.5, sim__start_from_rest=True)
    run_for(loop, 30)
    assert loop.world.plant.state[VX] == pytest.approx(0.7, abs=0.05)
    assert loop.world.scorer.max_error_m < 0.1


def test_grip_aware_speed_slows_before_a_bend_on_snow_and_can_be_switched_off():
    bend = 200 + 50j + 50 * np.exp(1j * np.linspace(-math.pi / 2, 1.5, 150))
    road = line(np.append(straight(199), bend), 18.0)
    aware, blind = drive(road, "snow"), drive(road, "snow", reference__grip_aware_speed=False)
    assert aware.run(22).max_error_m < 0.85
    assert blind.run(22).max_error_m > 3


def test_time_tracking_closes_a_gap_that_arc_length_tracking_keeps():
    gaps = {}
    for tracking in ("time", "arc_length"):
        road = line(straight(), time_s=straight().real / 15 - 0.4)
        loop = drive(road, controller="oracle", reference__tracking=tracking)
        run_for(loop, 20)
        gaps[tracking] = 15 * 20.4 - loop.world.plant.state[X]
    assert gaps == pytest.approx({"time": 0, "arc_length": 6}, abs=0.6)


def test_bounds_win_over_the_line():
    x = straight().real
    narrow = (x > 100) & (x < 140)
    road = line(straight(), left_m=np.full(len(x), 2.0), right_m=np.where(narrow, -0.5, 1.0))
    loop = drive(road)
    run_for(loop, 12)
    at_obstacle = (states(loop)[:, X] > 101) & (states(loop)[:, X] < 139)
    assert states(loop)[at_obstacle, 1].min() > 0.48


@pytest.mark.parametrize(
    ("points", "cause"), [(-straight(), "reversing"), (straight() + 500j, "500 m from the path")]
)
def test_a_path_that_cannot_be_followed_leaves_the_car_standing(points, cause):
    loop = drive(line(straight()), sim__start_from_rest=True, sim__publish_trajectory=False)
    loop.controller.set_trajectory(line(points), 0.0)
    assert run_for(loop, 2)[-1] is Mode.STOPPING
    assert cause in loop.controller.reason
    assert not states(loop)[:, VX].any()


def test_any_trajectory_is_refused_by_name_or_driven_without_an_internal_error():
    rng, accepted = np.random.default_rng(0), 0
    loop = drive(line(straight(), 5.0), controller="oracle")
    for _ in range(150):
        count, step_m = rng.choice((2, 3, 4, 30)), rng.choice((0.002, 0.3, 5, 3000))
        headings = np.cumsum(rng.normal(0, rng.choice((0, 0.1, 1)), count))
        points = (
            complex(*loop.world.plant.state[:2])
            + np.cumsum(step_m * np.exp(1j * headings))
            - step_m
        )
        speeds = rng.choice((0, 1e-9, 5, 1e300), count)
        columns = {
            name: rng.choice((0, 1, 2, np.inf, np.nan), count) for name in ("left_m", "right_m")
        }
        times_s = np.cumsum(rng.choice((1e-9, 1, 1e9), count))
        try:
            trajectory = line(points, speeds, time_s=times_s, closed=rng.random() < 0.3, **columns)
        except InputError:
            continue
        tracking = rng.choice(("time", "arc_length"))
        loop.controller.configure(
            scenario("oracle", {"sim.track": "custom", "reference.tracking": str(tracking)})
        )
        loop.controller.set_trajectory(trajectory, loop.world.time_s)
        run_for(loop, 0.1)
        assert "internal" not in loop.controller.reason
        accepted += 1
    assert accepted > 100


def test_autowares_steering_delays_with_no_sideslip_from_the_pose():
    delays = {"actuators__dead_time_s": 0.24, "actuators__steering_lag_s": 0.27}
    loop = drive(
        line(slalom(), 14.0), "snow", sim__conditions="road", vehicle__base_link_to_cog_m=1.5,
        estimator__sideslip_from_pose=False, **delays,
    )  # fmt: skip
    run_for(loop, 30)
    assert loop.world.scorer.max_error_m < 0.5
