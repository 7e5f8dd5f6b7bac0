"""What guidance asks of the MPC in one cycle, and the state from which both start."""

from dataclasses import dataclass

from fasnmpc_ros.model.signals import Array


@dataclass(frozen=True)
class Start:
    """The state at the moment when the next command acts."""

    time_s: float
    mean: Array
    covariance: Array
    curve_covariance: Array  # of the state with the weights of the MPC's tire curve


@dataclass(frozen=True)
class Horizon:
    """Where base_link should be, in the map. Each array has a value per step, and one more."""

    x_m: Array
    y_m: Array
    yaw_rad: Array  # within half a turn of the car's at the start, and continuous from there
    speed_mps: Array
    yaw_rate_radps: Array
    accel_mps2: Array
    left_m: Array  # free distance to each side
    right_m: Array
