"""What the estimator's cross-checks make of the sensors at one moment."""

import enum
from dataclasses import dataclass


class SensorState(enum.IntEnum):
    """The values are those of `SensorHealth.msg`."""

    HEALTHY = 0
    SUSPECT = 1  # a test has begun to fail, or the signal looks odd; it may be set aside
    FAULTY = 2  # isolated, and done without
    RECOVERING = 3  # still done without, but it agrees again
    ABSENT = 4  # not fitted, or silent


@dataclass(frozen=True)
class ResidualHealth:
    """`value` and `test_ratio` are NaN while a sensor that the residual needs is absent."""

    name: str
    unit: str
    value: float
    # The value per what sound sensors may differ by. Beyond 1 the test fails.
    test_ratio: float
    # Wheel slip or a slide could explain any value, so the test ratio is 0.
    inhibited: bool


@dataclass(frozen=True)
class SensorHealth:
    """`states` is by sensor: pose, speed, gyro, accelerometer and steering."""

    stamp_s: float
    states: dict[str, SensorState]
    residuals: tuple[ResidualHealth, ...]
