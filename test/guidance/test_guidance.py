"""Guidance alone, against closed forms. No solver is built."""

import math

import numpy as np
import pytest

from fasnmpc_ros import Settings, State, Trajectory
from fasnmpc_ros.guidance.guidance import Guidance
from fasnmpc_ros.guidance.progress.route import Route
from fasnmpc_ros.model.horizon import DrivePrediction, Start
from fasnmpc_ros.model.tires import SURFACE_TIRES, known_friction

DRY = known_friction(0.0, SURFACE_TIRES["dry"])


def trajectory(points, speed_mps, stamp_s=0.0, **columns):
    speeds = np.broadcast_to(speed_mps, points.shape)
    return Trajectory.from_points(stamp_s, points.real, points.imag, speeds, **columns)


def horizon(road, state, stopping=False):
    guidance = Guidance(Settings())
    guidance.set_route(guidance.prepare(road), 0.0)
    start = Start(0.0, np.array(state, dtype=float), np.zeros((7, 7)), np.zeros((7, 12)))
    assert guidance.locate(State(0.0, start.mean, start.covariance), start) == ([], [])
    return guidance.horizon(start, DrivePrediction(0.0, abs(state[3])), DRY, stopping)


def test_on_a_circle_the_horizon_turns_at_speed_over_radius():
    circle = 50 * np.exp(1j * np.linspace(0, math.tau, 200))
    found = horizon(trajectory(circle, 8.0, closed=True), (50, 0, math.pi / 2, 8, 0, 8 / 50, 0))
    expected = 50 * np.exp(1j * 8 / 50 * 0.05 * np.arange(41))
    np.testing.assert_allclose(found.x_m + 1j * found.y_m, expected, atol=0.01)
    np.testing.assert_allclose(found.yaw_rate_radps, 8 / 50, rtol=0.01)
    np.testing.assert_allclose(found.accel_mps2, 0, atol=1e-6)


def test_beside_the_path_the_horizon_starts_at_the_car_and_closes_in():
    found = horizon(trajectory(np.arange(300) + 0j, 10.0), (5, 2, 0, 10, 0, 0, 0))
    assert found.y_m[0] == pytest.approx(2)
    assert (np.diff(found.y_m) < 0).all()
    assert (found.y_m - found.right_m).max() < -0.99  # the corridor stays where it is


def test_a_stop_brakes_evenly():
    found = horizon(trajectory(np.arange(300) + 0j, 10.0), (5, 0, 0, 10, 0, 0, 0), stopping=True)
    np.testing.assert_allclose(found.accel_mps2, -4, atol=1e-6)


def test_an_unchanged_trajectory_keeps_its_path_and_a_changed_speed_does_not():
    route, points = Route(), np.arange(30) + 0j
    assert not route.replace(route.prepare(trajectory(points, 5.0), Settings()))
    first = route.legs
    assert route.replace(route.prepare(trajectory(points, 5.0, stamp_s=1.0), Settings()))
    assert (route.legs is first, route.trajectory.stamp_s) == (True, 1.0)
    assert not route.replace(route.prepare(trajectory(points, 6.0), Settings()))
    assert route.legs is not first
