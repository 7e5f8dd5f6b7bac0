"""Raw samples into SI signals at the centre of gravity: units, mounting, order and spikes."""

import math
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from fasnmpc_ros.errors import InputError
from fasnmpc_ros.files.units import UNITS
from fasnmpc_ros.model.actuators import clip
from fasnmpc_ros.model.signals import (
    GRAVITY_MPS2,
    ImuSample,
    PoseSample,
    Sample,
    SpeedSample,
    SteeringSample,
    WheelSample,
)
from fasnmpc_ros.settings.parameters import Settings

TIME_JUMP_S = 1.0
_GAP_S = 0.25
_SLOPE_MEMORY_S = 0.025
_MAX_STEERING_RAD = 1.3
_IMPLAUSIBLE = "not a plausible number"


@dataclass
class StreamQuality:
    """What one sensor has delivered."""

    samples: int = 0
    dropped: Counter[str] = field(default_factory=Counter)  # by reason
    gaps: int = 0
    longest_gap_s: float = 0.0
    duration_s: float = 0.0
    last_s: float = -math.inf

    @property
    def rate_hz(self) -> float:
        return (self.samples - 1) / self.duration_s if self.duration_s > 0 else 0.0

    def count(self, stamp_s: float) -> str | None:
        """Count a sample, or say why its stamp rules it out."""
        span_s = stamp_s - self.last_s
        if not abs(stamp_s) < 1e11:
            return _IMPLAUSIBLE
        if -TIME_JUMP_S < span_s <= 0:
            return "repeated or out of order"
        if 0 < span_s < math.inf:
            self.duration_s += span_s
            if span_s > _GAP_S:
                self.gaps += 1
            if span_s > self.longest_gap_s:
                self.longest_gap_s = span_s
        self.samples += 1
        self.last_s = stamp_s
        return None


class Signal:
    """A slowly varying value. A leap is believed only if the next sample confirms it."""

    def __init__(self, max_rate: float, tolerance: float) -> None:
        self._max_rate = max_rate
        self._tolerance = tolerance
        self._doubted = False
        self.stamp_s = -math.inf
        self.value = 0.0
        self.slope = 0.0
        self.period_s = 0.0

    def add(self, stamp_s: float, value: float) -> str | None:
        span_s, change = stamp_s - self.stamp_s, value - self.value
        leap = span_s > 0 and abs(change) > self._tolerance + self._max_rate * span_s
        self._doubted = leap and not self._doubted
        if self._doubted:
            return "spike"
        if 0 < span_s < _GAP_S and not leap:
            self.slope += (change - self.slope * span_s) / max(span_s, _SLOPE_MEMORY_S)
        else:
            self.slope = 0.0
            span_s = _GAP_S
        self.stamp_s = stamp_s
        self.value = value
        self.period_s = span_s
        return None

    def at(self, time_s: float) -> float:
        """The value a little before or after the last sample, along its slope."""
        return self.value + self.slope * clip(time_s - self.stamp_s, 0.05)


