"""Sensor samples, the estimated state and the command. Axes: x forward, y left, z up."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fasnmpc_ros.model.faults import Fault, parse

if TYPE_CHECKING:
    Array = NDArray[np.floating[Any]]
else:  # numpy 1.21 cannot subscript its scalar types
    Array = np.ndarray

GRAVITY_MPS2 = 9.81
MAX_POSE_AGE_S = 0.55  # the manual's 0.5 s, and the wait for the estimator's next step

# Entries of a state vector: position and heading in the map, speeds in the car's frame.
X, Y, YAW, VX, VY, YAW_RATE, STEERING = range(7)
STATE_SIZE = 7
POSITION = slice(X, Y + 1)


class ImuSample(NamedTuple):
    """In the sensor's own frame and units, which the `sensors` parameters describe."""

    stamp_s: float
    accel: tuple[float, float, float]
    gyro: tuple[float, float, float]


class SteeringSample(NamedTuple):
    """As measured: before unit, ratio and offset."""

    stamp_s: float
    angle: float


class WheelSample(NamedTuple):
    """An axle without a sensor is NaN."""

    stamp_s: float
    front_radps: float
    rear_radps: float


class SpeedSample(NamedTuple):
    """Forward speed, in `sensors.speed_unit`."""

    stamp_s: float
    speed: float


class PoseSample(NamedTuple):
    """Pose of base_link. A deviation of 0 means unknown, and a speed of NaN absent."""

    stamp_s: float
    x_m: float
    y_m: float
    yaw_rad: float
    position_std_m: float = 0.0
    yaw_std_rad: float = 0.0
    speed_mps: float = float("nan")


class YawRateSample(NamedTuple):
    """The odometry's, which serves where `sensors.imu_source` is odom."""

    stamp_s: float
    yaw_rate_radps: float


Sample = ImuSample | SteeringSample | WheelSample | SpeedSample | PoseSample


@dataclass(frozen=True)
class State:
    """The state of the centre of gravity: `mean` (7,) and `covariance` (7, 7)."""

    stamp_s: float
    mean: Array
    covariance: Array
    # Age, at the stamp, of the oldest among pose, steering and speed; infinite if one never came.
    # A pose, which may be late, counts from when it came.
    input_age_s: float = 0.0
    # True minus measured road-wheel angle. Commands are in the sensor's terms, so it is taken off.
    steering_offset_rad: float = 0.0
    # Measured per true speed, as from a wrong wheel radius. Speed commands are multiplied by it.
    speed_scale: float = 1.0
    # Leftward acceleration that the tires do not explain, as from a banked road or wind.
    lateral_pull_mps2: float = 0.0
    # Gravity's pull along the road, positive downhill, by the accelerometer. NaN if unknown.
    forward_pull_mps2: float = math.nan
    # The signals that are being done without, and why. One that is needed also ages `input_age_s`.
    sensor_faults: str = ""
    # Where the steering is inferred from the commands: the dead time and lag that it is inferred
    # with, and whether the car's turning has confirmed them.
    steering_delays_s: tuple[float, float] | None = None
    steering_delays_valid: bool = False
    # By the wheels' slip, the probability of a road like asphalt, not snow. NaN without wheels.
    firm_road: float = math.nan
    # The share of lateral grip that passes from the front axle to the rear, per g of drive.
    pitching: float = 0.0
    # Play behind the sensor: how far the measured angle can fall (negative) and rise before the
    # wheels follow. Where the wheels are within it is part of `steering_offset_rad`.
    free_steering_rad: tuple[float, float] = (0.0, 0.0)
    # The steering's sensor is set aside, and the angle in `mean` is what the yaw rate implies.
    steering_implied: bool = False
    # From -1 for an axle whose wheels lock to 1 for one that spins; 0 while all of them grip.
    wheel_slip: float = 0.0
    # Goes with `steering_delays_s`: the lateral jerk that a gate has been seen to let through, in
    # m/s3, and the share of its configured rate that the actuator reaches.
    steering_limits: tuple[float, float] = (math.inf, 1.0)

    @property
    def faults(self) -> tuple[Fault, ...]:
        """`sensor_faults`, each with its sensor and its kind."""
        return parse(self.sensor_faults)

    @property
    def wheel_play_rad(self) -> float:
        """That play, from end to end."""
        return self.free_steering_rad[1] - self.free_steering_rad[0]

    @property
    def sideslip_rad(self) -> float:
        """Angle from the heading to the velocity; 0 near standstill, where it has no meaning."""
        vx_mps = self.mean.item(VX)
        return math.atan(self.mean.item(VY) / vx_mps) if abs(vx_mps) > 0.2 else 0.0


class Command(NamedTuple):
    """Targets for one control period. A car uses the fields that its actuators take."""

    stamp_s: float
    steering_rad: float
    steering_rate_radps: float
    front_wheel_radps: float
    rear_wheel_radps: float
    speed_mps: float
    acceleration_mps2: float
