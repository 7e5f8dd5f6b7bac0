"""Transforms between frames as plain numbers."""

import bisect
import cmath
import math
from collections import deque
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from fasnmpc_ros.messages.stamps import yaw_of
from fasnmpc_ros.model.actuators import lag_response
from fasnmpc_ros.model.signals import POSITION, STATE_SIZE, YAW, Array, State, X, Y
from fasnmpc_ros.model.trajectory import Trajectory

_TRAIL_S, _TRAIL_POSES = 3.0, 1000
_BEYOND_S = 0.2  # so far a trail is extended beyond its ends
_EASING_S = 0.3
_LEAP_WHEELBASES, _LEAP_RAD = 0.5, 0.3


class Planar(NamedTuple):
    """A pose in the plane, which is also the transform out of the frame that it describes."""

    shift: complex = 0j
    yaw_rad: float = 0.0

    @classmethod
    def from_pose(cls, pose: Any) -> "Planar":
        return cls(complex(pose.position.x, pose.position.y), yaw_of(pose.orientation))

    @classmethod
    def from_matrix(cls, matrix: Array) -> "Planar":
        return cls(complex(matrix[0, 3], matrix[1, 3]), math.atan2(matrix[1, 0], matrix[0, 0]))

    def point(self, inner: complex) -> complex:
        return self.shift + inner * cmath.rect(1.0, self.yaw_rad)

    def pose(self, inner: "Planar") -> "Planar":
        return Planar(self.point(inner.shift), self.yaw_rad + inner.yaw_rad)

    def inverse(self) -> "Planar":
        return Planar(-self.shift * cmath.rect(1.0, -self.yaw_rad), -self.yaw_rad)

    def toward(self, other: "Planar", share: float) -> "Planar":
        turn_rad = math.remainder(other.yaw_rad - self.yaw_rad, math.tau)
        shift = self.shift + share * (other.shift - self.shift)
        return Planar(shift, self.yaw_rad + share * turn_rad)

    def trajectory(self, inner: Trajectory) -> Trajectory:
        points = self.shift + inner.points * cmath.rect(1.0, self.yaw_rad)
        return replace(inner, x_m=points.real.copy(), y_m=points.imag.copy())

    def state(self, inner: State) -> State:
        mean = inner.mean.copy()
        point = self.point(complex(mean[X], mean[Y]))
        mean[POSITION] = point.real, point.imag
        mean[YAW] += self.yaw_rad
        cos, sin = math.cos(self.yaw_rad), math.sin(self.yaw_rad)
        turn = np.eye(STATE_SIZE)
        turn[POSITION, POSITION] = (cos, -sin), (sin, cos)
        return replace(inner, mean=mean, covariance=turn @ inner.covariance @ turn.T)


class Trail:
    """Where the car has been in the last seconds."""

    def __init__(self) -> None:
        self._poses: deque[tuple[float, Planar]] = deque(maxlen=_TRAIL_POSES)

    @property
    def newest_s(self) -> float:
        return self._poses[-1][0] if self._poses else -math.inf

    def add(self, stamp_s: float, pose: Planar) -> None:
        poses = self._poses
        while poses and poses[-1][0] >= stamp_s:
            poses.pop()
        poses.append((stamp_s, pose))
        while poses[0][0] < stamp_s - _TRAIL_S:
            poses.popleft()

    def at(self, stamp_s: float) -> Planar | None:
        poses = self._poses
        if not (poses and poses[0][0] - _BEYOND_S <= stamp_s <= poses[-1][0] + _BEYOND_S):
            return None
        if len(poses) == 1:
            return poses[0][1]
        k = bisect.bisect(poses, stamp_s, 1, len(poses) - 1, key=lambda entry: entry[0])
        (before_s, before), (after_s, after) = poses[k - 1], poses[k]
        return before.toward(after, (stamp_s - before_s) / (after_s - before_s))


class Easing:
    """Spreads a localiser's small corrections over a moment, so that they kick no steering."""

    def __init__(self, wheelbase_m: float) -> None:
        self._leap_m = _LEAP_WHEELBASES * wheelbase_m
        self._applied: Planar | None = None
        self._stamp_s = -math.inf

    def follow(self, wanted: Planar, car: complex, stamp_s: float) -> Planar:
        """Eased at the car, because a small turn about a far origin is a large move there."""
        there = Planar(car)
        old, new = (self._applied or wanted).pose(there), wanted.pose(there)
        turn_rad = math.remainder(new.yaw_rad - old.yaw_rad, math.tau)
        small = abs(new.shift - old.shift) < self._leap_m and abs(turn_rad) < _LEAP_RAD
        share = lag_response(abs(stamp_s - self._stamp_s), _EASING_S) if small else 1.0
        eased = old.toward(new, share).pose(there.inverse())
        if math.isfinite(abs(eased.shift) + eased.yaw_rad):
            self._applied = eased
            self._stamp_s = stamp_s
        return eased


def frame_name(text: str) -> str:
    return text.lstrip("/")


def matrix_of(transform: Any) -> Array:
    """A geometry_msgs/Transform as 4 by 4 numbers; NaN if its rotation is none."""
    q, shift = transform.rotation, transform.translation
    norm = math.hypot(q.x, q.y, q.z, q.w) or math.nan
    x, y, z, w = q.x / norm, q.y / norm, q.z / norm, q.w / norm
    return np.array((
        (1 - 2 * (y * y + z * z), 2 * (x * y - z * w), 2 * (x * z + y * w), shift.x),
        (2 * (x * y + z * w), 1 - 2 * (x * x + z * z), 2 * (y * z - x * w), shift.y),
        (2 * (x * z - y * w), 2 * (y * z + x * w), 1 - 2 * (x * x + y * y), shift.z),
        (0.0, 0.0, 0.0, 1.0),
    ))  # fmt: skip


def roll_pitch_yaw_deg(matrix: Array) -> tuple[float, float, float]:
    """The fixed-axis angles of a URDF joint."""
    level = math.hypot(matrix[0, 0], matrix[1, 0])
    pitch = math.atan2(-matrix[2, 0], level)
    if level < 1e-6:  # the x axis is upright, and roll and yaw are one
        roll, yaw = 0.0, math.atan2(-matrix[0, 1], matrix[1, 1])
    else:
        roll, yaw = math.atan2(matrix[2, 1], matrix[2, 2]), math.atan2(matrix[1, 0], matrix[0, 0])
    return math.degrees(roll), math.degrees(pitch), math.degrees(yaw)