class Inputs:
    """The latest IMU reading, steering and speed."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        sensors = settings.sensors
        if abs(sensors.steering_ratio) < 1e-3:
            raise InputError("sensors.steering_ratio must not be 0; it is 1 for a road-wheel angle")
        streams: dict[str, tuple[type, Callable[[Any], str | None]]] = {
            "imu": (ImuSample, self._keep_imu),
            "steering": (SteeringSample, self._keep_steering),
            "wheels": (WheelSample, self._keep_wheels),
            "velocity": (SpeedSample, self._keep_velocity),
            "pose": (PoseSample, self._keep_pose),
        }
        self.quality = {name: StreamQuality() for name in streams}
        self._streams = {kind: (self.quality[name], keep) for name, (kind, keep) in streams.items()}
        self._rotation = _rotation(*np.radians(sensors.imu_rpy_deg))
        signs = [math.copysign(1.0, sign) for sign in sensors.imu_signs]
        for axis in (0, 1):
            self._rotation[axis] = [signs[axis] * entry for entry in self._rotation[axis]]
        self._accel_scale = UNITS["acceleration"][sensors.accel_unit]
        self._gyro_scale = signs[2] * UNITS["rate"][sensors.gyro_unit]
        self._speed_scale = UNITS["speed"][sensors.speed_unit]
        self._steering_scale = UNITS["angle"][sensors.steering_unit] / sensors.steering_ratio
        self.forget()

    def forget(self) -> None:
        self.steering = Signal(max(2.0, 2 * self._settings.vehicle.max_steering_rate_radps), 0.005)
        # In order of preference.
        self._speeds = {
            name: Signal(3 * GRAVITY_MPS2, 1.0) for name in ("wheels", "velocity", "pose")
        }
        sensors = self._settings.sensors
        self._yaw_rate = Signal(15.0, 0.05 + 8 * sensors.gyro_std_radps)
        self._accel_y = Signal(200.0, 5.0 + 8 * sensors.accel_std_mps2)
        self.imu = (0.0, 0.0, 0.0, 0.0)  # specific force at the centre of gravity, and yaw rate
        self.raw_steering_rad = 0.0

    def admit(self, sample: Sample) -> bool:
        """Count the sample, and keep its steering or speed. False if it is dropped."""
        quality, keep = self._streams[type(sample)]
        reason = quality.count(sample.stamp_s) or keep(sample)
        if reason:
            quality.dropped[reason] += 1
        return not reason

    def speed_source(self, now_s: float) -> tuple[str, Signal]:
        """The preferred source among the recent ones, else the one heard last."""
        for name, signal in self._speeds.items():
            if abs(now_s - signal.stamp_s) < _GAP_S:
                return name, signal
        return max(self._speeds.items(), key=lambda item: item[1].stamp_s)

    # Each of these returns why its sample is dropped, if it is. A comparison with NaN is false.

    def _keep_imu(self, sample: ImuSample) -> str | None:
        if not (math.hypot(*sample.accel) < 500 and math.hypot(*sample.gyro) < 2000):
            return _IMPLAUSIBLE
        (ax, ay, az), (gx, gy, gz), scale = sample.accel, sample.gyro, self._accel_scale
        (xx, xy, xz), (yx, yy, yz), (zx, zy, zz) = self._rotation
        x, y = scale * (xx * ax + xy * ay + xz * az), scale * (yx * ax + yy * ay + yz * az)
        z = scale * (zx * ax + zy * ay + zz * az)
        yaw_rate = self._gyro_scale * (zx * gx + zy * gy + zz * gz)
        spike = self._yaw_rate.add(sample.stamp_s, yaw_rate)
        if self._accel_y.add(sample.stamp_s, y) or spike:
            return "spike"
        ahead_m, left_m = self._settings.sensors.imu_position_m
        if ahead_m or left_m:
            yaw_accel = self._yaw_rate.slope
            x += yaw_accel * left_m + yaw_rate**2 * ahead_m
            y += yaw_rate**2 * left_m - yaw_accel * ahead_m
        self.imu = x, y, z, yaw_rate
        return None

    def _keep_steering(self, sample: SteeringSample) -> str | None:
        if not abs(sample.angle) < 2000:
            return _IMPLAUSIBLE
        angle_rad = sample.angle * self._steering_scale - self._settings.sensors.steering_offset_rad
        self.raw_steering_rad = angle_rad
        if abs(angle_rad) > _MAX_STEERING_RAD:
            angle_rad = math.copysign(_MAX_STEERING_RAD, angle_rad)
        return self.steering.add(sample.stamp_s, angle_rad)

    def _keep_wheels(self, sample: WheelSample) -> str | None:
        # The front wheel runs on the larger circle.
        front = float(sample.front_radps) * math.cos(self.steering.value)
        rear = float(sample.rear_radps)
        radps = rear if math.isnan(front) else front if math.isnan(rear) else (front + rear) / 2
        speed_mps = radps * self._settings.vehicle.wheel_radius_m
        return self._keep_speed("wheels", sample.stamp_s, speed_mps)

    def _keep_velocity(self, sample: SpeedSample) -> str | None:
        return self._keep_speed("velocity", sample.stamp_s, sample.speed * self._speed_scale)

    def _keep_pose(self, sample: PoseSample) -> str | None:
        unknown_noise = math.isnan(sample.position_std_m) or math.isnan(sample.yaw_std_rad)
        if unknown_noise or not math.hypot(sample.x_m, sample.y_m, sample.yaw_rad) < 1e8:
            return _IMPLAUSIBLE
        self._keep_speed("pose", sample.stamp_s, sample.speed_mps)
        return None

    def _keep_speed(self, source: str, stamp_s: float, speed_mps: float) -> str | None:
        if not abs(speed_mps) < 500:
            return _IMPLAUSIBLE
        return self._speeds[source].add(stamp_s, speed_mps)


def _rotation(roll: float, pitch: float, yaw: float) -> list[list[float]]:
    """From the sensor's frame to the car's, with the fixed-axis angles of a URDF joint.

    SciPy has this too, but loading it would add a third of a second to every start.
    """
    (cx, cy, cz), (sx, sy, sz) = np.cos((roll, pitch, yaw)), np.sin((roll, pitch, yaw))
    about_z = np.array([[cz, -sz, 0], [sz, cz, 0], [0, 0, 1]])
    turned = (
        about_z @ [[cy, 0, sy], [0, 1, 0], [-sy, 0, cy]] @ [[1, 0, 0], [0, cx, -sx], [0, sx, cx]]
    )
    rows: list[list[float]] = turned.tolist()
    return rows
