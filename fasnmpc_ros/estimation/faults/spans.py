"""What each sensor said over the last moments, as means over spans of any length."""

import cmath
import math
from collections import deque
from typing import NamedTuple

from fasnmpc_ros.estimation.navigation.signals import Calibration
from fasnmpc_ros.model.signals import PoseSample
from fasnmpc_ros.settings.parameters import Settings

FRAME_S = 0.1
_FRAMES_KEPT = 100
_MOST_POSE_GAP_S = 0.6


class PoseTotals(NamedTuple):
    """Sums from pose to pose, beside what speed and gyro made of the same time."""

    time_s: float = 0.0
    forward_m: float = 0.0
    sideways_m: float = 0.0  # of the rear axle
    turn_rad: float = 0.0
    speed_m: float = 0.0
    gyro_rad: float = 0.0


class Frame(NamedTuple):
    """Integrals since the start, so that any span is a difference, and values at one moment."""

    stamp_s: float
    accel_x_mps: float
    accel_y_mps: float
    gyro_rad: float
    speed_m: float
    steering_rad_s: float
    pose: PoseTotals
    speed_mps: float
    gyro_radps: float
    estimated_mps: float
    calibration: Calibration


class Span:
    """Means between two frames, corrected by a calibration from before anything in question.

    The `pose_` values are 0 unless `posed`.
    """

    def __init__(self, start: Frame, end: Frame, calibration: Calibration) -> None:
        self.start_s = start.stamp_s
        self.length_s = length_s = end.stamp_s - start.stamp_s
        self.calibration = calibration
        scale, gyro_bias = calibration.speed_scale, calibration.gyro_bias_radps
        self.accel_x = (end.accel_x_mps - start.accel_x_mps) / length_s
        self.accel_y = (end.accel_y_mps - start.accel_y_mps) / length_s
        self.gyro = (end.gyro_rad - start.gyro_rad) / length_s - gyro_bias
        self.speed = (end.speed_m - start.speed_m) / length_s / scale
        self.steering = (end.steering_rad_s - start.steering_rad_s) / length_s
        self.speed_change = (end.speed_mps - start.speed_mps) / length_s / scale
        self.gyro_change = (end.gyro_radps - start.gyro_radps) / length_s
        self.estimated_speed = (start.estimated_mps + end.estimated_mps) / 2
        first, last = start.pose, end.pose
        pose_s = last.time_s - first.time_s
        self.posed = pose_s > 0.4 * length_s
        self.pose_length_s = pose_s if self.posed else length_s
        rate = 1 / pose_s if self.posed else 0.0
        self.pose_speed = rate * (last.forward_m - first.forward_m)
        self.pose_slide = rate * (last.sideways_m - first.sideways_m)
        self.pose_turn = rate * (last.turn_rad - first.turn_rad)
        self.speed_excess = rate * (last.speed_m - first.speed_m) / scale - self.pose_speed
        self.gyro_excess = (
            rate * (last.gyro_rad - first.gyro_rad) - gyro_bias * self.posed - self.pose_turn
        )


class History:
    def __init__(self, settings: Settings) -> None:
        vehicle = settings.vehicle
        self._ahead_of_rear_m = vehicle.cog_to_rear_m - vehicle.base_link_to_cog_m
        self.frames: deque[Frame] = deque(maxlen=_FRAMES_KEPT)
        self.count = 0  # of all frames so far
        self.pose: PoseSample | None = None
        self._accel_x_mps = self._accel_y_mps = self._gyro_rad = 0.0
        self._speed_m = self._steering_rad_s = 0.0
        self._speed_mps = self._gyro_radps = 0.0
        self._totals = PoseTotals()
        self._speed_at_pose_m = self._gyro_at_pose_rad = 0.0

    def add(
        self, step_s: float, ax: float, ay: float, gyro: float, speed: float, steering: float
    ) -> None:
        self._accel_x_mps += step_s * ax
        self._accel_y_mps += step_s * ay
        self._gyro_rad += step_s * gyro
        self._speed_m += step_s * speed
        self._steering_rad_s += step_s * steering
        self._speed_mps = speed
        self._gyro_radps = gyro

    def add_pose(self, pose: PoseSample, now_s: float) -> None:
        age_s = now_s - pose.stamp_s
        speed_m = self._speed_m - age_s * self._speed_mps
        gyro_rad = self._gyro_rad - age_s * self._gyro_radps
        before = self.pose
        if before and 0 < pose.stamp_s - before.stamp_s < _MOST_POSE_GAP_S:
            turn_rad = math.remainder(pose.yaw_rad - before.yaw_rad, math.tau)
            moved = complex(pose.x_m - before.x_m, pose.y_m - before.y_m)
            moved *= cmath.rect(1.0, -before.yaw_rad - turn_rad / 2)
            totals = self._totals
            self._totals = PoseTotals(
                totals.time_s + pose.stamp_s - before.stamp_s,
                totals.forward_m + moved.real,
                totals.sideways_m + moved.imag - self._ahead_of_rear_m * turn_rad,
                totals.turn_rad + turn_rad,
                totals.speed_m + speed_m - self._speed_at_pose_m,
                totals.gyro_rad + gyro_rad - self._gyro_at_pose_rad,
            )
        self.pose = pose
        self._speed_at_pose_m = speed_m
        self._gyro_at_pose_rad = gyro_rad

    def close_frame(self, stamp_s: float, estimated_mps: float, calibration: Calibration) -> None:
        self.count += 1
        self.frames.append(Frame(
            stamp_s, self._accel_x_mps, self._accel_y_mps, self._gyro_rad, self._speed_m,
            self._steering_rad_s, self._totals, self._speed_mps, self._gyro_radps, estimated_mps,
            calibration,
        ))  # fmt: skip

    def span(self, length: int, ago: int = 0) -> Span:
        """The span of `length` frames that ended `ago` frames ago."""
        frames = self.frames
        before = frames[-1 - min(ago + 3 * length, len(frames) - 1)]
        return Span(frames[-1 - ago - length], frames[-1 - ago], before.calibration)


class Stillness:
    """Since when a signal has stayed within its noise."""

    def __init__(self, error_frames: int = 1) -> None:
        self._error_frames = error_frames
        self.since_s = -math.inf
        self.level: complex = 0.0
        self.error_before = 0.0  # against the other sensors, as it came to rest
        self._count = 0

    def add(self, stamp_s: float, value: complex, noise: float, error: float = 0.0) -> None:
        if self._count == 0 or abs(value - self.level) > noise:
            self.restart(stamp_s)
        self._count += 1
        self.level += (value - self.level) / self._count
        if self._count <= self._error_frames:
            self.error_before += (error - self.error_before) / self._count

    def restart(self, stamp_s: float) -> None:
        self.since_s = stamp_s
        self._count = 0

    def new_error(self, error: float, since_s: float) -> float:
        """How much of an error has come while the signal stood still; 0 if it has not."""
        return min(abs(error), abs(error - self.error_before)) if self.since_s <= since_s else 0.0
