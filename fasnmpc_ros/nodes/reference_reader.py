"""Reads and conditions references beside the control loop, so that none can hold it up."""

import sys
from concurrent.futures import Future
from typing import NamedTuple

from fasnmpc_ros.control.controller import Controller
from fasnmpc_ros.messages.frames import frame_name
from fasnmpc_ros.messages.references import read_header, read_reference
from fasnmpc_ros.model.trajectory import Trajectory
from fasnmpc_ros.nodes import priority
from fasnmpc_ros.nodes.reference_frame import Placement, ReferenceFrame

# Python's default would let the worker keep the interpreter for 5 ms at every call into C.
_SWITCH_INTERVAL_S = 0.0002


class _Message(NamedTuple):
    topic: str
    data: bytes
    arrived_s: float


class _Read(NamedTuple):
    trajectory: Trajectory
    frame: str
    arrived_s: float


class ReferenceReader:
    """Only the newest message is read. It waits for as long as its transform is missing."""

    def __init__(self, controller: Controller, frame: ReferenceFrame) -> None:
        self._controller = controller
        self._frame = frame
        self._newest: _Message | None = None
        self._worker = priority.worker()
        self._job: Future[_Read] | None = None
        self._handed_over = False
        self.heard = False
        sys.setswitchinterval(_SWITCH_INTERVAL_S)

    def keep(self, topic: str, data: bytes, arrived_s: float) -> None:
        self._newest = _Message(topic, data, arrived_s)
        self.heard = True

    def begin(self) -> None:
        """Raises an InputError for a message that cannot be placed."""
        if self._job is not None or self._newest is None:
            return
        message, self._newest = self._newest, None
        stamp_s, frame = read_header(*message)
        self._newest = message
        if placement := self._frame.placement(frame_name(frame), stamp_s):
            self._newest = None
            self._job = self._worker.submit(self._read, message, placement)

    def hand_over(self, state_follows: bool) -> None:
        """Give the controller what is ready. Raises whatever reading it raised."""
        if self._job is None or not self._job.done():
            return
        job, self._job = self._job, None
        ready = job.result()
        if self._frame.differs(ready.frame):
            if not state_follows:  # the first state in the new frame must come with it
                self._job = job
                return
            if self._handed_over:
                self._controller.change_frame()
        self._frame.adopt(ready.frame)
        self._handed_over = True
        self._controller.set_trajectory(ready.trajectory, ready.arrived_s)

    def _read(self, message: _Message, placement: Placement) -> _Read:
        trajectory, _ = read_reference(*message)
        if placement.anchor is not None:
            trajectory = placement.anchor.trajectory(trajectory)
        self._controller.prepare_trajectory(trajectory)
        return _Read(trajectory, placement.frame, message.arrived_s)
