"""Tires, plant, track and score against closed forms and a second integrator."""

import math

import numpy as np
import pytest
from recordings import motion, weave

from fasnmpc_ros import Basis, Command, Friction, InputError, Trajectory, scenario
from fasnmpc_ros.model.actuators import steering_rate_radps
from fasnmpc_ros.model.path import Path
from fasnmpc_ros.model.signals import STEERING, VX, VY, YAW_RATE
from fasnmpc_ros.model.tires import SURFACE_TIRES, known_friction, lateral_curves
from fasnmpc_ros.simulation.drivetrain import Drive
from fasnmpc_ros.simulation.scoring import Scorer
from fasnmpc_ros.simulation.single_track import SingleTrackPlant, drawn_tires
from fasnmpc_ros.simulation.world import World, load_track


@pytest.mark.parametrize("surface", SURFACE_TIRES)
def test_the_initial_slope_of_a_tire_is_mu_b_c(surface):
    slope = lateral_curves(np.array([1e-7]), SURFACE_TIRES[surface])[:, 0] / 1e-7
    assert slope == pytest.approx(SURFACE_TIRES[surface][1, :, :3].prod(axis=1))


def test_snow_levels_off_below_its_mu():
    limit = lateral_curves(np.array([1e3]), SURFACE_TIRES["snow"])[0, 0]
    assert limit == pytest.approx(0.383 * math.sin(0.55 * math.pi / 2), abs=1e-4)


def test_seeds_scale_each_value_within_its_range_front_and_rear_alike():
    np.testing.assert_array_equal(drawn_tires(0)["snow"], SURFACE_TIRES["snow"])
    for surface, spread in (("dry", 0.1), ("snow", 0.2)):
        factors = np.array(
            [drawn_tires(s)[surface] / SURFACE_TIRES[surface] for s in range(1, 200)]
        )
        np.testing.assert_allclose(factors[:, :, 0], factors[:, :, 1])
        assert np.abs(factors - 1).max() == pytest.approx(spread, rel=0.01)


@pytest.mark.parametrize("surface", ["dry", "snow"])
def test_the_plant_agrees_with_equations_written_and_integrated_apart(surface):
    plant = SingleTrackPlant(scenario(), np.array([0, 0, 0, 18.0, 0, 0, 0]))
    plant.set_surface(surface)
    for k in range(500):
        _, _, _, vx, vy, yaw_rate, steering = plant.state
        front = vx * math.cos(steering) + (vy + 1.3 * yaw_rate) * math.sin(steering)
        rate = (weave(0.01 * (k + 1)) - steering) / 0.01
        plant.advance(0.01, rate, Drive((front / 0.3, vx / 0.3)))
        plant.state[VX] = 18.0
    assert plant.state[[VY, YAW_RATE]] == pytest.approx(motion(surface)[2:4, 500], abs=2e-3)


def test_braking_takes_lateral_grip_by_the_friction_ellipse():
    lateral = []
    for rim_mps in (20.0, 19.0):
        plant = SingleTrackPlant(scenario(), np.array([0, 0, 0, 20.0, -1.0, 0, 0]))
        plant.set_surface("snow")
        plant.advance(1e-9, 0.0, Drive((rim_mps / 0.3, rim_mps / 0.3)))
        lateral.append(plant.accel_mps2[1])
    used = plant.accel_mps2[0] / 9.81 / 0.408
    assert lateral[1] / lateral[0] == pytest.approx(math.sqrt(1 - used**2), rel=0.01)


def test_steering_follows_after_the_dead_time_with_a_first_order_lag():
    world = World(
        scenario(values={"actuators.dead_time_s": 0.125, "actuators.steering_lag_s": 0.2})
    )
    world.command(Command(0, 0.02, 0, 19 / 0.3, 19 / 0.3, 19, 0), 0.0)
    for _ in range(40):
        world.advance()
        expected = -0.02 * math.expm1(-max(world.time_s - 0.125, 0) / 0.2)
        assert world.plant.state[STEERING] == pytest.approx(expected, abs=1e-9)


def test_steering_keeps_to_its_stops():
    far = Command(0, 3.0, 9.0, 0, 0, 0, 0)
    assert steering_rate_radps(0.0, far, 0.01, 0.0, scenario().vehicle) == 0.5
    assert steering_rate_radps(0.5, far, 0.01, 0.0, scenario().vehicle) == 0.0


def test_a_circle_has_its_length_curvature_and_offsets():
    points = 30 * np.exp(1j * np.linspace(0, math.tau, 60))
    path = Path(Trajectory.from_points(0, points.real, points.imag, closed=True), 2.8)
    assert path.length_m == pytest.approx(60 * math.pi, rel=1e-4)
    assert path.curvature_per_m == pytest.approx(1 / 30, rel=0.01)
    place = path.follow(29 * np.exp(2j), 50, 20)
    assert place == pytest.approx((60, 1, 2 + math.pi / 2), abs=0.015)


def test_the_benchmark_track_peaks_at_its_stated_accelerations():
    track = load_track(scenario())
    peak = np.abs(Path(track.trajectory, 2.8).curvature_per_m).max() / 9.81
    assert (round(peak * 19**2, 2), round(peak * 22**2, 2)) == (0.21, 0.28)
    assert [track.surface_at(x) for x in (539.9, 540, 1079.9, 1080)] == [
        "dry",
        "snow",
        "snow",
        "dry",
    ]


def test_cost_and_score_of_one_period_by_hand():
    scorer = Scorer(load_track(scenario()), scenario())
    scorer.add(0.05, np.array([0.95 + 2, -0.3, 0.1, 20, 0, 0, 0.01]), (19 / 0.3 + 1, 19 / 0.3 - 2))
    squares = 0.1 * 4 + 10 * 0.09 + 0.01 + 0.1 * 1 + 0.2**2 + 0.1 * 1 + 0.1 * 4
    assert (scorer.cost, scorer.score) == pytest.approx((squares / 2, 0.2 * 0.05))
    scorer.add(0.1, np.array([2, 10.1, 0, 19, 0, 0, 0]), (0, 0))
    assert scorer.diverged


@pytest.mark.parametrize(
    "basis",
    [Basis("saturating_sine", 5, 0.09), Basis("linear", 1), Basis("piecewise_linear", 4, 0.03)],
)
def test_a_belief_has_the_moments_of_its_samples(basis):
    rng, slip = np.random.default_rng(0), np.array([-0.07, 0.02, 0.07, 0.3])
    root, mean = rng.normal(size=(2 * basis.size,) * 2), rng.normal(size=(2, basis.size))
    curve, std = Friction.from_curve(0, basis, mean, root @ root.T, np.zeros(2)).curve(slip)
    drawn = rng.multivariate_normal(mean.ravel(), root @ root.T, 40_000).reshape(-1, 2, basis.size)
    np.testing.assert_allclose((drawn @ basis(slip).T).std(axis=0), std, rtol=0.02)
    np.testing.assert_allclose(curve[:, 0], -curve[:, 2])


def test_known_tires_and_bad_beliefs():
    assert known_friction(0, SURFACE_TIRES["ice"]).usable == pytest.approx([0.162, 0.167], abs=1e-3)
    with pytest.raises(InputError, match="none of"):
        Basis("splines", 3)
    with pytest.raises(InputError, match="not finite"):
        Friction.from_curve(
            0, Basis("linear", 1), np.full((2, 1), np.nan), np.eye(2), np.ones(2)
        ).check()
