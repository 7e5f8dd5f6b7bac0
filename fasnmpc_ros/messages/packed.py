"""Writes the two messages that go out with every estimate straight into their bytes.

rclpy checks and converts each number by itself, which took a tenth of the estimator's time.
"""

import struct
from collections.abc import Callable
from typing import Any

from fasnmpc_ros.messages.serialised import FIELDS_START
from fasnmpc_ros.messages.stamps import split_stamp
from fasnmpc_ros.model.signals import State

_STAMP = struct.Struct("=iI")  # rclpy writes in the machine's own order
_BODY = FIELDS_START + _STAMP.size


def restamped(data: bytes, stamp_s: float) -> bytes:
    """Any serialised message that begins with a header."""
    return data[:FIELDS_START] + _STAMP.pack(*split_stamp(stamp_s)) + data[_BODY:]


class StateWriter:
    def __init__(self, message: Any, serialise: Callable[[Any], bytes]) -> None:
        self._message = message
        self._serialise = serialise
        self._frame: str | None = None
        self._head = b""

    def __call__(self, state: State, frame: str, stamp_s: float) -> bytes:
        extras = struct.pack(
            "=5d", state.sideslip_rad, state.lateral_pull_mps2, state.input_age_s,
            state.steering_offset_rad, state.speed_scale,
        )  # fmt: skip
        numbers = state.mean.tobytes() + state.covariance.tobytes() + extras
        if frame != self._frame:
            self._frame = self._message.header.frame_id = frame
            # The numbers are aligned to 8 bytes, after the frame's length, text and closing zero.
            size = _STAMP.size + 4 + len(frame.encode()) + 1
            self._head = self._serialise(self._message)[: FIELDS_START + size + -size % 8]
        return restamped(self._head, stamp_s) + numbers
