"""Our tracker and its peers on CommonRoad's drift model."""

import pytest

pytest.importorskip("vehiclemodels", reason="commonroad-vehicle-models is optional")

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
