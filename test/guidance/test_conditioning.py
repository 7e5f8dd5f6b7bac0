"""Flawed paths against the curves that they were made from."""

import math

import numpy as np
import pytest

from fasnmpc_ros import InputError, Settings, Trajectory
from fasnmpc_ros.guidance.path.conditioning import conditioned
from fasnmpc_ros.guidance.path.legs import legs_of
from fasnmpc_ros.model.horizon import FORWARD, REVERSE

SETTINGS = Settings().updated({"vehicle.base_link_to_cog_m": 1.5})
TIGHTEST_PER_M = math.tan(0.5) / 2.8


def road(*pieces, step_m=0.5):
    turns = np.concatenate([np.full(round(m / step_m), step_m * bend) for m, bend in pieces])
    return np.append(0, np.cumsum(step_m * np.exp(1j * (turns.cumsum() - turns / 2))))


def trajectory(points, speed_mps=10.0, **columns):
    points = np.asarray(points, dtype=complex)
    speeds = None if speed_mps is None else np.broadcast_to(speed_mps, points.shape)
    return Trajectory.from_points(0.0, points.real, points.imag, speeds, **columns)


def only_path(points, speed_mps=10.0, **columns):
    (leg,) = legs_of(trajectory(points, speed_mps, **columns), SETTINGS).legs
    assert leg.blocked == ""
    return leg.path


def farthest_m(points, line):
    starts, steps = line[:-1], np.diff(line)
    nearest = starts + np.clip(((points[:, None] - starts) / steps).real, 0, 1) * steps
    return np.abs(points[:, None] - nearest).min(axis=1).max()


def noise(shape, seed=0):
    return np.random.default_rng(seed).standard_normal((shape, 2)) @ (1, 1j)


@pytest.mark.parametrize("step_m", [0.05, 0.5, 2.0])
def test_a_clean_path_stays_as_it_is(step_m):
    clean = trajectory(
        road((20, 0), (30, 1 / 20), (30, -1 / 15), (18, 1 / 6), (20, 0), step_m=step_m)
    )
    assert conditioned(clean, SETTINGS).trajectory is clean


@pytest.mark.parametrize(
    ("step_m", "scatter_m"), [(1.0, 0.02), (0.05, 0.02), (0.3, 0.05), (4, 0.05)]
)
def test_scatter_goes_and_the_bend_stays(step_m, scatter_m):
    true = road((120, 0), (120, 1 / 60), (120, 0), step_m=step_m) + complex(388096, 3948996)
    path = only_path(true + scatter_m * noise(len(true)), 15.0)
    assert farthest_m(path.points[::5], true[:: max(round(0.5 / step_m), 1)]) < 3 * scatter_m
    for from_m, to_m, bend in ((20, 100, 0), (140, 220, 1 / 60), (260, 340, 0)):
        inside = (path.distance_m > from_m) & (path.distance_m < to_m)
        assert 15**2 * np.abs(path.curvature_per_m[inside] - bend).max() < 0.7


@pytest.mark.parametrize("cell_m", [0.05, 0.25, 0.5])
@pytest.mark.parametrize("heading_rad", [0.03, 0.4, 0.76])
def test_the_steps_of_a_grid_go(cell_m, heading_rad):
    true = np.arange(0, 80, cell_m / 2) * np.exp(1j * heading_rad)
    path = only_path(cell_m * np.round(true / cell_m), 4.0)
    assert farthest_m(path.points, true[[0, -1]]) < cell_m
    assert np.abs(path.curvature_per_m).max() < 0.1 * cell_m


@pytest.mark.parametrize("step_m", [0.5, 40.0])
@pytest.mark.parametrize("degrees", [15, 60, 90, 110])
def test_a_corner_is_rounded_about_as_an_arc_would(step_m, degrees):
    leg = np.arange(0, 40.1, step_m)
    given = np.append(leg, 40 + leg[1:] * np.exp(1j * math.radians(degrees)))
    path = only_path(given, 3.0)
    assert np.abs(path.curvature_per_m).max() < TIGHTEST_PER_M
    arc_m = (1 - math.cos(math.radians(degrees) / 2)) / TIGHTEST_PER_M
    assert farthest_m(path.points, given) < 1.45 * arc_m + 0.3
    assert path.points[[0, -1]] == pytest.approx(given[[0, -1]])


def test_two_corners_close_together_become_one_turn():
    given = np.array([0, 30, 30 + 12j, 12j])
    path = only_path(given, 3.0)
    assert np.abs(path.curvature_per_m).max() < 1.02 * TIGHTEST_PER_M
    assert farthest_m(path.points, given) < 2.8


