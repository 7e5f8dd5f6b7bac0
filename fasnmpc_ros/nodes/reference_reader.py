"""Reads and conditions references beside the control loop, so that none can hold it up."""

import sys
from concurrent.futures import Future, ThreadPoolExecutor

from fasnmpc_ros.control.controller import Controller
from fasnmpc_ros.errors import InputError
from fasnmpc_ros.messages.references import read_reference
from fasnmpc_ros.model.trajectory import Trajectory

# Python's default would let the worker keep the interpreter for 5 ms at every call into C.
_SWITCH_INTERVAL_S = 0.0002


class ReferenceReader:
    """Only the newest message is read."""

    def __init__(self, controller: Controller) -> None:
        self._controller = controller
        self._newest: tuple[str, bytes, float] | None = None
        self._worker = ThreadPoolExecutor(1)
        self._job: Future[tuple[Trajectory, float]] | None = None
        sys.setswitchinterval(_SWITCH_INTERVAL_S)

    def keep(self, topic: str, data: bytes, arrived_s: float) -> None:
        self._newest = topic, data, arrived_s

    def begin(self, pose_frame: str) -> None:
        if self._job is None and self._newest is not None:
            self._job = self._worker.submit(self._read, *self._newest, pose_frame)
            self._newest = None

    def hand_over(self) -> None:
        """Give the controller what is ready. Raises whatever reading it raised."""
        if self._job is not None and self._job.done():
            job, self._job = self._job, None
            self._controller.set_trajectory(*job.result())

    def _read(
        self, topic: str, data: bytes, arrived_s: float, pose_frame: str
    ) -> tuple[Trajectory, float]:
        trajectory, frame = read_reference(topic, data, arrived_s)
        if frame and pose_frame and frame.lstrip("/") != pose_frame.lstrip("/"):
            raise InputError(f"it is in frame {frame!r}, but the pose is in {pose_frame!r}")
        self._controller.prepare_trajectory(trajectory)
        return trajectory, arrived_s
