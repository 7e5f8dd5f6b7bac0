"""A node that waits says how to mend that, and Ctrl-C ends it quietly at any moment."""

# ruff: noqa: E402
import os
import signal
import subprocess
import sys

import psutil
import pytest
from commands import refusal_of, skip_module_without_ros, wait_until

skip_module_without_ros()

from geometry_msgs.msg import PoseStamped, Twist
from nav_msgs.msg import Odometry, Path
from rclpy.qos import qos_profile_sensor_data
from sensor_msgs.msg import Imu
from wire import Wire

from fasnmpc_ros.bringup.graph import NodeSpec


def said(wire, node, *texts):
    def last():
        return "".join(status.message for status in wire.diagnostics(node)[-1:])

    wire.briefly_until(lambda: all(text in last() for text in texts), 30)
    return last()


def test_each_silent_topic_is_explained():
    with Wire() as wire:
        node, here = wire.node, f"/{wire.namespace}"
        node.create_publisher(Imu, "imu/data", 1)
        node.create_publisher(Imu, "imu", 1)
        node.create_publisher(PoseStamped, "odom", 1)
        node.create_publisher(Path, "path", qos_profile_sensor_data)
        node.create_subscription(Twist, "motor/cmd_vel", print, 1)
        wire.start(
            NodeSpec("estimator", {}, {"imu": "gyro"}),
            NodeSpec("snmpc", {"ros.twist": True}, sim_time=True),
        )
        expected = {
            "estimator": (
                "waiting for imu, steering, speed, pose",
                f"nobody publishes {here}/gyro (sensor_msgs/Imu)",
                f"remap imu:={here}/imu/data",
                f"remap imu:={here}/imu;",
                "set sensors.steering_source to command",
                f"{here}/odom is a geometry_msgs/PoseStamped, but must be a nav_msgs/Odometry",
            ),
            "snmpc": (
                f"{here}/state has a publisher, but nothing usable has come",
                f"{here}/path is published best-effort",
                f"set ros.twist with ros.stamped false and remap cmd_vel:={here}/motor/cmd_vel",
                "nobody publishes /clock",
            ),
        }
        for name, texts in expected.items():
            message = said(wire, name, *texts)
            assert [text for text in texts if text not in message] == [], message
        assert "predicted_path" not in message


def test_a_best_effort_path_is_heard_once_that_is_set():
    values = {"sensors.steering_source": "command", "sensors.imu_source": "odom"}
    with Wire() as wire:
        wire.start(
            NodeSpec("estimator", values), NodeSpec("snmpc", {"ros.best_effort_reference": True})
        )
        path = Path(poses=[PoseStamped(), PoseStamped()])
        path.poses[1].pose.position.x = 20.0
        paths = wire.publisher(Path, "path", qos_profile_sensor_data)
        odometry = wire.publisher(Odometry, "odom")
        wire.node.create_timer(0.05, lambda: (odometry.publish(Odometry()), paths.publish(path)))
        texts = "stands still", f"nobody takes the commands on /{wire.namespace}/command"
        message = said(wire, "snmpc", *texts)
        assert all(text in message for text in texts), message


def interrupted_when(condition, words, **environment):
    """Twice, as by a terminal and by a launcher."""
    process = subprocess.Popen(
        [sys.executable, "-m", *words], stderr=subprocess.PIPE, text=True,
        env={**os.environ, **environment}, start_new_session=True,
    )  # fmt: skip
    try:
        watched = psutil.Process(process.pid)
        wait_until(lambda: condition(watched))
        children = watched.children(recursive=True)
        for _ in range(2):
            process.send_signal(signal.SIGINT)
        errors = process.communicate(timeout=60)[1]
    finally:
        process.kill()
    assert "Traceback" not in errors, errors
    return process.returncode, children


def has_loaded(library):
    return lambda process: any(library in part.path for part in process.memory_maps())


@pytest.mark.parametrize(
    ("module", "library", "status"),
    [
        ("fasnmpc_ros.nodes.estimator", "_multiarray", 0),
        ("fasnmpc_ros.nodes.vehicle_sim", "_rclpy", 0),
        ("fasnmpc_ros.nodes.snmpc", "libacados", 0),
        ("fasnmpc_ros", "_multiarray", 130),
    ],
)
def test_ctrl_c_during_the_start(module, library, status):
    assert interrupted_when(has_loaded(library), [module])[0] == status


def test_ctrl_c_during_a_first_build_ends_the_build_too(tmp_path):
    status, children = interrupted_when(
        lambda process: process.children(),
        ["fasnmpc_ros.nodes.snmpc"],
        FASNMPC_CACHE_DIR=str(tmp_path),
    )
    assert status == 0
    wait_until(lambda: all(not c.is_running() or c.status() == "zombie" for c in children))
    assert not [path for path in tmp_path.glob("*/") if not path.name.startswith("partial-")]


def test_a_node_that_cannot_start_names_the_cause_and_nothing_else(tmp_path):
    path = tmp_path / "grip.json"
    path.write_text("{")
    assert str(path) in refusal_of("snmpc", f"reference.grip_map_file:={path}")
