"""The plain tracker: pure pursuit on the newest pose, and a PI loop on the speed.

It is told what our tracker is told, and stands in the closed loop for estimator and controller.
"""

import cmath
import math
from typing import Any

import numpy as np

from fasnmpc_ros import Command, Mode, PoseSample, Settings, Trajectory, WheelSample
from fasnmpc_ros.model.actuators import clip

# Not tuned by a search. The look-ahead grows with the delays, which this tracker is told.
_LOOK_S, _LOOK_PER_DELAY, _LOOK_WHEELBASES = 0.35, 1.5, 1.2
_BRAKING_MPS2, _DRIVE_MPS2 = 0.8, 1.0
_GAIN_PER_S, _INTEGRAL_PER_S2 = 1.5, 0.5
_THERE_WHEELBASES, _STANDING_MPS, _HOLD_MPS2 = 0.05, 0.05, 3.0


class PurePursuit:
    mode, reason = Mode.TRACKING, ""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._pose: PoseSample | None = None
        self._legs: list[tuple[float, np.ndarray]] = []
        self._gear = self._top_mps = self._speed_mps = self._integral_mps2 = 0.0
        self._wanted_mps: float | None = None

    def add(self, sample: Any) -> bool:
        if isinstance(sample, PoseSample):
            self._pose = sample
        elif isinstance(sample, WheelSample):
            self._speed_mps = sample.rear_radps * self._settings.vehicle.wheel_radius_m
        return False

    def set_trajectory(self, trajectory: Trajectory, now_s: float) -> None:
        points, speeds = trajectory.x_m + 1j * trajectory.y_m, np.array(trajectory.speed_mps)
        self._top_mps = float(np.abs(speeds).max())
        cusps = np.flatnonzero(speeds[1:] * speeds[:-1] < 0).tolist()
        self._legs = [
            (math.copysign(1.0, speeds[end]), points[begin : end + 1])
            for begin, end in zip([0, *cusps], [*cusps, len(points) - 1], strict=True)
            if end > begin
        ]
        self._gear = self._gear or self._legs[0][0]

    def step(self, now_s: float) -> Command | None:
        if self._pose is None or not self._legs:
            return None
        vehicle, told, pose = self._settings.vehicle, self._settings.actuators, self._pose
        heading = cmath.exp(1j * pose.yaw_rad)
        point = complex(pose.x_m, pose.y_m) + self._speed_mps * (now_s - pose.stamp_s) * heading
        look_s = _LOOK_S + _LOOK_PER_DELAY * (told.dead_time_s + told.steering_lag_s)
        look_m = max(look_s * abs(self._speed_mps), _LOOK_WHEELBASES * vehicle.wheelbase_m)
        aim, left_m, is_last = self._aim(point, look_m)
        axle = point - (vehicle.cog_to_rear_m - vehicle.base_link_to_cog_m) * heading
        aim = (aim - axle) / heading
        angle_rad = math.atan(2 * vehicle.wheelbase_m * aim.imag / abs(aim) ** 2)

        left_m -= abs(self._speed_mps) * sum(told.drive_delays_s)
        there = left_m < _THERE_WHEELBASES * vehicle.wheelbase_m
        if there and not is_last and abs(self._speed_mps) < _STANDING_MPS:
            self._gear, self._integral_mps2 = -self._gear, -self._integral_mps2
        speed_mps, accel_mps2 = (0.0, -_HOLD_MPS2) if there else self._pedals(left_m)
        if there:
            self._wanted_mps = 0.0
        elif self._gear < 0:
            speed_mps, accel_mps2 = -max(speed_mps, 1e-3), -accel_mps2
        rear_radps = speed_mps / vehicle.wheel_radius_m
        angle_rad = clip(angle_rad, vehicle.max_steering_rad)
        front_radps = rear_radps / math.cos(angle_rad)
        return Command(now_s, angle_rad, 0.0, front_radps, rear_radps, speed_mps, accel_mps2)

    def _aim(self, point: complex, look_m: float) -> tuple[complex, float, bool]:
        """The place to steer for, the way to the leg's end, and whether no leg follows."""
        legs = self._legs
        k = min(
            range(len(legs)),
            key=lambda k: (legs[k][0] != self._gear, np.abs(legs[k][1] - point).min()),
        )
        self._gear, points = legs[k]
        back = max(len(points) - 4, 0)
        onward = (points[-1] - points[back]) / (abs(points[-1] - points[back]) + 1e-9)
        points = np.append(points, points[-1] + 2 * look_m * onward)
        edges = np.diff(points) + 1e-12
        along_m = np.append(0.0, np.abs(edges).cumsum())
        shares = np.clip(((point - points[:-1]) / edges).real, 0, 1)
        i = int(np.abs(points[:-1] + shares * edges - point).argmin())
        at_m = along_m[i] + shares[i] * abs(edges[i])
        aim = np.interp(at_m + look_m, along_m, points)
        return complex(aim), float(along_m[-2] - at_m), k == len(legs) - 1

    def _pedals(self, left_m: float) -> tuple[float, float]:
        """Along the direction of travel."""
        step_s, speed_mps = self._settings.controller.period_s, self._gear * self._speed_mps
        before_mps = max(speed_mps, 0.0) if self._wanted_mps is None else self._wanted_mps
        stopping_mps = math.sqrt(2 * _BRAKING_MPS2 * left_m)
        self._wanted_mps = min(self._top_mps, stopping_mps, before_mps + _DRIVE_MPS2 * step_s)
        error_mps = self._wanted_mps - speed_mps
        self._integral_mps2 = clip(self._integral_mps2 + _INTEGRAL_PER_S2 * error_mps * step_s, 1.5)
        ahead_mps2 = clip((self._wanted_mps - before_mps) / step_s, _DRIVE_MPS2)
        accel_mps2 = ahead_mps2 + _GAIN_PER_S * error_mps + self._integral_mps2
        asked_mps = max(self._wanted_mps + self._integral_mps2 / _GAIN_PER_S / 2, 1e-3)
        return asked_mps, min(max(accel_mps2, -5.0), 2.0)
