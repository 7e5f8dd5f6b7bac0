"""Our tracker and its peers on CommonRoad's drift model."""

import numpy as np
import pytest

pytest.importorskip("vehiclemodels", reason="commonroad-vehicle-models is optional")

from benchmarks.tracking import roads
from benchmarks.tracking.compare import COURSES, PEERS, tracker
from benchmarks.tracking.drive import drive


def figures(name, course):
    return drive(COURSES[course], tracker(name, COURSES[course].told), seed=0)


@pytest.mark.parametrize("name", PEERS)
def test_each_peer_drives_the_lane_change(name):
    assert figures(name, "lane change").path_error_m < 0.7


def test_ours_keeps_its_lane_with_a_steering_that_is_far_slower_than_told():
    found = figures("ours, not grip-aware", "lane change, slow steering, told quick")
    assert found.path_error_m < 0.2
    assert found.steering_radps < 0.05


def test_a_cautious_peer_keeps_to_its_limit_only_where_the_road_is_new():
    road = roads.two_laps()
    held = road.held_to(0.2, road.finish_m / 2)
    lateral_g = held.speed_mps**2 * np.abs(held.curvature_per_m) / 9.81
    assert lateral_g[: road.finish_m // 2].max() == pytest.approx(0.2)
    assert lateral_g.max() == pytest.approx(0.5)
    assert road.speed_mps.min() > held.speed_mps.min()
