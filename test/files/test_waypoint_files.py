"""Waypoint files: no point, cell or column is passed over in silence."""

import pytest

from fasnmpc_ros import InputError, Settings
from fasnmpc_ros.simulation.waypoints import waypoint_track


def track(tmp_path, text):
    (tmp_path / "road.csv").write_text(text)
    return waypoint_track(Settings().updated({"sim.track": str(tmp_path / "road.csv")}))


def test_the_widths_of_tum_s_race_tracks_are_read(tmp_path, caplog):
    road = track(tmp_path, "# x_m,y_m,w_tr_right_m,w_tr_left_m\n0,0,4,3\n10,0,5,2\n").trajectory
    assert (road.right_m.tolist(), road.left_m.tolist(), caplog.text) == ([4, 5], [3, 2], "")


def test_other_names_are_read_or_listed(tmp_path, caplog):
    road = track(tmp_path, "x,y,target_speed_kph,slippery,bank\n0,0,36,no,1\n10,0,72,yes,1\n")
    assert road.trajectory.speed_mps == pytest.approx([10, 20])
    assert [road.surface_at(m) for m in (9, 10)] == ["dry", "snow"]
    assert "['bank'] are ignored" in caplog.text


def test_an_empty_speed_is_named(tmp_path, caplog):
    track(tmp_path, "x,y,speed\n0,0,5\n10,0,\n20,0,5\n")
    assert "speed is empty in 1 rows, first in line 3" in caplog.text


@pytest.mark.parametrize(
    ("row", "cause"),
    [("10,,5", "y is empty"), ("nan,0,5", "x is empty"), ("10,0,inf", "speed is inf")],
)
def test_a_point_that_would_be_dropped_is_refused_with_its_line(tmp_path, row, cause):
    with pytest.raises(InputError, match=f"line 4: {cause}"):
        track(tmp_path, f"x,y,speed\n\n0,0,5\n{row}\n20,0,5\n")
