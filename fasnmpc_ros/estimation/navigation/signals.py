"""What the navigation is told in each step, and what it tells of the sensors."""

from typing import NamedTuple

from fasnmpc_ros.estimation.sensors.noise import Deviations
from fasnmpc_ros.model.signals import PoseSample


class SpeedReading(NamedTuple):
    speed_mps: float
    from_wheels: bool
    age_s: float
    period_s: float


class Step(NamedTuple):
    """All that one step is told, whether trusted or not."""

    stamp_s: float
    step_s: float
    accel_x_mps2: float
    accel_y_mps2: float
    yaw_rate_radps: float  # these three are means over the step
    steered_radps: float  # the yaw rate that the steering implies
    lateral_mps: float  # by the tire model, at the start of the step
    speed: SpeedReading | None
    poses: tuple[PoseSample, ...]  # with the deviations that they are to be weighed by
    deviations: Deviations


class Calibration(NamedTuple):
    """The sensors' errors, as learned while they were trusted."""

    slope_mps2: float  # what the accelerometer reads at a steady speed
    slope_std_mps2: float
    bank_mps2: float  # likewise across the car
    gyro_bias_radps: float
    gyro_bias_std_radps: float
    speed_scale: float
    speed_scale_std: float
    speed_std_mps: float  # of the estimate
