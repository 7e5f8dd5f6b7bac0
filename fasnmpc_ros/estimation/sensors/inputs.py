"""Raw samples into SI signals at the centre of gravity: units, mounting, order and spikes."""

import functools
import itertools
import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from fasnmpc_ros.errors import InputError
from fasnmpc_ros.estimation.sensors.quality import GAP_S, IMPLAUSIBLE, Cadence, StreamQuality
from fasnmpc_ros.estimation.sensors.signal import Signal
from fasnmpc_ros.files.units import UNITS
from fasnmpc_ros.model.faults import Sensor
from fasnmpc_ros.model.signals import (
    GRAVITY_MPS2,
    ImuSample,
    PoseSample,
    Sample,
    SpeedSample,
    SteeringSample,
    WheelSample,
    YawRateSample,
)
from fasnmpc_ros.settings.parameters import Settings

_MAX_STEERING_RAD = 1.3
_MAX_YAW_RATE_RADPS = 20.0
_SPEED_SOURCES = "wheels", "velocity", "pose"  # in order of preference


class Readings(NamedTuple):
    """The stamp and value of each signal's newest sample, as its sensor gave it."""

    speed: tuple[float, float]
    gyro: tuple[float, float]
    forward: tuple[float, float]
    lateral: tuple[float, float]
    steering: tuple[float, float]
    upward_mps2: float
    speed_source: str
    heard: frozenset[Sensor]  # those that are not silent


