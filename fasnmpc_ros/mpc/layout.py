"""The arrays that Python, the generated code and the C loop of the controller share."""

import enum
from types import ModuleType
from typing import Any

import numpy as np

from fasnmpc_ros.model.signals import STEERING, VY, YAW_RATE

# The prediction tire is a non-negative sum of ramps that level off at these slip angles.
KNEES_RAD = (0.015, 0.028, 0.05, 0.08, 0.125, 0.4)
CURVE_SIZE = 2 * len(KNEES_RAD)

SPEED_ERROR = 3  # its place among the state weights

# Parameters of every stage.
SHARED = np.dtype([
    ("body", "f8", 4),
    ("base_link_to_cog_m", "f8"),
    ("step_s", "f8"),
    ("lateral_floor_mps", "f8"),
    ("longitudinal_floor_mps", "f8"),
    ("curve", "f8", CURVE_SIZE),
    ("longitudinal_slope", "f8"),
    ("longitudinal_peak", "f8"),
    ("lateral_pull_mps2", "f8"),
    ("forward_pull_mps2", "f8"),
    ("pitching", "f8"),
    ("sets_speed", "f8"),  # 1 if the car obeys the plan's wheel speeds, 0 if the reference's speed
    ("brake_split", "f8", 2),  # each axle's braking force per static load, over the car's
    ("drive_split", "f8", 2),  # likewise for the drive
    ("load_per_g", "f8", 2),  # what each axle gains of its static load, per g of acceleration
    ("gear", "f8"),
    ("aim_m", "f8"),  # the offset is weighed at a point this far ahead of base_link
    ("unwinding_s", "f8"),  # the time constant with which the steering's rate can end a swing
    ("root_unwinding_weight", "f8"),
    ("root_state_weights", "f8", 6),
    ("root_steering_weight", "f8"),
    ("root_rim_weight", "f8"),
])  # fmt: skip

# Parameters of one stage: its point of the reference, relative to the solver's origin.
REFERENCE = np.dtype([
    (name, "f8") for name in (
        "x_m", "y_m", "yaw_rad", "speed_mps", "yaw_rate_radps", "accel_mps2", "left_m", "right_m",
        "steering_rate_radps",  # that costs least
        "remaining_s",  # of the horizon
        "std_scale",  # on the offset's propagated standard deviation
    )
])  # fmt: skip

LIMITS = np.dtype([
    (name, "f8") for name in (
        "steering_rad", "steering_rate_radps", "speed_mps", "slip_angle_rad", "lateral_accel_mps2",
        "sideslip_rad", "corridor_margin_m", "sigmas",
    )
])  # fmt: skip

UNCERTAINTY = np.dtype([
    ("curve_covariance", "f8", CURVE_SIZE * CURVE_SIZE),
    ("residual_variance", "f8", 2),
    ("persistent", "f8"),
    ("disturbance", "f8", 3),  # unmodelled accelerations on (vx, vy, yaw rate), per root second
    ("revision", "f8", 2),  # likewise on the last two, at the horizon's end
    ("delay_variance", "f8"),  # of the steering's dead time and lag together
])  # fmt: skip

# What the predictor holds over one of its steps.
HELD = np.dtype([
    ("steering_rate_radps", "f8"),
    ("step_s", "f8"),
    ("by_wheels", "f8"),  # 1 if the rim speeds are obeyed, 0 if the acceleration is
    ("rim_mps", "f8", 2),
    ("accel_mps2", "f8"),
])  # fmt: skip

# Soft constraints in acados's order: boxes on the inputs; on lateral speed, yaw rate and
# steering; then the offset from the path and the two slip angles.
BOXED_STATES = (VY, YAW_RATE, STEERING)
SLIP_ROWS, OFFSET_ROW = slice(1, 3), 6
CONSTRAINT_SIZE = 9
# The front's slip is dear, or a car that slides wide would buy the corridor with it.
# So is the steering's rate: a plan that counts on more than it gets starts a swing that grows.
SLACK_LINEAR = (1e4, 100.0, 100.0, 10.0, 10.0, 10.0, 150.0, 1500.0, 100.0)
SLACK_QUADRATIC = (1e6, 1e4, 1e4, 100.0, 1e3, 1e4, 100.0, 1e5, 1e4)


class Outcome(enum.IntEnum):
    """Of an iteration."""

    FAILED, BY_ACTIVE_SET, BY_ACADOS = range(3)


def ramp(z: Any, math: ModuleType = np) -> Any:
    """Of the slip per knee: rises like z and levels off at 1, about as sharply as a tire."""
    return z / math.sqrt(math.sqrt(1 + z**4))


def size(dtype: np.dtype) -> int:
    return dtype.itemsize // 8


def record(dtype: np.dtype) -> tuple[np.ndarray, np.ndarray]:
    """A zeroed flat array, and a view of it by field name."""
    flat = np.zeros(size(dtype))
    return flat, flat.view(dtype).reshape(())