def test_a_slalom_of_few_points_keeps_its_width():
    x_m = np.arange(0, 200, 10.0)
    path = only_path(x_m + 1.5j * np.sin(math.tau * x_m / 40))
    assert (path.points.imag.min(), path.points.imag.max()) == pytest.approx((-1.5, 1.5), abs=0.1)


def test_a_square_lap_is_rounded_at_its_seam_too():
    path = only_path([0, 40, 40 + 40j, 40j], 3.0, closed=True)
    assert np.abs(path.curvature_per_m).max() < TIGHTEST_PER_M
    assert path.yaw_rad[-1] - path.yaw_rad[0] == pytest.approx(2 * math.tau, abs=0.01)
    assert 145 < path.length_m < 153


def test_a_stop_line_and_the_bounds_stay_where_they_were():
    true = road((100, 0))
    speeds = np.sqrt(2 * np.maximum(61.5 - true.real, 0))
    given = true + 0.02j * noise(len(true)).real
    path = only_path(given, speeds, left_m=1 - given.imag)
    assert path.points[np.argmax(path.speed_squared == 0)].real == pytest.approx(61.5, abs=0.02)
    np.testing.assert_allclose(path.points.imag + path.left_m, 1, atol=0.01)


def test_a_recorder_that_stood_still_makes_no_cusps():
    given = np.concatenate((road((30, 0)), np.full(300, 30), 30 + road((30, 0))))
    path = only_path(given + 0.02 * noise(len(given)))
    assert path.length_m == pytest.approx(60, abs=0.3)
    assert np.abs(path.curvature_per_m).max() < 0.01


def test_a_hairpin_that_is_too_tight_is_named_with_its_place():
    first, rest = legs_of(trajectory(road((30, 0), (2 * math.pi, 1 / 2), (30, 0))), SETTINGS).legs
    assert (
        "cannot be driven at x = 32.0, y = 1." in first.blocked
        or "x = 32.0, y = 2." in first.blocked
    )
    assert 25 < first.path.length_m < 30
    assert rest.blocked == ""


OUT_AND_BACK = np.append(np.arange(0, 10.1, 0.5), 10 - np.arange(0.5, 6, 0.5) * np.exp(0.1j))


@pytest.mark.parametrize(
    ("speeds", "gears", "either_way"),
    [
        (None, [FORWARD, REVERSE], True),
        ([1] * 21 + [-1] * 11, [FORWARD, REVERSE], False),
        ([-1] * 18 + [0] * 5 + [1] * 9, [REVERSE, FORWARD], False),
    ],
)
def test_a_cusp_parts_two_legs(speeds, gears, either_way):
    found = legs_of(trajectory(OUT_AND_BACK, speeds), SETTINGS)
    assert ([leg.gear for leg in found.legs], found.either_way) == (gears, either_way)
    assert [leg.path.length_m for leg in found.legs] == pytest.approx([10, 5.5])


@pytest.mark.parametrize(("speeds", "cause"), [(None, "doubles back"), (-1.0, "negative speeds")])
def test_a_car_that_cannot_reverse_refuses(speeds, cause):
    with pytest.raises(InputError, match=f"{cause}.*reference.reversing"):
        legs_of(trajectory(OUT_AND_BACK, speeds), SETTINGS.updated({"reference.reversing": False}))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("draws", [200, pytest.param(600, marks=pytest.mark.slow)])
def test_any_points_give_finite_paths_or_a_refusal(draws):
    rng, accepted = np.random.default_rng(0), 0
    for _ in range(draws):
        count, step_m = rng.choice((2, 3, 4, 6, 30, 200)), rng.choice((0.002, 0.05, 0.3, 5, 300))
        headings = np.cumsum(rng.normal(0, rng.choice((0, 0.1, 1, 3)), count))
        points = np.cumsum(step_m * rng.choice((1, 1, 0.1, 4), count) * np.exp(1j * headings))
        speeds = rng.choice(((0, 5, 1e300), (1, 1, 1), (-1, 0, 1))[rng.integers(3)], count)
        left_m = rng.choice((0, 1, np.inf, np.nan), count)
        try:
            legs = legs_of(
                trajectory(points, speeds, left_m=left_m, closed=rng.random() < 0.3), SETTINGS
            )
        except InputError:
            continue
        accepted += 1
        for leg in legs.legs:
            path = leg.path
            assert np.isfinite([path.points, path.yaw_rad, path.left_m, path.speed_squared]).all()
    assert accepted > 0.8 * draws
