"""Sensor faults, and the one place that writes and reads their text in `State.sensor_faults`."""

import enum
import functools
from collections.abc import Iterable
from typing import NamedTuple


class Sensor(str, enum.Enum):
    POSE = "pose"
    SPEED = "speed"
    GYRO = "gyro"  # or the odometry's yaw rate, on a car without an IMU
    ACCELEROMETER = "accelerometer"
    STEERING = "steering"


class FaultKind(enum.Enum):
    """Each value is what is said of the sensor."""

    FROZEN = " is frozen"
    ZERO = " reads zero"
    STEP = " has jumped"
    DISAGREES = " disagrees with the other sensors"
    UNDECIDED = " contradicts the pose, and nothing tells which is wrong"
    SILENT = " has stopped"
    RESTLESS = " keeps jumping"
    CLOCK = " is stamped"
    # With these the pose is still in use.
    MOVED = " has jumped: its new place is taken over"
    HEADING = "'s heading has jumped: it comes from gyro and positions"
    VAGUE = " claims an error of over 5 m"


class Fault(NamedTuple):
    """`sensor` is None for a text that none of our estimators wrote."""

    sensor: Sensor | None
    kind: FaultKind | None
    text: str


SEPARATOR = "; "
_ODOMETRY_GYRO = "yaw rate"
# A wrong clock is named by its input, because the cure lies with that input's driver.
_SENSORS_BY_NAME = {sensor.value: sensor for sensor in Sensor} | {
    _ODOMETRY_GYRO: Sensor.GYRO,
    "wheels": Sensor.SPEED,
    "velocity": Sensor.SPEED,
}
_WHOLE = FaultKind.MOVED, FaultKind.HEADING, FaultKind.VAGUE, FaultKind.UNDECIDED
_INSTEAD = {
    Sensor.POSE: "dead reckoning",
    Sensor.SPEED: "it comes from pose and IMU",
    Sensor.GYRO: "the yaw rate comes from steering and pose",
    Sensor.ACCELEROMETER: "the slope is unknown",
    Sensor.STEERING: "it comes from the yaw rate",
}


def fault(sensor: Sensor, kind: FaultKind, has_imu: bool = True) -> Fault:
    name, instead = sensor.value, _INSTEAD[sensor]
    if not has_imu and sensor in (Sensor.SPEED, Sensor.GYRO):
        name = _ODOMETRY_GYRO if sensor is Sensor.GYRO else name
        instead = "it comes from the pose"
    return Fault(sensor, kind, f"the {name}{kind.value}" + f": {instead}" * (kind not in _WHOLE))


def clock_fault(stream: str, apart_s: float) -> Fault:
    text = (
        f"{stream}{FaultKind.CLOCK.value} {apart_s:.3g} s away from the IMU: give them one clock, "
        "or replay with --receive-stamps"
    )
    return Fault(_SENSORS_BY_NAME[stream], FaultKind.CLOCK, text)


def describe(faults: Iterable[Fault]) -> str:
    return SEPARATOR.join(each.text for each in faults)


@functools.lru_cache(maxsize=16)
def parse(text: str) -> tuple[Fault, ...]:
    return tuple(_parse_one(part) for part in text.split(SEPARATOR) if part)


def spoils(faults: Iterable[Fault], *needed: Sensor) -> bool:
    """Whether any of these sensors is at fault. A fault that cannot be read may concern any."""
    return any(each.sensor is None or each.sensor in needed for each in faults)


def _parse_one(text: str) -> Fault:
    subject = text.removeprefix("the ")
    for name, sensor in _SENSORS_BY_NAME.items():
        if subject.startswith(name):
            kinds = [kind for kind in FaultKind if subject.startswith(kind.value, len(name))]
            return Fault(sensor, max(kinds, key=lambda kind: len(kind.value), default=None), text)
    return Fault(None, None, text)
