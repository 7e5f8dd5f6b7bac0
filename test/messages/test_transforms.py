"""The arithmetic of frames, against SciPy's rotations."""

import math
from types import SimpleNamespace as Fields

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from fasnmpc_ros import State
from fasnmpc_ros.messages.frame_tree import FrameTree
from fasnmpc_ros.messages.frames import Easing, Planar, roll_pitch_yaw_deg


def link(parent, child, shift, rpy_deg, sec=0):
    rotation = Rotation.from_euler("xyz", rpy_deg, degrees=True)
    matrix = np.eye(4)
    matrix[:3, :3], matrix[:3, 3] = rotation.as_matrix(), shift
    transform = Fields(
        translation=Fields(**dict(zip("xyz", shift, strict=True))),
        rotation=Fields(**dict(zip("xyzw", rotation.as_quat(), strict=True))),
    )
    header = Fields(frame_id=parent, stamp=Fields(sec=sec, nanosec=0))
    return Fields(header=header, child_frame_id=child, transform=transform), matrix


def test_a_lookup_goes_through_the_nearest_common_frame():
    tree = FrameTree()
    to_map, _ = link("map", "/odom", (9, 9, 0), (0, 0, 70), sec=1)
    car, in_odom = link("odom", "base", (1, 2, 0), (0, 5, 30), sec=7)
    imu, on_car = link("base", "imu", (0.5, 0, 1), (180, 0, 90))
    goal, goal_in_odom = link("odom", "goal", (4, -1, 0), (0, 0, -20), sec=5)
    for stamped in (to_map, car, imu, goal):
        tree.add(stamped, static=stamped is imu)
    matrix, stamp_s = tree.lookup("goal", "imu")
    np.testing.assert_allclose(matrix, np.linalg.inv(goal_in_odom) @ in_odom @ on_car, atol=1e-12)
    assert (stamp_s, tree.lookup("map", "imu")[1], tree.lookup("imu", "base")[1]) == (
        5,
        1,
        math.inf,
    )
    assert tree.lookup("earth", "imu") is None


def test_a_loop_and_a_transform_that_is_none_lead_nowhere():
    tree = FrameTree()
    broken, _ = link("c", "d", (0, 0, 0), (0, 0, 0))
    broken.transform.rotation.w = 0.0
    for parent, child in ("ab", "ba"):
        tree.add(link(parent, child, (1, 0, 0), (0, 0, 0))[0], static=True)
    tree.add(broken, static=True)
    assert (tree.lookup("c", "a"), tree.lookup("c", "d")) == (None, None)


@pytest.mark.parametrize("rpy_deg", [(180, 0, 0), (10, -20, 130), (30, 90, 10), (30, -90, 10)])
def test_a_mountings_angles_give_its_rotation_back(rpy_deg):
    _, matrix = link("base", "imu", (0, 0, 0), rpy_deg)
    _, again = link("base", "imu", (0, 0, 0), roll_pitch_yaw_deg(matrix))
    np.testing.assert_allclose(again, matrix, atol=1e-6)


def test_a_state_turns_with_its_covariance_and_keeps_its_speeds():
    state = State(1.0, np.array([1.0, 0, 0.1, 5, 0.2, 0.3, 0.04]), np.diag(np.arange(1.0, 8.0)))
    turned = Planar(10j, math.pi / 2).state(state)
    assert turned.mean == pytest.approx([0, 11, 0.1 + math.pi / 2, 5, 0.2, 0.3, 0.04])
    assert turned.covariance.diagonal() == pytest.approx([2, 1, 3, 4, 5, 6, 7])


def test_a_small_correction_is_eased_at_the_car_and_a_large_one_taken_at_once():
    easing, car = Easing(wheelbase_m=3.0), 1000 + 0j
    easing.follow(Planar(), car, 0.0)
    nearby = Planar(car + 0.2j, 0.1).pose(Planar(-car))  # a turn about the car, and 0.2 m
    moves = [easing.follow(nearby, car, k / 20).point(car) - car for k in range(1, 60)]
    assert np.abs(np.diff(moves, prepend=0)).max() < 0.04
    assert moves[-1] == pytest.approx(0.2j, abs=1e-3)
    assert easing.follow(Planar(5j), car, 3.0).point(car) == pytest.approx(car + 5j)
