"""Each launch file under `ros2 launch`. That needs a workspace, so `colcon test` runs these."""

import shutil
import signal
import subprocess

import pytest
from commands import wait_until

pytest.importorskip("launch_ros", reason="launch_ros has no wheel; run colcon test in a workspace")
pytestmark = pytest.mark.skipif(not shutil.which("ros2"), reason="the ros2 command is absent")


def launched(tmp_path, arguments, expected):
    log = tmp_path / "log"
    with open(log, "w") as stream:
        process = subprocess.Popen(
            ["ros2", "launch", "fasnmpc_ros", *arguments], stdout=stream, stderr=stream
        )
    try:
        wait_until(
            lambda: process.poll() is not None or all(text in log.read_text() for text in expected),
            timeout_s=200,
        )
    finally:
        process.send_signal(signal.SIGINT)
        process.wait(60)
    assert all(text in log.read_text() for text in expected), log.read_text()
    return log.read_text()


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
        for package in ("control", "planning", "vehicle"):
            pytest.importorskip(
                f"autoware_{package}_msgs", reason="Autoware's messages are optional"
            )
    log = launched(tmp_path, arguments, expected)
    assert "Traceback" not in log
    assert "process has died" not in log


def test_a_wrong_parameter_is_named_before_any_node_starts(tmp_path):
    log = launched(
        tmp_path, ["sim.launch.py", "vehicle.mass:=1"], ["did you mean 'vehicle.mass_kg'"]
    )
    assert "process started" not in log
