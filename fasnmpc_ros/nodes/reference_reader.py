"""Reads and conditions references beside the control loop, so that none can hold it up."""

import sys
from concurrent.futures import Future
from dataclasses import replace
from typing import NamedTuple

from fasnmpc_ros.control.controller import Controller
from fasnmpc_ros.errors import InputError
from fasnmpc_ros.messages.frames import frame_name
from fasnmpc_ros.messages.lookahead import Heights
from fasnmpc_ros.messages.references import read_header, read_heights, read_reference
from fasnmpc_ros.model.trajectory import Trajectory
from fasnmpc_ros.nodes import priority
from fasnmpc_ros.nodes.reference_frame import Placement, ReferenceFrame
from fasnmpc_ros.nodes.timebase import Timebase

# Python's default would let the worker keep the interpreter for 5 ms at every call into C.
_SWITCH_INTERVAL_S = 0.0002


class _Message(NamedTuple):
    topic: str
    data: bytes
    arrived_s: float


class _Read(NamedTuple):
    trajectory: Trajectory
    heights: Heights | None
    frame: str
    arrived_s: float


class ReferenceReader:
    """Only the newest message is read. It waits for as long as its transform is missing."""

    def __init__(self, controller: Controller, frame: ReferenceFrame, timebase: Timebase) -> None:
        self._controller = controller
        self._frame = frame
        self._timebase = timebase
        self._newest: _Message | None = None
        self._worker = priority.worker()
        self._job: Future[_Read] | None = None
        self._stamp_s = self._stamp_time_s = 0.0
        self.heard = False
        self.trajectory: Trajectory | None = None  # in force
        self.heights: Heights | None = None  # along it, if it states them
        self.failure: Exception | None = None  # why the newest message is not in force
        sys.setswitchinterval(_SWITCH_INTERVAL_S)

    @property
    def pending(self) -> bool:
        return self._newest is not None or self._job is not None

    def keep(self, topic: str, data: bytes, arrived_s: float) -> None:
        self._newest = _Message(topic, data, arrived_s)
        self.heard = True
        self.failure = None

    def drop(self) -> None:
        """Whatever is not yet in force never will be."""
        self._newest = self._job = None

    def begin(self) -> None:
        """Raises an InputError for a message that cannot be placed."""
        if self._job is not None or self._newest is None:
            return
        message, self._newest = self._newest, None
        try:
            stamp_s, frame = read_header(message.topic, message.data, 0.0)
            stamp_s = self._time_of(stamp_s) or message.arrived_s
            self._newest = message
            placement = self._frame.placement(frame_name(frame), stamp_s)
        except InputError as error:
            self.failure = error
            raise
        if placement:
            self._newest = None
            self._job = self._worker.submit(self._read, message, stamp_s, placement)

    def hand_over(self, state_follows: bool) -> None:
        """Give the controller what is ready. Raises whatever reading it raised."""
        if self._job is None or not self._job.done():
            return
        job, self._job = self._job, None
        if isinstance(error := job.exception(), Exception) and self._newest is None:
            self.failure = error
        ready = job.result()
        if self._frame.differs(ready.frame):
            if not state_follows:  # the first state in the new frame must come with it
                self._job = job
                return
            if self.trajectory is not None:
                self._controller.change_frame()
        self._frame.adopt(ready.frame)
        self._controller.set_trajectory(ready.trajectory, ready.arrived_s)
        self.trajectory = ready.trajectory
        self.heights = ready.heights

    def _time_of(self, stamp_s: float) -> float:
        """A stamp that is sent again means the same moment, even if the clock has stepped."""
        if stamp_s != self._stamp_s:
            self._stamp_s = stamp_s
            self._stamp_time_s = self._timebase.from_stamp(stamp_s)
        return self._stamp_time_s

    def _read(self, message: _Message, stamp_s: float, placement: Placement) -> _Read:
        trajectory = replace(read_reference(*message)[0], stamp_s=stamp_s)
        heights = None
        if placement.anchor is None:
            heights = read_heights(message.topic, message.data)
        else:
            trajectory = placement.anchor.trajectory(trajectory)
        self._controller.prepare_trajectory(trajectory)
        return _Read(trajectory, heights, placement.frame, message.arrived_s)
