"""A bus between the road's edges."""

import numpy as np
import pytest
from driving import drive, line, states

from fasnmpc_ros import Settings, read_parameters
from fasnmpc_ros.guidance.path.legs import legs_of

BUS = {name: value for name, value in read_parameters("bus").items() if name[:4] != "sim."}
NOSE_M, HALF_WIDTH_M = 3.96 + 3.22 + 2.4, 2.55 / 2


def arc(radius_m, turn_rad):
    return 1j * radius_m * (1 - np.exp(1j * np.arange(0.0, turn_rad, 1 / radius_m)))


@pytest.mark.parametrize("radius_m", [40.0, 100.0])
def test_on_a_circle_the_nose_takes_room_outside_and_the_rear_axle_none_inside(radius_m):
    points = arc(radius_m, 2.0)
    edges_m = np.full(len(points), 3.0)
    trajectory = line(points, 5.0, left_m=edges_m, right_m=edges_m)
    path = legs_of(trajectory, Settings().updated(BUS)).legs[0].path
    left_m, right_m = path.room_at(np.array([radius_m]), 0.0)
    swing_m = np.hypot(radius_m, NOSE_M) - radius_m
    assert left_m == pytest.approx(3.0 - HALF_WIDTH_M, abs=0.02)
    assert right_m == pytest.approx(3.0 - HALF_WIDTH_M - swing_m, abs=0.03)


def test_the_outer_corner_stays_on_the_road():
    radius_m = 40.0
    points = np.append(np.arange(-30.0, 0.0), arc(radius_m, 2.5))
    room = {"left_m": np.full(len(points), 3.0), "right_m": np.full(len(points), 1.9)}
    values = BUS | {"sim.speed_mps": 6.0}
    loop = drive(line(points + 30, 6.0, **room), controller="tire-snmpc", **values)
    loop.run(12.0)
    x_m, y_m, yaw_rad = states(loop)[-1, :3]
    corner = complex(x_m, y_m) + complex(NOSE_M - 3.22, -HALF_WIDTH_M) * np.exp(1j * yaw_rad)
    assert 1.3 < abs(corner - complex(30, radius_m)) - radius_m < 1.9
