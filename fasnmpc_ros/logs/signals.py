"""The named signals of a recording: where they are, their units and signs, and their samples."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path

from fasnmpc_ros.errors import InputError
from fasnmpc_ros.files.units import UNITS, unit_factor
from fasnmpc_ros.logs.messages import LOG_TYPES, command
from fasnmpc_ros.model.signals import (
    Command,
    ImuSample,
    PoseSample,
    Sample,
    SpeedSample,
    SteeringSample,
    WheelSample,
    YawRateSample,
)
from fasnmpc_ros.settings.parameters import SensorsSettings

QUANTITIES = {
    "t": "time", "accel_x": "acceleration", "accel_y": "acceleration", "accel_z": "acceleration",
    "yaw_rate": "rate", "steering": "angle", "speed": "speed", "front_wheel": "rate",
    "rear_wheel": "rate", "x": "length", "y": "length", "yaw": "angle",
    "steering_command": "angle", "speed_command": "speed", "acceleration_command": "acceleration",
}  # fmt: skip
BUS = "can"  # its source is the CAN bus to read, where a log has several
_COMMANDS = "steering_command", "speed_command", "acceleration_command"

Entry = Sample | YawRateSample | Command  # what a recording yields


@dataclass(frozen=True)
class LogOptions:
    """`sources` names a topic for an input, or a column, channel or TOPIC:FIELD for a signal."""

    sources: Mapping[str, str] = field(default_factory=dict)
    units: Mapping[str, str] = field(default_factory=dict)
    flipped: tuple[str, ...] = ()
    receive_stamps: bool = False
    message_folders: tuple[Path, ...] = ()  # with .msg files
    databases: tuple[Path, ...] = ()  # that describe CAN frames

    def __post_init__(self) -> None:
        _check_names(self.sources, (*LOG_TYPES, *QUANTITIES, BUS))
        _check_names((*self.units, *self.flipped), QUANTITIES)
        for signal, unit in self.units.items():
            if unit_factor(QUANTITIES[signal], unit) is None:
                known = ", ".join(UNITS[QUANTITIES[signal]])
                raise InputError(f"the unit of {signal} must be one of {known}, not {unit!r}")

    def factor(self, signal: str, stated_unit: str, sensors: SensorsSettings) -> float:
        """To the unit that the estimator is set to. `stated_unit` is the file's, if it has one."""
        sign, unit = -1.0 if signal in self.flipped else 1.0, self.units.get(signal, stated_unit)
        if not unit:
            return sign
        expected = dict.fromkeys(("accel_x", "accel_y", "accel_z"), sensors.accel_unit) | {
            "yaw_rate": sensors.gyro_unit,
            "steering": sensors.steering_unit,
            "speed": sensors.speed_unit,
        }
        table, factor = UNITS[QUANTITIES[signal]], unit_factor(QUANTITIES[signal], unit)
        if factor is None:
            raise InputError(
                f"the unit {unit!r} of {signal} is none of {', '.join(table)}; "
                f"say which it is with --unit {signal}=UNIT"
            )
        return sign * factor / table.get(expected.get(signal, ""), 1.0)


def scaled(sample: Entry, f: Mapping[str, float]) -> Entry:
    if isinstance(sample, Command):
        return sample._replace(
            steering_rad=sample.steering_rad * f["steering_command"],
            speed_mps=sample.speed_mps * f["speed_command"],
            acceleration_mps2=sample.acceleration_mps2 * f["acceleration_command"],
        )
    if isinstance(sample, ImuSample):
        (ax, ay, az), (gx, gy, gz), rate = sample.accel, sample.gyro, f["yaw_rate"]
        accel = ax * f["accel_x"], ay * f["accel_y"], az * f["accel_z"]
        return ImuSample(sample.stamp_s, accel, (gx * abs(rate), gy * abs(rate), gz * rate))
    if isinstance(sample, YawRateSample):
        return YawRateSample(sample.stamp_s, math.copysign(1, f["yaw"]) * sample.yaw_rate_radps)
    if isinstance(sample, SteeringSample):
        return SteeringSample(sample.stamp_s, sample.angle * f["steering"])
    if isinstance(sample, SpeedSample):
        return SpeedSample(sample.stamp_s, sample.speed * f["speed"])
    if isinstance(sample, WheelSample):
        front, rear = sample.front_radps * f["front_wheel"], sample.rear_radps * f["rear_wheel"]
        return WheelSample(sample.stamp_s, front, rear)
    return sample._replace(
        x_m=sample.x_m * f["x"], y_m=sample.y_m * f["y"], yaw_rad=sample.yaw_rad * f["yaw"]
    )


class Assembler:
    """Samples from signals that may each have a rate of their own.

    The yaw rate paces the IMU, and x the pose; the others of their group keep their last value.
    """

    def __init__(self) -> None:
        self._last: dict[str, float] = {}

    def samples(self, stamp_s: float, new: Mapping[str, float]) -> list[Entry]:
        last = self._last
        last.update(new)
        samples: list[Entry] = []
        if not new.keys().isdisjoint(_COMMANDS):
            samples.append(command(stamp_s, *(last.get(name, math.nan) for name in _COMMANDS)))
        if "x" in new and "y" in last and "yaw" in last:
            samples.append(PoseSample(stamp_s, last["x"], last["y"], last["yaw"]))
        if "steering" in new:
            samples.append(SteeringSample(stamp_s, new["steering"]))
        if "rear_wheel" in new or "front_wheel" in new:
            wheels = last.get("front_wheel", math.nan), last.get("rear_wheel", math.nan)
            samples.append(WheelSample(stamp_s, *wheels))
        if "speed" in new:
            samples.append(SpeedSample(stamp_s, new["speed"]))
        if "yaw_rate" in new and "accel_y" in last:
            accel = last.get("accel_x", 0.0), last["accel_y"], last.get("accel_z", 0.0)
            samples.append(ImuSample(stamp_s, accel, (0.0, 0.0, new["yaw_rate"])))
        return samples


def _check_names(names: Iterable[str], known: Iterable[str]) -> None:
    for name in names:
        if name not in known:
            raise InputError(f"there is no signal {name!r}; there are {', '.join(known)}")
