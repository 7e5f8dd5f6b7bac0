"""How the IMU is mounted, and which of its signals are reversed.

Gravity shows which way is up, turns which way is left, and changes of speed which way is forward.
"""

import math
import warnings
from typing import NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

from fasnmpc_ros.calibration.findings import Finding, chosen
from fasnmpc_ros.calibration.motion import Raw, coarse_width_s, mounting
from fasnmpc_ros.calibration.relation import Relation, relation
from fasnmpc_ros.calibration.series import above, duration_s, rate, rows_with, size_of, smooth
from fasnmpc_ros.model.signals import GRAVITY_MPS2, Array
from fasnmpc_ros.settings.parameters import Settings

# Less than these may as well be the road's tilt, or sideslip.
_LEVEL, _STRAIGHT, _ROUGHLY = (math.cos(math.radians(deg)) for deg in (7, 25, 35))
_CALM_SHARE = 0.3
# Cornering alone causes a forward acceleration, of the sideslip's share of the lateral one.
_LEAST_FORWARD_SHARE = 0.12
_TURNS = "Drive some brisk turns to both sides, and speed up and brake on a straight."


class Evidence(NamedTuple):
    """How large the raw signals are beside each other, along the axes that were found."""

    gravity: float | None
    lateral: Relation | None  # acceleration per speed and yaw rate
    forward: Relation | None  # acceleration per change of speed
    heading: Relation | None  # yaw rate per change of the pose's heading


class _Directions(NamedTuple):
    """In the sensor's frame. `left` is to the left if `turn_axis` points up."""

    turn_axis: Array
    up: Array | None
    up_tolerance: float
    left: Array | None


class _Reading(NamedTuple):
    axes: Array
    signs: tuple[float, ...]
    turn_sign: float  # 1 if `turn_axis` points up


def find_axes(raw: Raw, speed: Array, given: Settings) -> tuple[list[Finding], Evidence]:
    """`speed` may be in any unit."""
    width_s = coarse_width_s(given)
    accel, gyro, speed = (smooth(signal, width_s) for signal in (raw.accel, raw.gyro, speed))
    speeding, moving = rate(speed), above(speed, 0.1 * size_of(speed))
    turn_axis, gravity, up_tolerance = _vertical(accel, gyro, speed, given, width_s)
    turn = gyro @ turn_axis
    left = _left(accel, moving * turn, speeding, turn_axis, width_s)
    lateral = relation(moving * turn, accel @ left, width_s)
    up = None if gravity is None else turn_axis
    directions = _Directions(turn_axis, up, up_tolerance, left if lateral else None)
    forward = heading = None
    if not lateral:
        left = mounting(given.sensors.imu_rpy_deg)[1]
    ahead = accel @ np.cross(left, turn_axis)
    if _spread(ahead) > _LEAST_FORWARD_SHARE * _spread(accel @ left):
        forward = relation(speeding + 0 * moving, ahead, width_s)
    if raw.pose:
        heading = relation(smooth(raw.pose.yaw_rate_radps, width_s), turn, width_s)
    evidence = Evidence(gravity, lateral, forward, heading)
    steering = relation(turn, moving * smooth(raw.steering, width_s), width_s)
    is_rigid = gravity is not None and sum(size_of(axis) > 0 for axis in raw.gyro.T) > 1
    readings = _readings(directions, evidence, given)
    best = min(readings, key=lambda r: _changes(r, steering, is_rigid, given), default=None)
    return _findings(best, evidence, is_rigid, given), evidence


def _spread(values: Array) -> float:
    present = values[np.isfinite(values)]
    return float(present.std()) if len(present) else 0.0


def _vertical(
    accel: Array, gyro: Array, speed: Array, given: Settings, width_s: float
) -> tuple[Array, float | None, float]:
    """The axis of turning, gravity's size if the IMU shows it, and how surely it points up."""
    given_up = mounting(given.sensors.imu_rpy_deg)[2]
    speeding = rate(speed)
    rows = rows_with(width_s, accel.sum(axis=1), gyro.sum(axis=1), speeding)
    if len(rows) < 2:
        return given_up, None, _ROUGHLY
    turning = np.linalg.norm(gyro[rows], axis=1)
    busy = (turning > _CALM_SHARE * size_of(turning)) | (
        np.abs(speeding[rows]) > _CALM_SHARE * size_of(speeding)
    )
    is_calm = np.count_nonzero(~busy) * duration_s(rows) / len(rows) > 2.0
    resting = np.median(accel[rows], axis=0)
    if is_calm:  # then the acceleration at rest is no extrapolation
        causes = np.column_stack((np.ones(len(rows)), speeding[rows], (speed * gyro.T).T[rows]))
        resting = np.linalg.lstsq(causes, accel[rows], rcond=None)[0][0]
    size = float(np.linalg.norm(resting))
    if not any(0.75 < size / unit < 1.35 for unit in (1.0, GRAVITY_MPS2)):
        return given_up, None, _ROUGHLY
    up = resting / size
    # Without gravity in the signals, a long bend also gives a steady acceleration.
    turns_about_it = size_of(gyro @ up) > 0.7 * size_of(turning)
    if not turns_about_it and abs(up @ given_up) < _ROUGHLY:
        return given_up, None, _ROUGHLY
    return up, size, _LEVEL if is_calm else _ROUGHLY


