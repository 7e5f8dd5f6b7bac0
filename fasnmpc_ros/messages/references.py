"""Trajectories straight from their serialised form.

rclpy would need seconds to turn a huge message into objects, and the control loop would stall.
Here the point count is checked before any point is touched.
"""

import contextlib
import struct
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from fasnmpc_ros.errors import InputError
from fasnmpc_ros.messages.lookahead import Heights
from fasnmpc_ros.model.signals import Array
from fasnmpc_ros.model.trajectory import MAX_COORDINATE_M, Trajectory, check_size

_POSE_BYTES = 56


class _Cdr:
    """Reads the plain CDR that every ROS 2 middleware writes."""

    def __init__(self, data: bytes) -> None:
        self._data, self._order, self._at = memoryview(data)[4:], "><"[data[1] & 1], 0

    def take(self, layout: str, alignment: int) -> tuple[Any, ...]:
        start = self._at + -self._at % alignment
        self._at = start + struct.calcsize(self._order + layout)
        return struct.unpack_from(self._order + layout, self._data, start)

    def header(self) -> tuple[float, bytes]:
        sec, nanosec, length = self.take("iII", 4)
        return sec + 1e-9 * nanosec, self.take(f"{length}s", 1)[0]

    def count(self) -> int:
        (count,) = self.take("I", 4)
        check_size(count)
        return int(count)

    def equal_poses(self, count: int) -> Array | None:
        """x and y of the next stamped poses, if all their frames' names are equally long."""
        (length,) = struct.unpack_from(self._order + "I", self._data, self._at + 8)
        pose_at = 12 + length + -(12 + length) % 8
        if self._at + count * (pose_at + _POSE_BYTES) > len(self._data):
            return None
        fields: Any = {"names": ["length", "xy"], "formats": ["u4", "2f8"], "offsets": [8, pose_at]}
        fields["itemsize"] = pose_at + _POSE_BYTES
        kind = np.dtype(fields).newbyteorder(self._order)
        poses = np.frombuffer(self._data, kind, count, self._at)
        return poses["xy"] if (poses["length"] == length).all() else None

    def doubles(self) -> Array:
        count = self.count()
        return np.frombuffer(self.take(f"{8 * count}s", 8 if count else 1)[0], self._order + "f8")


def _own(cdr: _Cdr, stamp_s: float) -> Trajectory:
    x_m, y_m, speed_mps, time_s, left_m, right_m = (cdr.doubles() for _ in range(6))
    (closed,) = cdr.take("?", 1)
    return Trajectory.from_points(
        stamp_s, x_m, y_m, speed_mps, time_s=time_s, left_m=left_m, right_m=right_m, closed=closed
    )


def _path(cdr: _Cdr, stamp_s: float) -> Trajectory:
    """Orientations are skipped: planners often leave them unset."""
    points = np.empty((cdr.count(), 2))
    for k, point in enumerate(points):
        # After the first pose all are aligned alike, and so can be read in one go.
        if k == 1 and (rest := cdr.equal_poses(len(points) - 1)) is not None:
            points[1:] = rest
            break
        cdr.header()
        point[:] = cdr.take("2d40x", 8)
    return Trajectory.from_points(stamp_s, points[:, 0], points[:, 1])


def _autoware_columns(cdr: _Cdr) -> Array:
    rows = [cdr.take("iI", 4) + cdr.take("3d32xf20x", 8) for _ in range(cdr.count())]
    return np.reshape(rows, (-1, 6)).T


def _autoware(cdr: _Cdr, stamp_s: float) -> Trajectory:
    sec, nanosec, x_m, y_m, _, speed_mps = _autoware_columns(cdr)
    return Trajectory.from_points(stamp_s, x_m, y_m, speed_mps, time_s=sec + 1e-9 * nanosec)


_READERS: dict[str, Callable[[_Cdr, float], Trajectory]] = {
    "trajectory": _own, "path": _path, "autoware_trajectory": _autoware,
}  # fmt: skip


def read_header(topic: str, data: bytes, now_s: float) -> tuple[float, str]:
    """The stamp and the frame of a message of one of our reference topics."""
    with _reading(topic):
        stamp_s, frame = _Cdr(data).header()
    return stamp_s or now_s, frame.rstrip(b"\0").decode(errors="replace")


def read_reference(topic: str, data: bytes, now_s: float) -> tuple[Trajectory, str]:
    """The trajectory in such a message, and its frame."""
    stamp_s, frame = read_header(topic, data, now_s)
    with _reading(topic):
        cdr = _Cdr(data)
        cdr.header()
        return _READERS[topic](cdr, stamp_s), frame


def read_heights(topic: str, data: bytes) -> Heights | None:
    """The road's height along Autoware's trajectory. None for any other reference."""
    if topic != "autoware_trajectory":
        return None
    with _reading(topic):
        cdr = _Cdr(data)
        cdr.header()
        places = _autoware_columns(cdr)[2:5]
    x_m, y_m, z_m = places[:, (np.abs(places) < MAX_COORDINATE_M).all(axis=0)]
    return Heights(x_m + 1j * y_m, z_m) if len(z_m) > 1 else None


@contextlib.contextmanager
def _reading(topic: str) -> Iterator[None]:
    try:
        yield
    except (struct.error, IndexError) as error:
        raise InputError(f"the message on {topic} is malformed: {error}") from error
