"""Raw samples into SI signals at the centre of gravity: units, mounting, order and spikes."""

import math
from collections import Counter
from dataclasses import dataclass, field

import numpy as np

from fasnmpc_ros.errors import InputError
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
_UNITS = {
    "m/s2": 1.0, "g": 9.80665, "rad/s": 1.0, "deg/s": math.pi / 180, "rad": 1.0,
    "deg": math.pi / 180, "m/s": 1.0, "km/h": 1 / 3.6, "mph": 0.44704,
}  # fmt: skip
STREAMS = {
    ImuSample: "imu", SteeringSample: "steering", WheelSample: "wheels",
    SpeedSample: "velocity", PoseSample: "pose",
}  # fmt: skip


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

    def admit(self, stamp_s: float) -> bool:
        """Count a sample; false if it is not newer than the last."""
        span_s = stamp_s - self.last_s
        if -TIME_JUMP_S < span_s <= 0:
            self.dropped["repeated or out of order"] += 1
            return False
        if 0 < span_s < math.inf:
            self.duration_s += span_s
            self.gaps += span_s > _GAP_S
            self.longest_gap_s = max(self.longest_gap_s, span_s)
        self.samples, self.last_s = self.samples + 1, stamp_s
        return True


class Signal:
    """A slowly varying value. A leap is believed only if the next sample confirms it."""

    def __init__(self, max_rate: float, tolerance: float) -> None:
        self._max_rate, self._tolerance = max_rate, tolerance
        self.stamp_s, self.value, self.period_s = -math.inf, 0.0, 0.0
        self._slope, self._doubted = 0.0, False

    def add(self, stamp_s: float, value: float) -> bool:
        span_s, change = stamp_s - self.stamp_s, value - self.value
        leap = span_s > 0 and abs(change) > self._tolerance + self._max_rate * span_s
        self._doubted = leap and not self._doubted
        if self._doubted:
            return False
        steady = 0 < span_s < _GAP_S and not leap
        if steady:
            self._slope += (change / span_s - self._slope) * min(span_s / 0.025, 1.0)
        else:
            self._slope = 0.0
        self.stamp_s, self.value, self.period_s = stamp_s, value, span_s if steady else _GAP_S
        return True

    def at(self, time_s: float) -> float:
        """The value a little before or after the last sample, along its slope."""
        return self.value + self._slope * min(max(time_s - self.stamp_s, -0.05), 0.05)


class Inputs:
    """The latest steering and speed, and the conversion of IMU samples."""

    def __init__(self, settings: Settings) -> None:
        sensors, self._settings = settings.sensors, settings
        if abs(sensors.steering_ratio) < 1e-3:
            raise InputError("sensors.steering_ratio must not be 0; it is 1 for a road-wheel angle")
        self.quality = {name: StreamQuality() for name in STREAMS.values()}
        self._rotation = _rotation(*np.radians(sensors.imu_rpy_deg))
        self._accel_scale, self._gyro_scale = _UNITS[sensors.accel_unit], _UNITS[sensors.gyro_unit]
        self._steering_scale = _UNITS[sensors.steering_unit] / sensors.steering_ratio
        self.forget()

    def forget(self) -> None:
        self.steering = Signal(max(2.0, 2 * self._settings.vehicle.max_steering_rate_radps), 0.005)
        # In order of preference.
        self._speeds = {name: Signal(3 * GRAVITY_MPS2, 1.0) for name in ("wheels", "velocity", "pose")}
        self._yaw_rate = Signal(0.0, math.inf)
        self.raw_steering_rad = 0.0

    def admit(self, sample: Sample) -> bool:
        """Count the sample, and keep its steering or speed. False if it is dropped."""
        quality = self.quality[STREAMS[type(sample)]]
        if not _usable(sample):
            quality.dropped["not a plausible number"] += 1
            return False
        if not quality.admit(sample.stamp_s):
            return False
        if not self._keep(sample):
            quality.dropped["spike"] += 1
            return False
        return True

    def speed_source(self, now_s: float) -> tuple[str, Signal]:
        """The preferred source among the recent ones, else the one heard last."""
        for name, signal in self._speeds.items():
            if abs(now_s - signal.stamp_s) < _GAP_S:
                return name, signal
        return max(self._speeds.items(), key=lambda item: item[1].stamp_s)

    def imu(self, sample: ImuSample) -> tuple[float, float, float, float]:
        """Specific force (x, y, z) at the centre of gravity, and the yaw rate."""
        (ax, ay, az), (gx, gy, gz), scale = sample.accel, sample.gyro, self._accel_scale
        x, y, z = (scale * (a * ax + b * ay + c * az) for a, b, c in self._rotation)
        a, b, c = self._rotation[2]
        yaw_rate = self._gyro_scale * (a * gx + b * gy + c * gz)
        ahead_m, left_m = self._settings.sensors.imu_position_m
        if ahead_m or left_m:
            self._yaw_rate.add(sample.stamp_s, yaw_rate)
            yaw_accel = (self._yaw_rate.at(sample.stamp_s + 0.01) - yaw_rate) / 0.01
            x += yaw_accel * left_m + yaw_rate**2 * ahead_m
            y += yaw_rate**2 * left_m - yaw_accel * ahead_m
        return x, y, z, yaw_rate

    def _keep(self, sample: Sample) -> bool:
        sensors = self._settings.sensors
        if isinstance(sample, SteeringSample):
            angle_rad = sample.angle * self._steering_scale - sensors.steering_offset_rad
            self.raw_steering_rad = angle_rad
            return self.steering.add(sample.stamp_s, min(max(angle_rad, -1.3), 1.3))
        if isinstance(sample, WheelSample):
            # The front wheel runs on the larger circle.
            axles = sample.front_radps * math.cos(self.steering.value), sample.rear_radps
            known = [radps for radps in axles if math.isfinite(radps)]
            speed_mps = self._settings.vehicle.wheel_radius_m * sum(known) / len(known)
            return self._speeds["wheels"].add(sample.stamp_s, speed_mps)
        if isinstance(sample, SpeedSample):
            return self._speeds["velocity"].add(sample.stamp_s, sample.speed * _UNITS[sensors.speed_unit])
        if isinstance(sample, PoseSample) and abs(sample.speed_mps) < 1e3:
            self._speeds["pose"].add(sample.stamp_s, sample.speed_mps)
        return True


def _usable(sample: Sample) -> bool:
    """Comparisons are false for NaN, so these bounds also catch it."""
    if not abs(sample.stamp_s) < 1e11:
        return False
    if isinstance(sample, ImuSample):
        return sum(map(abs, sample.accel)) < 500 and sum(map(abs, sample.gyro)) < 2000
    if isinstance(sample, WheelSample):
        return all(abs(w) < 1e4 or not math.isfinite(w) for w in sample[1:]) and any(map(math.isfinite, sample[1:]))
    if isinstance(sample, PoseSample):
        return sum(map(abs, sample[1:6])) < 1e8
    return abs(sample[1]) < 2000


def _rotation(roll: float, pitch: float, yaw: float) -> list[list[float]]:
    """From the sensor's frame to the car's, with the fixed-axis angles of a URDF joint."""
    from scipy.spatial.transform import Rotation

    rows: list[list[float]] = Rotation.from_euler("xyz", (roll, pitch, yaw)).as_matrix().tolist()
    return rows
