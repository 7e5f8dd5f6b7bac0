"""What the friction filters are told about one step, and what they tell of the car's motion."""

from typing import NamedTuple

NOMINAL_STEP_S = 0.01
# The navigation filter's errors last for about this many steps, so each one is worth that little.
POSE_ERROR_STEPS = 10


class Motion(NamedTuple):
    """One step's signals: means over the step, but the yaw rate at its end."""

    step_s: float
    steering_rad: float
    speed_mps: float
    accel_x_mps2: float
    accel_y_mps2: float
    yaw_rate_radps: float


class Step(NamedTuple):
    motion: Motion
    pose_lateral_mps: float
    pose_variance: float  # infinite without a pose
    fresh: bool  # steering and speed are recent enough to learn from
    # Variances to add to those of the accelerometer and the gyro, while they are out.
    accel_doubt: float = 0.0
    gyro_doubt: float = 0.0


class Lateral(NamedTuple):
    """What the filter has found besides the curve."""

    speed_mps: float
    speed_variance: float
    yaw_rate_radps: float
    yaw_rate_variance: float
    heading_offset_rad: float  # from the pose's heading to the car's axis
    steering_offset_rad: float  # true less measured, at the angle asked for
    pull_mps2: float  # leftward, from bank or wind
    pitching: float = 0.0  # as in State


class SteeringErrors(NamedTuple):
    """The true angle is the one measured `delay_s` later, times 1 + `gain`, plus `offset_rad`."""

    gain: float = 0.0
    offset_rad: float = 0.0
    delay_s: float = 0.0
