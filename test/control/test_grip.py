"""Speed by grip in closed loop, on CommonRoad's drift model and on the paper's plant."""

import functools
from dataclasses import replace

import numpy as np
import pytest
from driving import arcs, drive, line, run_for, states, straight

from benchmarks.tracking import roads
from benchmarks.tracking.drive import QUICK, Course, Ours
from benchmarks.tracking.drive import drive as drive_course
from fasnmpc_ros import RememberedGrip, scenario
from fasnmpc_ros.guidance.grip.grip_file import save_grip
from fasnmpc_ros.model.signals import VX
from fasnmpc_ros.simulation.loop import ClosedLoop
from fasnmpc_ros.simulation.tracks import circuit_track


def one_bend():
    return roads.Road([(150, 0.0), (110, 1 / 140), (30, 0.0)], 31, 22.0)


def figures(**options):
    return drive_course(
        Course(one_bend, QUICK, QUICK, **options), functools.partial(Ours, values={}), 1000
    )


def test_a_dry_bend_costs_little_time():
    found = figures()
    assert found.path_error_m < 0.1
    assert found.time_s < 290 / 22 + 0.9


@pytest.mark.parametrize(
    ("from_m", "peak_only", "most_m"),
    [(40, False, 0.3), (40, True, 0.5), (200, False, 2.0), (200, True, 2.0)],
)
def test_a_slippery_bend_is_held(from_m, peak_only, most_m):
    assert figures(slippery_m=(from_m, 400), peak_only=peak_only).path_error_m < most_m


@pytest.mark.parametrize(("friction", "entry_mps"), [(0.8, 20.0), (0.15, 12.8)])
def test_the_speed_into_a_bend_follows_a_stored_map(tmp_path, friction, entry_mps):
    """0.8 times 0.15 g allows 12.8 m/s on this radius."""
    points, path = one_bend().points, tmp_path / "map.json"
    same = np.ones(len(points))
    save_grip(path, RememberedGrip(1.0, points.real, points.imag, friction * same, 0 * same))
    loop = drive(
        line(points, 20.0),
        controller="tire-snmpc",
        sim__speed_mps=20,
        reference__grip_map_file=str(path),
    )
    run_for(loop, 11)
    x_m, speed_mps = states(loop)[:, [0, 3]].T
    assert np.interp(165, x_m, speed_mps) == pytest.approx(entry_mps, abs=0.8)


def test_a_twitch_shows_snow_before_a_bend_that_is_taken_at_speed():
    points = roads.Road([(90, 0.0), (60, 1 / 110)], 9, 20.0).points
    loop = drive(
        line(points, 20.0), "snow", "tire-snmpc", sim__speed_mps=20,
        sim__conditions="road", reference__grip_aware_speed=False,
    )  # fmt: skip
    run_for(loop, 3.4)
    assert np.abs(states(loop)[:, 1]).max() < 0.1
    assert loop.estimator.friction().stiffness_per_rad.max() < 8


def test_a_car_that_slides_wide_uses_its_grip_and_does_not_saw_at_the_steering():
    """The bend asks for 0.34 g, and the snow gives 0.29 g at most."""
    points, _ = arcs((20, 0.0), (300, 1 / 120), step_m=1.0)
    loop = drive(
        line(points, 20.0), "snow", "tire-snmpc", sim__speed_mps=20, sim__drive="acceleration",
        reference__grip_aware_speed=False,
    )  # fmt: skip
    run_for(loop, 6)
    _, _, _, speed_mps, sliding_mps, yaw_rate_radps, steering_rad = states(loop)[50:].T
    rates_radps = np.diff(steering_rad) / 0.05
    assert np.sqrt(np.mean(np.diff(rates_radps) ** 2)) < 0.35  # from limit to limit is 1
    assert np.mean(speed_mps * yaw_rate_radps + np.gradient(sliding_mps, 0.05)) > 0.24 * 9.81


@pytest.mark.parametrize("conditions", ["paper", "road"])
def test_wheel_speeds_brake_as_asked_on_snow_that_the_plan_takes_for_asphalt(conditions):
    x_m = straight(200).real
    asked_mps = np.sqrt(np.clip(19**2 - 2 * 1.5 * (x_m - 30), 100, 19**2))
    loop = drive(line(x_m + 0j, asked_mps), "snow", sim__speed_mps=19, sim__conditions=conditions)
    run_for(loop, 8)
    at_m, speed_mps = states(loop)[:, [0, 3]].T
    assert (speed_mps - np.interp(at_m, x_m, asked_mps)).max() < 0.2


def test_poor_snow_that_begins_while_braking_for_a_bend_is_held():
    """This snow gives 0.21 g, and begins 30 m before the bend, after the wheels felt asphalt."""
    settings = scenario(values={"sim.track": "circuit", "sim.seed": 1065, "sim.speed_mps": 19})
    track = replace(circuit_track(settings), surfaces=((0.0, "dry"), (525.0, "snow")))
    assert ClosedLoop(settings, track=track).run(40).max_error_m < 0.85


@pytest.mark.parametrize(
    ("front_share", "driven"), [(-1.0, 0.5), (1.0, 1.5 / 2.8), (1.5 / 2.8, 1.0)]
)
def test_on_snow_the_drive_asks_no_more_than_the_driven_axles_grip(front_share, driven):
    values = {"vehicle__front_drive_share": front_share, "sim__start_from_rest": True}
    loop = drive(line(straight(), 15.0), "snow", "oracle", sim__drive="acceleration", **values)
    run_for(loop, 4)
    grip_mps2 = 9.81 * loop.world.true_friction().usable.min()
    used = np.diff(states(loop)[:, VX]).max() / 0.05 / (driven * grip_mps2)
    assert 0.4 < used < 0.9
