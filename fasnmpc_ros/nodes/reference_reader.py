"""Reads and conditions references beside the control loop, so that none can hold it up."""

import sys
from concurrent.futures import Future, ThreadPoolExecutor
from typing import NamedTuple

from fasnmpc_ros.control.controller import Controller
from fasnmpc_ros.messages.frames import frame_name
from fasnmpc_ros.messages.references import read_reference
from fasnmpc_ros.model.trajectory import Trajectory
from fasnmpc_ros.nodes.reference_frame import ReferenceFrame

# Python's default would let the worker keep the interpreter for 5 ms at every call into C.
_SWITCH_INTERVAL_S = 0.0002


class _Read(NamedTuple):
    trajectory: Trajectory
    frame: str
    arrived_s: float


class ReferenceReader:
    """Only the newest message is read."""

    def __init__(self, controller: Controller, frame: ReferenceFrame) -> None:
        self._controller = controller
        self._frame = frame
        self._newest: tuple[str, bytes, float] | None = None
        self._worker = ThreadPoolExecutor(1)
        self._job: Future[_Read] | None = None
        self._ready: _Read | None = None  # it waits here for as long as its transform is missing
        self._handed_over = False
        self.heard = False
        sys.setswitchinterval(_SWITCH_INTERVAL_S)

    def keep(self, topic: str, data: bytes, arrived_s: float) -> None:
        self._newest = topic, data, arrived_s
        self.heard = True

    def begin(self) -> None:
        if self._job is None and self._newest is not None:
            self._job = self._worker.submit(self._read, *self._newest)
            self._newest = None

    def hand_over(self, state_follows: bool) -> None:
        """Give the controller what is ready. Raises whatever reading it raised."""
        if self._job is not None and self._job.done():
            job, self._job = self._job, None
            self._ready = job.result()
        frame = self._frame.name
        if self._ready is not None and self._frame.adopt(self._ready.frame, state_follows):
            ready, self._ready = self._ready, None
            if self._handed_over and self._frame.name != frame:
                self._controller.change_frame()
            self._handed_over = True
            self._controller.set_trajectory(ready.trajectory, ready.arrived_s)

    def _read(self, topic: str, data: bytes, arrived_s: float) -> _Read:
        trajectory, frame = read_reference(topic, data, arrived_s)
        self._controller.prepare_trajectory(trajectory)
        return _Read(trajectory, frame_name(frame), arrived_s)
