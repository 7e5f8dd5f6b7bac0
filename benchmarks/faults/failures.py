"""The sets of sensors that cars have, and the ways in which one sensor fails."""

import cmath
import math
from collections import deque
from typing import Any, NamedTuple

import numpy as np

from fasnmpc_ros.model.signals import (
    ImuSample,
    PoseSample,
    SteeringSample,
    WheelSample,
    YawRateSample,
)
from fasnmpc_ros.settings.car import VehicleSettings
from fasnmpc_ros.simulation.sensors import CONDITIONS


class SensorSet(NamedTuple):
    values: dict[str, str]
    sensors: tuple[str, ...]


_NO_STEERING = {"sensors.steering_source": "command"}
_NO_IMU = {"sensors.imu_source": "odom"}
SENSOR_SETS = {
    "all": SensorSet({}, ("pose", "speed", "gyro", "accelerometer", "imu", "steering")),
    "no steering": SensorSet(_NO_STEERING, ("pose", "speed", "gyro", "accelerometer", "imu")),
    "no IMU": SensorSet(_NO_IMU, ("pose", "speed", "yaw rate", "steering")),
    "odometry": SensorSet(_NO_STEERING | _NO_IMU, ("pose", "speed", "yaw rate", "odometry")),
}
# A sensor that freezes repeats its value exactly. One that sticks keeps some of its noise.
FAILURES = "freezes", "sticks", "reads zero", "steps", "drifts", "falls silent"
# Devices that hold several sensors, which then fail together.
PARTS = {"imu": ("gyro", "accelerometer"), "odometry": ("pose", "speed", "yaw rate")}

_ROAD = CONDITIONS["road"]
_DRIFT_S = 3.0  # in which a drift reaches the size of a step


def failures_of(sensor: str) -> tuple[str, ...]:
    if sensor in PARTS:
        return "freezes", "sticks", "reads zero", "falls silent"
    # These share their message with another sensor, and cannot fall silent alone.
    return FAILURES[:-1] if sensor in PARTS["imu"] else FAILURES


class Equipment:
    """Turns the simulator's samples into those of a set of sensors."""

    def __init__(self, name: str, vehicle: VehicleSettings) -> None:
        self._values = SENSOR_SETS[name].values
        self._has_wheels = name != "odometry"
        self._radius_m = vehicle.wheel_radius_m
        self._yaw_rates: deque[tuple[float, float]] = deque(maxlen=20)
        self._speeds: deque[tuple[float, float]] = deque(maxlen=20)

    def __call__(self, samples: list[Any]) -> list[Any]:
        has_imu = "sensors.imu_source" not in self._values
        kept: list[Any] = []
        for sample in samples:
            if isinstance(sample, ImuSample):
                self._yaw_rates.append((sample.stamp_s, sample.gyro[2]))
                kept += [sample] * has_imu
            elif isinstance(sample, WheelSample):
                self._speeds.append((sample.stamp_s, sample.rear_radps * self._radius_m))
                kept += [sample] * self._has_wheels
            elif isinstance(sample, SteeringSample):
                kept += [sample] * ("sensors.steering_source" not in self._values)
            elif has_imu:
                kept.append(sample)
            else:
                kept += self._odometry(sample)
        return kept

    def _odometry(self, pose: PoseSample) -> list[Any]:
        yaw_rate, speed_mps = (
            float(np.interp(pose.stamp_s, *np.transpose(past)))
            for past in (self._yaw_rates, self._speeds)
        )
        if not self._has_wheels:
            pose = pose._replace(speed_mps=speed_mps)
        return [YawRateSample(pose.stamp_s, yaw_rate), pose]


