"""Each launch file under `ros2 launch`. That needs a workspace, so `colcon test` runs these."""

import os
import shutil
import signal
import subprocess

import pytest
from commands import wait_until

from fasnmpc_ros.bringup.presets import PRESETS

pytest.importorskip("launch_ros", reason="launch_ros has no wheel; run colcon test in a workspace")
pytestmark = pytest.mark.skipif(not shutil.which("ros2"), reason="the ros2 command is absent")


def launched(tmp_path, arguments, expected):
    log = tmp_path / "log"
    with open(log, "w") as stream:
        process = subprocess.Popen(
            ["ros2", "launch", "fasnmpc_ros", *arguments],
            stdout=stream,
            stderr=stream,
            start_new_session=True,
        )
    try:
        wait_until(
            lambda: process.poll() is not None or all(text in log.read_text() for text in expected),
            timeout_s=200,
        )
    finally:
        if process.poll() is None:
            os.killpg(process.pid, signal.SIGINT)  # as a terminal does
        process.wait(60)
    assert all(text in log.read_text() for text in expected), log.read_text()
    return log.read_text()


def assert_clean(log):
    assert "Traceback" not in log, log
    assert "process has died" not in log, log


def needs_autoware():
    for package in ("control", "planning", "vehicle"):
        pytest.importorskip(f"autoware_{package}_msgs", reason="Autoware's messages are optional")


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        (
            ["sim.launch.py", "namespace:=car", "params:=suv", "speed:=22", "sim.duration_s:=3"],
            ["[car.snmpc]: tracking", "[car.estimator]: estimating", "score 0.0000"],
        ),
        (["sim.launch.py", "planner:=true"], ["[snmpc]: waiting for trajectory"]),
        (
            [
                "controller.launch.py",
                "params:=car_1_10",
                "imu:=imu/data",
                "sensors.steering_joints:=[1,left]",
            ],
            ["waiting for imu, steering, speed", "waiting for state, friction, trajectory"],
        ),
        (
            ["autoware.launch.py"],
            ["[fasnmpc.snmpc]: waiting for state", "[fasnmpc.estimator]: waiting"],
        ),
        (
            ["replay.launch.py", "shadow:=true", "use_sim_time:=false"],
            ["waiting for imu", "waiting for state"],
        ),
    ],
    ids=lambda value: value[0],
)
def test_it_starts_and_stops_cleanly(tmp_path, arguments, expected):
    if arguments[0].startswith("autoware"):
        needs_autoware()
    assert_clean(launched(tmp_path, arguments, expected))


@pytest.mark.parametrize("preset", PRESETS)
def test_each_preset_starts_on_its_own_topics(tmp_path, preset):
    if preset == "autoware":
        needs_autoware()
    if preset == "nav2_action":
        pytest.importorskip("nav2_msgs", reason="Nav2's messages have no wheel")
    if preset in ("f1tenth", "f1tenth_pf", "f1tenth_gym", "carla"):
        pytest.importorskip("ackermann_msgs", reason="Ackermann's messages have no wheel")
    expected = [f"nobody publishes {PRESETS[preset].topics['odom']} ", "[snmpc]: waiting for state"]
    expected += ["nobody publishes /clock"] * PRESETS[preset].sim_time
    assert_clean(launched(tmp_path, ["controller.launch.py", f"preset:={preset}"], expected))


def test_autowares_older_trajectory_is_an_argument(tmp_path):
    needs_autoware()
    topic = "/planning/scenario_planning/trajectory"
    arguments = ["autoware.launch.py", f"autoware_trajectory:={topic}"]
    assert_clean(launched(tmp_path, arguments, [f"{topic} (autoware_planning_msgs/Trajectory)"]))


def test_ctrl_c_while_the_nodes_start(tmp_path):
    log = launched(tmp_path, ["sim.launch.py"], ["[vehicle_sim-3]: process started"])
    assert_clean(log)
    assert log.count("process has finished cleanly") == 3


def test_a_wrong_parameter_is_named_before_any_node_starts(tmp_path):
    log = launched(
        tmp_path, ["sim.launch.py", "vehicle.mass:=1"], ["did you mean 'vehicle.mass_kg'"]
    )
    assert "process started" not in log
