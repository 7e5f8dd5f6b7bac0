"""Starts the nodes of a graph as processes, where `ros2 launch` is not at hand."""

import contextlib
import ctypes
import signal
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import yaml

from fasnmpc_ros.bringup.graph import NodeSpec
from fasnmpc_ros.native.cache import child_environment

_PR_SET_PDEATHSIG = 1
_GRACE_S = 5.0


@contextlib.contextmanager
def started(spec: NodeSpec, namespace: str = "") -> Iterator["subprocess.Popen[bytes]"]:
    """The node runs while the block does, and never outlives this process."""
    prctl = ctypes.CDLL(None).prctl
    with tempfile.TemporaryDirectory(prefix="fasnmpc-") as folder:
        command = [
            sys.executable,
            "-m",
            f"fasnmpc_ros.nodes.{spec.executable}",
            "--ros-args",
            "--log-level",
            "error",
        ]
        if spec.sim_time:
            command += ["-p", "use_sim_time:=true"]
        if spec.parameters:
            path = Path(folder) / "parameters.yaml"
            path.write_text(yaml.safe_dump({"/**": {"ros__parameters": spec.parameters}}))
            command += ["--params-file", str(path)]
        for ours, theirs in {**spec.remappings, "__ns": f"/{namespace}"}.items():
            command += ["-r", f"{ours}:={theirs}"]
        # Its own session keeps the terminal's Ctrl-C from it, so that the shutdown is orderly.
        process = subprocess.Popen(
            command, env={"ROS_LOG_DIR": folder, **child_environment()}, start_new_session=True,
            stdin=subprocess.DEVNULL, preexec_fn=lambda: prctl(_PR_SET_PDEATHSIG, signal.SIGKILL),
        )  # fmt: skip
        try:
            yield process
        finally:
            process.terminate()
            try:
                process.wait(_GRACE_S)
            except subprocess.TimeoutExpired:
                process.kill()
                process.wait()
