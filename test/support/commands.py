"""Runs the fasnmpc command as a user does."""

import importlib.util
import os
import platform
import subprocess
import sys
import time
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
DATA = Path(os.environ.get("FASNMPC_TEST_DATA") or os.devnull)
FASNMPC = [sys.executable, "-m", "fasnmpc_ros"]

needs_data = pytest.mark.skipif(
    not DATA.is_dir(), reason="FASNMPC_TEST_DATA names no folder of recordings"
)


def skip_module_without_ros():
    if platform.machine() != "x86_64" and importlib.util.find_spec("rclpy") is None:
        pytest.skip(
            "ROS 2 has no wheels for this processor, and none is sourced", allow_module_level=True
        )


def fasnmpc(*words, **environment):
    command, env = [*FASNMPC, *map(str, words)], {**os.environ, **environment}
    result = subprocess.run(command, capture_output=True, text=True, timeout=400, env=env)
    assert "Traceback" not in result.stderr, result.stderr
    return result


def refusal_of(node, assignment, **options):
    """What a node says when it must refuse to start with that parameter."""
    command = [sys.executable, "-m", f"fasnmpc_ros.nodes.{node}", "--ros-args", "-p", assignment]
    result = subprocess.run(command, capture_output=True, text=True, timeout=200, **options)
    assert result.returncode == 2, result.stderr
    assert "Traceback" not in result.stderr, result.stderr
    return result.stderr


def wait_until(condition, pause=lambda: time.sleep(0.05), timeout_s=120):
    """The limit only keeps a failing test from hanging."""
    deadline_s = time.monotonic() + timeout_s
    while not condition():
        assert time.monotonic() < deadline_s, "timed out"
        pause()
