"""A recording's raw signals, and the car's motion as a set of parameters reads them."""

import math
from typing import NamedTuple

import numpy as np
from scipy import ndimage
from scipy.spatial.transform import Rotation

from fasnmpc_ros.calibration.series import Grid, above, later, rate, size_of, smooth
from fasnmpc_ros.files.units import UNITS
from fasnmpc_ros.model.signals import (
    Array,
    ImuSample,
    PoseSample,
    SpeedSample,
    SteeringSample,
    WheelSample,
)
from fasnmpc_ros.settings.parameters import Settings

_FULL_SIZE_M = 2.8
_ALONG_PATH = 0.8  # cosine of the sideslip


def car_scale(settings: Settings) -> float:
    """Times and speeds shrink with the root of a car's length."""
    return min(max(math.sqrt(settings.vehicle.wheelbase_m / _FULL_SIZE_M), 0.4), 1.2)


def fine_width_s(settings: Settings) -> float:
    """Smoothing that keeps the car's own response, and takes off vibration."""
    return 0.08 * car_scale(settings)


def coarse_width_s(settings: Settings) -> float:
    """Smoothing under which a measured speed or pose can be differentiated."""
    return 0.2 * car_scale(settings)


def rolling_mps(settings: Settings) -> float:
    return 2.0 * car_scale(settings)


def driving(speed_mps: Array, settings: Settings) -> Array:
    """NaN while the car stands or shunts, which an unsigned speed may show as forward driving."""
    rolling = above(speed_mps, rolling_mps(settings))
    stretches, _ = ndimage.label(np.isfinite(rolling))
    brisk = np.unique(stretches[rolling > 2 * rolling_mps(settings)])
    return np.where(np.isin(stretches, brisk), rolling, np.nan) if len(brisk) else rolling


class Pose(NamedTuple):
    speed_mps: Array  # along the heading
    yaw_rate_radps: Array
    lateral_mps: Array  # across the heading


class Raw:
    """In the sensors' own units and frames, and at their own stamps."""

    def __init__(self, grid: Grid, settings: Settings) -> None:
        self.grid = grid
        self.accel = np.column_stack([grid.sampled(ImuSample, column) for column in (1, 2, 3)])
        self.gyro = np.column_stack([grid.sampled(ImuSample, column) for column in (4, 5, 6)])
        self.steering = grid.sampled(SteeringSample, 1)
        self.front_wheel, self.rear_wheel = (grid.sampled(WheelSample, c) for c in (1, 2))
        speeds = {
            "wheels": axle_mean(self.front_wheel, self.rear_wheel),
            "velocity": grid.sampled(SpeedSample, 1),
            "odom": grid.sampled(PoseSample, 6),
        }
        # In the estimator's order of preference.
        self.speeds = {name: speed for name, speed in speeds.items() if size_of(speed) > 0}
        self.pose: Pose | None = None
        self.pose_is_askew = False
        self._read_pose(settings)

    @property
    def speed_source(self) -> str:
        return next(iter(self.speeds), "")

    def _read_pose(self, settings: Settings) -> None:
        width_s, grid = coarse_width_s(settings), self.grid
        yaw = grid.sampled(PoseSample, 3, is_angle=True)
        velocity = rate(grid.sampled(PoseSample, 1) + 1j * grid.sampled(PoseSample, 2))
        own = velocity * np.exp(-1j * yaw)
        forward, left = smooth(own.real, width_s), smooth(own.imag, width_s)
        cosines = forward / above(np.hypot(forward, left), rolling_mps(settings))
        cosines = cosines[np.isfinite(cosines)]
        if len(cosines) < 200:
            return
        self.pose_is_askew = bool(np.percentile(np.abs(cosines), 25) < _ALONG_PATH)
        if not self.pose_is_askew:
            self.pose = Pose(own.real, rate(yaw), own.imag)


class Motion(NamedTuple):
    """In SI units at the centre of gravity, still at each sensor's own stamps."""

    accel_x: Array
    accel_y: Array
    yaw_rate: Array
    speed: Array
    steering: Array


def mounting(rpy_deg: tuple[float, ...]) -> Array:
    """Its rows are the car's axes in the sensor's frame."""
    return Rotation.from_euler("xyz", rpy_deg, degrees=True).as_matrix()


def read_motion(raw: Raw, settings: Settings) -> Motion:
    sensors = settings.sensors
    axes, signs = mounting(sensors.imu_rpy_deg), np.copysign(1.0, sensors.imu_signs)
    accel_x, accel_y = (
        UNITS["acceleration"][sensors.accel_unit] * signs[i] * (raw.accel @ axes[i]) for i in (0, 1)
    )
    yaw_rate = UNITS["rate"][sensors.gyro_unit] * signs[2] * (raw.gyro @ axes[2])
    ahead_m, left_m = sensors.imu_position_m
    accel_x += rate(yaw_rate) * left_m + yaw_rate**2 * ahead_m
    accel_y += yaw_rate**2 * left_m - rate(yaw_rate) * ahead_m
    scale = UNITS["angle"][sensors.steering_unit] / sensors.steering_ratio
    steering = scale * raw.steering - sensors.steering_offset_rad
    speed = read_speed(raw, raw.speed_source, yaw_rate, settings)
    return Motion(accel_x, accel_y, yaw_rate, speed, steering)


def aligned_motion(raw: Raw, settings: Settings) -> Motion:
    """With each sensor's declared delay taken off."""
    motion, sensors = read_motion(raw, settings), settings.sensors
    delays_s = *[sensors.imu_delay_s] * 3, sensors.speed_delay_s, sensors.steering_delay_s
    rows = np.arange(len(motion.speed))
    return Motion(*(later(s, rows, delay_s) for s, delay_s in zip(motion, delays_s, strict=True)))


def read_speed(raw: Raw, source: str, yaw_rate: Array, settings: Settings) -> Array:
    if source != "wheels":
        unit = UNITS["speed"][settings.sensors.speed_unit] if source == "velocity" else 1.0
        return unit * raw.speeds.get(source, np.full(len(yaw_rate), np.nan))
    return axle_mean(*axle_speeds(raw, yaw_rate, settings))


def axle_speeds(raw: Raw, yaw_rate: Array, settings: Settings) -> tuple[Array, Array]:
    """The car's speed by its front wheels, and by its rear ones."""
    radius_m = settings.vehicle.wheel_radius_m
    front_mps = radius_m * raw.front_wheel
    # The front wheel runs on the larger circle.
    across = settings.vehicle.wheelbase_m * yaw_rate / np.maximum(np.abs(front_mps), 0.1)
    front_mps = front_mps * np.sqrt(1 - np.minimum(across**2, 0.5))
    return front_mps, radius_m * raw.rear_wheel


def axle_mean(front: Array, rear: Array) -> Array:
    return np.where(np.isnan(front), rear, np.where(np.isnan(rear), front, (front + rear) / 2))
