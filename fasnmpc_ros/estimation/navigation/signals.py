"""What the navigation is told in each step, and what it tells of the sensors."""

from typing import NamedTuple

from fasnmpc_ros.model.signals import PoseSample
from fasnmpc_ros.settings.sensors import SensorsSettings

MAX_POSE_AGE_S = 0.5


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
    poses: tuple[PoseSample, ...]


class Calibration(NamedTuple):
    """The sensors' errors, as learned while they were trusted."""

    slope_mps2: float  # what the accelerometer reads at a steady speed
    slope_std_mps2: float
    gyro_bias_radps: float
    gyro_bias_std_radps: float
    speed_scale: float
    speed_scale_std: float


def pose_noise(pose: PoseSample, sensors: SensorsSettings) -> tuple[float, float]:
    """Deviations of position and heading, bounded: a pose that counts for nothing guides nobody."""
    position_m = abs(pose.position_std_m) or sensors.position_std_m
    yaw_rad = abs(pose.yaw_std_rad) or sensors.heading_std_rad
    return (
        min(max(position_m, 1e-4), max(sensors.position_std_m, 1.0)),
        min(max(yaw_rad, 1e-5), max(sensors.heading_std_rad, 0.1)),
    )
