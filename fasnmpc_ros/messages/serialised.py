"""Reads the messages that come most often straight from their bytes.

rclpy builds each one with all its parts and checks, which took a quarter of the estimator's time.
These stand-ins have the same field names, and only the fields that we read.
"""

import struct
from collections.abc import Callable
from types import SimpleNamespace as Fields
from typing import Any

import numpy as np

from fasnmpc_ros.messages.own import FRICTION_PAIRS, STATE_FIELDS

_LITTLE_ENDIAN_CDR = b"\x00\x01"
FIELDS_START = 4  # after the encoding; the fields are aligned from here
_STAMP, _COUNT = struct.Struct("<iI"), struct.Struct("<I")
_AFTER_COVARIANCE = (
    "sideslip_rad", "lateral_pull_mps2", "input_age_s", "steering_offset_rad", "speed_scale",
)  # fmt: skip


class _Reader:
    def __init__(self, data: bytes) -> None:
        self._data = data
        self._at = FIELDS_START

    def header(self) -> Fields:
        sec, nanosec = _STAMP.unpack_from(self._data, self._at)
        self._at += _STAMP.size
        return Fields(stamp=Fields(sec=sec, nanosec=nanosec), frame_id=self.text())

    def count(self) -> int:
        at = self._at + -self._at % _COUNT.size
        self._at = at + _COUNT.size
        return int(_COUNT.unpack_from(self._data, at)[0])

    def text(self) -> str:
        size = self.count()  # with a closing zero
        self._at += size
        return self._data[self._at - size : self._at - 1].decode()

    def numbers(self, count: int) -> tuple[float, ...]:
        if count:
            self._at += (FIELDS_START - self._at) % 8
        numbers = struct.unpack_from(f"<{count}d", self._data, self._at)
        self._at += 8 * count
        return numbers

    def array(self, count: int) -> np.ndarray:
        if count:
            self._at += (FIELDS_START - self._at) % 8
        self._at += 8 * count
        return np.frombuffer(self._data, "<f8", count, self._at - 8 * count).copy()

    def byte(self) -> int:
        self._at += 1
        return self._data[self._at - 1]


def _vector(numbers: tuple[float, ...], first: int) -> Fields:
    return Fields(x=numbers[first], y=numbers[first + 1], z=numbers[first + 2])


def _imu(reader: _Reader) -> Fields:
    header, numbers = reader.header(), reader.numbers(37)
    return Fields(
        header=header,
        angular_velocity=_vector(numbers, 13),
        angular_velocity_covariance=numbers[16:25],
        linear_acceleration=_vector(numbers, 25),
        linear_acceleration_covariance=numbers[28:],
    )


def _joint_state(reader: _Reader) -> Fields:
    header = reader.header()
    names = [reader.text() for _ in range(reader.count())]
    position = reader.numbers(reader.count())
    velocity = reader.numbers(reader.count())
    return Fields(header=header, name=names, position=position, velocity=velocity)


def _odometry(reader: _Reader) -> Fields:
    header, child, numbers = reader.header(), reader.text(), reader.numbers(85)
    orientation = _vector(numbers, 3)
    orientation.w = numbers[6]
    pose = Fields(position=_vector(numbers, 0), orientation=orientation)
    twist = Fields(linear=_vector(numbers, 43), angular=_vector(numbers, 46))
    return Fields(
        header=header,
        child_frame_id=child,
        pose=Fields(pose=pose, covariance=numbers[7:43]),
        twist=Fields(twist=twist, covariance=numbers[49:]),
    )


def _state(reader: _Reader) -> Fields:
    header, numbers = reader.header(), reader.numbers(61)
    named = dict(zip(STATE_FIELDS + _AFTER_COVARIANCE, numbers[:7] + numbers[56:], strict=True))
    return Fields(header=header, covariance=numbers[7:56], **named)


def _friction(reader: _Reader) -> Fields:
    header, status, basis = reader.header(), reader.byte(), reader.text()
    (scale_rad,) = reader.numbers(1)
    mean = reader.array(reader.count())
    covariance = reader.array(reader.count())
    pairs = dict(zip(FRICTION_PAIRS, reader.array(10).reshape(5, 2), strict=True))
    return Fields(
        header=header, status=status, basis=basis, basis_scale_rad=scale_rad, mean=mean,
        covariance=covariance, **pairs,
    )  # fmt: skip


_READERS: dict[str, Callable[[_Reader], Fields]] = {
    "Imu": _imu,
    "JointState": _joint_state,
    "Odometry": _odometry,
    "State": _state,
    "Friction": _friction,
}


def read_quickly(data: bytes, type_name: str) -> Any:
    """None for another type or encoding, and for bytes that do not fit: rclpy must judge those."""
    if type_name not in _READERS or not data.startswith(_LITTLE_ENDIAN_CDR):
        return None
    try:
        return _READERS[type_name](_Reader(data))
    except (struct.error, ValueError, IndexError):
        return None
