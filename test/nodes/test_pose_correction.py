"""A `pose` beside `odom` counts as its covariance says."""

import cmath
import math

import numpy as np
import pytest

from fasnmpc_ros import Settings
from fasnmpc_ros.messages.frames import Planar
from fasnmpc_ros.nodes.pose_correction import PoseCorrection

MAP = Planar(300 - 40j, 2.0)  # of the odometry's frame


def circle(time_s, speed_mps=10.0, radius_m=80.0):
    turn_rad = speed_mps * time_s / radius_m
    return Planar(1j * radius_m * (1 - cmath.exp(1j * turn_rad)), turn_rad)


def errors_m(pose_at, stds, odometry_at=circle, odometry_stds=None, truth=circle, period_s=1.0):
    correction, errors = PoseCorrection(Settings().sensors), []
    for time_s in np.arange(0, 60, period_s).tolist():
        driven = odometry_at(time_s)
        correction.add(time_s, pose_at(time_s), stds, driven, odometry_stds)
        errors.append(abs(correction.transform.pose(driven).shift - truth(time_s).shift))
    return np.array(errors)


def in_the_map(time_s):
    return MAP.pose(circle(time_s))


def gnss(truth, seed, with_heading=True):
    rng = np.random.default_rng(seed)

    def pose_at(time_s):
        x_m, y_m, turn = rng.standard_normal(3).tolist()
        true = truth(time_s)
        return Planar(true.shift + complex(x_m, y_m), (true.yaw_rad + 0.05 * turn) * with_heading)

    return pose_at


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("heading_std_rad", [0.05, 0.0])
def test_gnss_in_the_frame_of_a_good_odometry_hardly_moves_it(seed, heading_std_rad):
    poses = gnss(circle, seed, with_heading=bool(heading_std_rad))
    assert errors_m(poses, (1.0, heading_std_rad), odometry_stds=(0.02, 0.002)).max() < 0.03


@pytest.mark.parametrize("seed", range(5))
def test_gnss_in_a_frame_of_its_own_is_averaged(seed):
    errors = errors_m(gnss(in_the_map, seed), (1.0, 0.05), truth=in_the_map)[10:]
    assert math.sqrt(np.mean(errors**2)) < 0.6 * math.sqrt(2)


def test_a_smooth_localiser_is_followed_however_the_odometry_drifts():
    def drifting(time_s):
        return circle(time_s, 10.5, 88.0)

    errors = errors_m(in_the_map, (0.3, 0.1), drifting, truth=in_the_map, period_s=0.2)
    assert errors[5:].max() < 0.05


def test_one_stray_pose_is_ignored_and_a_lasting_step_is_taken_over():
    def poses(time_s):
        aside_m = 20.0 * (time_s == 10 or time_s >= 30)
        return Planar(circle(time_s).shift + aside_m, circle(time_s).yaw_rad)

    errors = errors_m(poses, (1.0, 0.05), odometry_stds=(0.02, 0.002))
    assert errors[:31].max() < 1e-6
    assert errors[31:] == pytest.approx(20.0)


def test_a_pose_without_a_covariance_is_exact():
    assert errors_m(in_the_map, (0.0, 0.0), truth=in_the_map).max() < 1e-9
