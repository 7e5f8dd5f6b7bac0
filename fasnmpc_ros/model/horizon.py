"""What guidance asks of the MPC and the drive in one cycle, and where they start from."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from fasnmpc_ros.model.signals import Array

FORWARD, REVERSE = 1, -1  # gears
# The least speed that selects a gear. Receivers take less for a stop: Autoware selects no gear
# below 0.01 m/s, and Gazebo centres the wheels below 0.001 rad/s.
LEAST_MOVING_MPS = 0.02


@dataclass(frozen=True)
class Start:
    """The state at the moment when the next steering command acts."""

    time_s: float
    mean: Array
    covariance: Array
    curve_covariance: Array  # of the state with the weights of the MPC's tire curve


class DrivePrediction(NamedTuple):
    """What a car is already bound to by the drive commands sent, along its direction of travel.

    A lagging drive moves the car as a drive without lag would move this point.
    """

    ahead_m: float  # of the start
    speed_mps: float


class AccelerationDemand(NamedTuple):
    """What the drive should do next."""

    gear: int
    accel_mps2: float  # along the direction of travel
    halting: bool  # the car has arrived, or must wait: brake, and hold it


@dataclass(frozen=True)
class Horizon:
    """Where base_link should be, in the map. Each array has a value per step, and one more."""

    x_m: Array
    y_m: Array
    yaw_rad: Array  # within half a turn of the car's at the start, and continuous from there
    speed_mps: Array  # negative in reverse
    yaw_rate_radps: Array
    accel_mps2: Array
    left_m: Array  # free distance to each side of the car
    right_m: Array
    demand: AccelerationDemand
    waiting_steering_rad: float | None = None  # where to turn the wheels before moving off


class Handling(NamedTuple):
    """What the MPC may do in this cycle."""

    top_speed_mps: float
    bandwidth_radps: float  # of the steering loop; infinite leaves it to the weights
    sets_speed: bool  # else the drive follows the demand, whatever the plan says
    delay_std_s: float = 0.0  # of the steering's dead time and lag together
    steering_rad: float = math.inf  # what a gate lets through
    steering_rate_radps: float = math.inf