class Saboteur:
    """Makes a sensor, or each part of a device, fail from `from_s` on."""

    def __init__(
        self,
        sensor: str,
        failure: str,
        vehicle: VehicleSettings,
        speed_mps: float,
        rng: np.random.Generator,
    ) -> None:
        self.from_s = math.inf
        self._sensors = PARTS.get(sensor, (sensor,))
        self._failure = failure
        self._rng = rng
        self._radius_m = vehicle.wheel_radius_m
        self._last_good: dict[str, np.ndarray] = {}
        self._noise_share = rng.uniform(0.05, 1.0)
        self._size = rng.choice((-1.0, 1.0)) * rng.uniform(0.7, 1.3)
        way = cmath.rect(1.0, rng.uniform(0, math.pi))
        # A pose that steps takes the car along, so its step is half a lane's margin.
        pose_m = vehicle.wheelbase_m * (0.12 if failure == "steps" else 1.5)
        self._steps = {
            "pose": (pose_m * way.real, pose_m * way.imag, 0.0),
            "speed": (0.4 * speed_mps,),
            "gyro": (0.2,),
            "yaw rate": (0.2,),
            "accelerometer": (2.5 * way.real, 2.5 * way.imag, 0.0),
            "steering": (0.08,),
        }
        self._noise = {
            "pose": (_ROAD.position_std_m, _ROAD.position_std_m, _ROAD.heading_std_rad),
            "speed": (_ROAD.wheel_std_radps * self._radius_m,),
            "gyro": (0.005,),
            "yaw rate": (0.005,),
            "accelerometer": (0.1, 0.1, 0.0),
            "steering": (_ROAD.steering_std_rad,),
        }

    def __call__(self, samples: list[Any]) -> list[Any]:
        spoiled = []
        for sample in samples:
            for sensor in self._sensors:
                sample = sample and self._spoiled(sensor, sample)
            spoiled += [sample] if sample else []
        return spoiled

    def _spoiled(self, sensor: str, sample: Any) -> Any:
        value = self._read(sensor, sample)
        if value is None:
            return sample
        age_s, failure = sample.stamp_s - self.from_s, self._failure
        if age_s < 0 or sensor not in self._last_good:
            self._last_good[sensor] = value
            return sample
        if failure == "falls silent":
            in_odometry = sensor == "speed" and isinstance(sample, PoseSample)
            return sample._replace(speed_mps=math.nan) if in_odometry else None
        good, step = self._last_good[sensor], self._size * np.array(self._steps[sensor])
        noise = self._noise_share * self._rng.normal(0.0, self._noise[sensor])
        wrong = {
            "freezes": good,
            "sticks": good + noise,
            "reads zero": 0 * value,
            "steps": value + step,
            "drifts": value + step * age_s / _DRIFT_S,
        }
        return self._written(sensor, sample, wrong[failure].tolist())

    def _read(self, sensor: str, sample: Any) -> np.ndarray | None:
        match sensor, sample:
            case "pose", PoseSample():
                return np.array((sample.x_m, sample.y_m, sample.yaw_rad))
            case "speed", PoseSample() if math.isfinite(sample.speed_mps):
                return np.array([sample.speed_mps])
            case "speed", WheelSample():
                return np.array([(sample.front_radps + sample.rear_radps) / 2 * self._radius_m])
            case "gyro", ImuSample():
                return np.array(sample.gyro[2:])
            case "accelerometer", ImuSample():
                return np.array(sample.accel)
            case ("yaw rate", YawRateSample()) | ("steering", SteeringSample()):
                return np.array(sample[1:])
        return None

    def _written(self, sensor: str, sample: Any, value: list[float]) -> Any:
        match sensor, sample:
            case "pose", _:
                return sample._replace(x_m=value[0], y_m=value[1], yaw_rad=value[2])
            case "speed", PoseSample():
                return sample._replace(speed_mps=value[0])
            case "speed", _:
                return WheelSample(sample.stamp_s, *[value[0] / self._radius_m] * 2)
            case "gyro", _:
                return sample._replace(gyro=(0.0, 0.0, value[0]))
            case "accelerometer", _:
                return sample._replace(accel=tuple(value))
        return type(sample)(sample.stamp_s, value[0])
