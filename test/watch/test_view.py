# ruff: noqa: E402
import json
import math

import numpy as np
import pytest
from commands import skip_module_without_ros

skip_module_without_ros()

from nav_msgs.msg import OccupancyGrid

from fasnmpc_ros import RememberedGrip, msg
from fasnmpc_ros.messages.grip import fill_grip_grid
from fasnmpc_ros.watch.view import Heard, View


def shown(**messages):
    view = View()
    view.heard = {topic: Heard(message, 0.0) for topic, message in messages.items()}
    return json.loads(json.dumps(view.data(0.5), allow_nan=False))


def northward():
    """The car is at (100, 50) and heads north. The path is 1 m to its left, with ice at 30 m."""
    y_m = np.arange(2.0, 200.0, 4.0)
    grip = RememberedGrip(4.0, np.full(50, 98.0), y_m, np.where(y_m < 80, 0.9, 0.1), np.zeros(50))
    return {
        "prediction": msg.Prediction(
            x_m=[100.0] * 2, y_m=[50.0, 60.0], yaw_rad=[math.pi / 2] * 2, lateral_std_m=[0.0, 0.1]
        ),
        "active_trajectory": msg.Trajectory(x_m=[99.0] * 2, y_m=[-1000.0, 1000.0]),
        "grip_map": fill_grip_grid(OccupancyGrid(), grip, 100 + 50j),
    }


def test_the_road_is_seen_from_the_car():
    road = shown(**northward())["road"]
    assert road["path"][:2] == [[-1050, 1], [950, 1]]
    assert (road["prediction"][-1], road["spread"][-1], road["age_s"]) == ([10, 0], [0, 0.2], 0.5)
    remembered = dict(road["remembered"])
    assert [remembered[ahead_m] for ahead_m in (-100, 28, 32)] == [None, 0.9, 0.1]


def test_a_path_in_another_frame_is_not_drawn():
    messages = northward()
    messages["active_trajectory"].header.frame_id = "map"
    assert shown(**messages)["road"]["path"] == []


@pytest.mark.parametrize(
    ("topic", "message"),
    [
        ("friction", msg.Friction(basis="cubic")),
        ("state", msg.State(x_m=math.nan, vx_mps=math.inf)),
        ("prediction", msg.Prediction()),
        ("sensor_health", msg.SensorHealth(sensors=["pose"], states=[9])),
    ],
)
def test_a_bad_message_is_named_and_leaves_the_mode_in_sight(topic, message):
    data = shown(status=msg.Status(mode=msg.Status.STOPPING), **{topic: message})
    assert [text.split()[0] for text in data["refused"]] == [topic]
    assert data["status"]["mode"] == "stopping"