def _left(accel: Array, turning: Array, speeding: Array, axis: Array, width_s: float) -> Array:
    """The level direction in which the acceleration follows speed times yaw rate."""
    rows = rows_with(width_s, accel.sum(axis=1), turning, speeding)
    if len(rows) < 4:
        return np.zeros(3)
    causes = np.column_stack((turning[rows], speeding[rows], np.ones(len(rows))))
    left = np.linalg.lstsq(causes, accel[rows], rcond=None)[0][0]
    left -= (left @ axis) * axis
    return left / max(float(np.linalg.norm(left)), 1e-300)


def _readings(found: _Directions, evidence: Evidence, given: Settings) -> list[_Reading]:
    """Every mounting, with the signs that it needs, under which the signals agree."""
    usual = [mounting(given.sensors.imu_rpy_deg), *Rotation.create_group("O").as_matrix()]
    mountings = [axes for axes in usual if _fits(axes, found)] or _oblique(found, usual)
    given_signs = np.copysign(1.0, given.sensors.imu_signs).tolist()
    turn_signs = [math.copysign(1.0, evidence.heading.gain)] if evidence.heading else [1.0, -1.0]
    readings = []
    for axes in mountings:
        for turn_sign in turn_signs:
            x, y, _ = given_signs
            if found.left is not None:
                y = turn_sign * math.copysign(1.0, axes[1] @ found.left)
                if evidence.forward:
                    ahead = axes[0] @ np.cross(found.left, found.turn_axis)
                    x = math.copysign(1.0, evidence.forward.gain * ahead)
            yaw = turn_sign * math.copysign(1.0, axes[2] @ found.turn_axis)
            readings.append(_Reading(axes, (x, y, yaw), turn_sign))
    return readings


def _fits(axes: Array, found: _Directions) -> bool:
    if found.up is None:
        level = abs(axes[2] @ found.turn_axis) > _LEVEL
    else:
        level = axes[2] @ found.up > found.up_tolerance
    return bool(level and (found.left is None or abs(axes[1] @ found.left) > _STRAIGHT))


def _oblique(found: _Directions, usual: list[Array]) -> list[Array]:
    """For an IMU that is not square to the car."""
    up, left = found.turn_axis, found.left
    if left is None:
        left = max(usual, key=lambda axes: axes[2] @ up + 1e-3 * np.sum(axes * usual[0]))[1]
    level = [axis - (axis @ up) * up for axis in np.eye(3) if abs(axis @ up) < _STRAIGHT]
    square = [axis / np.linalg.norm(axis) for axis in level]
    left = next((axis for axis in square if abs(axis @ left) > _STRAIGHT), left - (left @ up) * up)
    left = left / np.linalg.norm(left)
    return [np.array([np.cross(side, up), side, up]) for side in (left, -left)]


def _changes(
    reading: _Reading, steering: Relation | None, is_rigid: bool, given: Settings
) -> float:
    """How unlikely it is. A reversed axis is common in a table, and rare in a real IMU."""
    sensors = given.sensors
    likeness = float(np.sum(reading.axes * mounting(sensors.imu_rpy_deg)))
    turned = (likeness < 2.999) * (0.95 if is_rigid else 1.5) + 0.01 * (3 - likeness)
    flips = np.count_nonzero(np.copysign(1.0, sensors.imu_signs) != reading.signs)
    reversed_steering = steering and steering.gain * reading.turn_sign * sensors.steering_ratio < 0
    return turned + flips * (3.0 if is_rigid else 1.0) + 0.9 * bool(reversed_steering)


def _findings(
    best: _Reading | None, evidence: Evidence, is_rigid: bool, given: Settings
) -> list[Finding]:
    rpy_deg = signs = None
    seen = [
        what
        for what, clue in zip(
            ("gravity", "the turns", "changes of speed", "the pose"), evidence, strict=True
        )
        if clue
    ]
    remark = f"From {', '.join(seen)}."
    if best:
        same = np.allclose(best.axes, mounting(given.sensors.imu_rpy_deg))
        if evidence.lateral or not same:
            rpy_deg = given.sensors.imu_rpy_deg if same else _angles_deg(best.axes)
        signs = best.signs if evidence.lateral else None
    if evidence.lateral and not evidence.forward:
        remark += " The forward axis is assumed: speed up and brake to check it."
    if evidence.lateral and not (evidence.heading or is_rigid):
        remark += " Without a pose, left and right are taken as most signals have them."
    if not evidence.lateral:
        remark += " Which way is forward is assumed: drive some turns to check it."
    return [
        chosen("sensors.imu_rpy_deg", given, rpy_deg, remark, _TURNS),
        chosen("sensors.imu_signs", given, signs, "As for the mounting.", _TURNS),
    ]


def _angles_deg(axes: Array) -> tuple[float, ...]:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # at a pitch of 90 degrees, any split of the rest is right
        angles = Rotation.from_matrix(axes).as_euler("xyz", degrees=True).round(1)
    return tuple(180.0 if angle == -180 else angle + 0.0 for angle in angles.tolist())