class Inputs:
    """The latest IMU reading, steering and speed."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        sensors = settings.sensors
        if abs(sensors.steering_ratio) < 1e-3:
            raise InputError("sensors.steering_ratio must not be 0; it is 1 for a road-wheel angle")
        streams: dict[str, tuple[type, Callable[[Any, float], str | None]]] = {
            "imu": (ImuSample, self._keep_imu),
            "steering": (SteeringSample, self._keep_steering),
            "wheels": (WheelSample, self._keep_wheels),
            "velocity": (SpeedSample, self._keep_velocity),
            "pose": (PoseSample, self._keep_pose),
        }
        self.quality = {name: StreamQuality() for name in streams}
        self._cadences = {name: Cadence() for name in (*streams, "yaw rate")}
        self._streams = {
            kind: (self.quality[name], self._cadences[name], keep)
            for name, (kind, keep) in streams.items()
        }
        self._streams[YawRateSample] = StreamQuality(), self._cadences["yaw rate"], self._keep_rate
        self.rims_mps = math.nan, math.nan  # front and rear
        self._has_imu = sensors.imu_source == "imu"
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
        self._speeds = {name: Signal(3 * GRAVITY_MPS2, 1.0) for name in _SPEED_SOURCES}
        sensors = self._settings.sensors
        self.yaw_rate = Signal(15.0, 0.05 + 8 * sensors.gyro_std_radps)
        self._accel_y = Signal(200.0, 5.0 + 8 * sensors.accel_std_mps2)
        self.imu = (0.0, 0.0, 0.0, 0.0)  # specific force at the centre of gravity, and yaw rate
        self.raw_steering_rad = 0.0
        self.stamp_s = -math.inf  # of the last sample that was admitted, when it was really taken
        self._forward_mps2 = 0.0

    def admit(self, sample: Sample | YawRateSample) -> bool:
        """Count the sample, and keep its value. False if it is dropped."""
        quality, cadence, keep = self._streams[type(sample)]
        reason = quality.count(sample.stamp_s)
        if not reason:
            self.stamp_s = cadence.restored(sample.stamp_s)
            reason = keep(sample, self.stamp_s)
        if reason:
            quality.dropped[reason] += 1
        return not reason

    def readings(self, now_s: float, pose_age_s: float) -> Readings:
        """`pose_age_s` is the time since a pose last came."""
        source, speed = self.speed_source(now_s)
        gyro, lateral, steering = self.yaw_rate, self._accel_y, self.steering
        cadences = self._cadences
        heard = _heard(
            pose_age_s < cadences["pose"].silent_after_s,
            abs(now_s - speed.stamp_s) < cadences[source].silent_after_s,
            self._has_imu or abs(now_s - gyro.stamp_s) < cadences["yaw rate"].silent_after_s,
            self._has_imu,
            abs(now_s - steering.stamp_s) < cadences["steering"].silent_after_s,
        )
        return Readings(
            (speed.stamp_s, speed.value),
            (gyro.stamp_s, gyro.value),
            (lateral.stamp_s, self._forward_mps2),
            (lateral.stamp_s, lateral.value),
            (steering.stamp_s, steering.value),
            self.imu[2],
            source,
            heard,
        )

    def speed_source(self, now_s: float) -> tuple[str, Signal]:
        """The preferred source among the recent ones, else the one heard last."""
        for name, signal in self._speeds.items():
            if abs(now_s - signal.stamp_s) < GAP_S:
                return name, signal
        return max(self._speeds.items(), key=lambda item: item[1].stamp_s)

    # Each of these returns why its sample is dropped, if it is. A comparison with NaN is false.

    def _keep_imu(self, sample: ImuSample, stamp_s: float) -> str | None:
        if not (math.hypot(*sample.accel) < 500 and math.hypot(*sample.gyro) < 2000):
            return IMPLAUSIBLE
        (ax, ay, az), (gx, gy, gz), scale = sample.accel, sample.gyro, self._accel_scale
        (xx, xy, xz), (yx, yy, yz), (zx, zy, zz) = self._rotation
        x, y = scale * (xx * ax + xy * ay + xz * az), scale * (yx * ax + yy * ay + yz * az)
        z = scale * (zx * ax + zy * ay + zz * az)
        yaw_rate = self._gyro_scale * (zx * gx + zy * gy + zz * gz)
        spike = self.yaw_rate.add(stamp_s, yaw_rate)
        if self._accel_y.add(stamp_s, y) or spike:
            return "spike"
        self._forward_mps2 = x
        ahead_m, left_m = self._settings.sensors.imu_position_m
        if ahead_m or left_m:
            yaw_accel = self.yaw_rate.slope
            x += yaw_accel * left_m + yaw_rate**2 * ahead_m
            y += yaw_rate**2 * left_m - yaw_accel * ahead_m
        self.imu = x, y, z, yaw_rate
        return None

    def _keep_rate(self, sample: YawRateSample, stamp_s: float) -> str | None:
        if not abs(sample.yaw_rate_radps) < _MAX_YAW_RATE_RADPS:
            return IMPLAUSIBLE
        if sample.yaw_rate_radps == 0 and self.yaw_rate.stamp_s == -math.inf:
            return "not filled in"
        return self.yaw_rate.add(stamp_s, sample.yaw_rate_radps)

    def _keep_steering(self, sample: SteeringSample, stamp_s: float) -> str | None:
        if not abs(sample.angle) < 2000:
            return IMPLAUSIBLE
        angle_rad = sample.angle * self._steering_scale - self._settings.sensors.steering_offset_rad
        self.raw_steering_rad = angle_rad
        if abs(angle_rad) > _MAX_STEERING_RAD:
            angle_rad = math.copysign(_MAX_STEERING_RAD, angle_rad)
        return self.steering.add(stamp_s, angle_rad)

    def _keep_wheels(self, sample: WheelSample, stamp_s: float) -> str | None:
        # The front wheel runs on the larger circle.
        front = float(sample.front_radps) * math.cos(self.steering.value)
        rear = float(sample.rear_radps)
        radps = rear if math.isnan(front) else front if math.isnan(rear) else (front + rear) / 2
        radius_m = self._settings.vehicle.wheel_radius_m
        self.rims_mps = front * radius_m, rear * radius_m
        return self._keep_speed("wheels", stamp_s, radps * radius_m)

    def _keep_velocity(self, sample: SpeedSample, stamp_s: float) -> str | None:
        return self._keep_speed("velocity", stamp_s, sample.speed * self._speed_scale)

    def _keep_pose(self, sample: PoseSample, stamp_s: float) -> str | None:
        unknown_noise = math.isnan(sample.position_std_m) or math.isnan(sample.yaw_std_rad)
        if unknown_noise or not math.hypot(sample.x_m, sample.y_m, sample.yaw_rad) < 1e8:
            return IMPLAUSIBLE
        self._keep_speed("pose", stamp_s, sample.speed_mps)
        return None

    def _keep_speed(self, source: str, stamp_s: float, speed_mps: float) -> str | None:
        if not abs(speed_mps) < 500:
            return IMPLAUSIBLE
        return self._speeds[source].add(stamp_s, speed_mps)


@functools.cache
def _heard(*fresh: bool) -> frozenset[Sensor]:
    return frozenset(itertools.compress(Sensor, fresh))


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
