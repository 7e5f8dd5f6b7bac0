"""The predicted trajectory as Autoware's emergency braking reads it."""

import numpy as np
import pytest

from fasnmpc_ros import Trajectory
from fasnmpc_ros.messages.lookahead import Heights, Motion, extended, heights_m

RADIUS_M = 200.0


def on_circle(along_m, radius_m=RADIUS_M):
    return 1j * RADIUS_M - 1j * radius_m * np.exp(1j * along_m / RADIUS_M)


def planned(from_m, speed_mps, radius_m=RADIUS_M):
    along_m = from_m + abs(speed_mps) * 0.1 * np.arange(21)
    yaw_rad = along_m / RADIUS_M + np.pi * (speed_mps < 0)
    return Motion(on_circle(along_m, radius_m), yaw_rad, np.full(21, speed_mps))


def reference(length_m, speed_mps, closed=False):
    points = on_circle(np.arange(0.0, length_m))
    speeds = np.full(len(points), speed_mps)
    return Trajectory.from_points(0.0, points.real, points.imag, speeds, closed=closed)


@pytest.mark.parametrize(
    ("from_m", "speed_mps", "closed"), [(5, 16.7, False), (5, -2.0, False), (1200, 16.7, True)]
)
def test_it_goes_on_along_the_reference_at_even_steps(from_m, speed_mps, closed):
    motion = extended(planned(from_m, speed_mps), reference(1256, speed_mps, closed))
    along_m = from_m + abs(speed_mps) * 0.1 * np.arange(50)
    assert motion.points == pytest.approx(on_circle(along_m), abs=0.01)
    heading = np.sign(speed_mps) * np.exp(1j * along_m / RADIUS_M)
    assert np.exp(1j * motion.yaw_rad) == pytest.approx(heading, abs=0.005)
    assert motion.speed_mps == pytest.approx(speed_mps)


def test_an_offset_fades_without_a_kink_and_the_end_is_not_passed():
    motion = extended(planned(5.0, 10.0, RADIUS_M + 0.5), reference(46, 10.0))
    offsets_m = np.abs(motion.points - 1j * RADIUS_M) - RADIUS_M
    assert np.abs(np.diff(offsets_m)).max() < 0.06
    assert (motion.points[-1], motion.speed_mps[-1]) == pytest.approx((on_circle(45), 0), abs=0.1)


def test_heights_are_those_of_the_ramp_and_not_of_the_bridge_above_it():
    along_m = np.arange(0.0, 1400.0)
    road = Heights(on_circle(along_m), 100 + 0.005 * along_m)
    motion = extended(planned(1230.0, 16.7), reference(1400, 16.7))
    expected_m = 100 + 0.005 * (1230 + 1.67 * np.arange(50))
    assert heights_m(motion, road) == pytest.approx(expected_m, abs=0.01)
