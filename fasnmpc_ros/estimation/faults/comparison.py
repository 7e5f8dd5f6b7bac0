"""One window's residuals, and what they share: whether wheels slip, or the car slides."""

import enum
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from fasnmpc_ros.estimation.faults import tuning
from fasnmpc_ros.estimation.faults.windows import Means, PoseMeans, Window
from fasnmpc_ros.model.faults import Sensor
from fasnmpc_ros.settings.parameters import Settings

POSE, SPEED, GYRO, ACCELEROMETER, STEERING = Sensor


class Inhibit(enum.Enum):
    """What could explain a residual of any size."""

    WHEEL_SLIP = enum.auto()
    SLIDE = enum.auto()


class Reading(NamedTuple):
    value: float
    noise: float  # the most that the sensors' noise gives
    tolerance: float  # for their lasting errors, and those of the model
    road: float = 0.0  # what a slope or a bank may add
    inhibit: Inhibit | None = None

    @property
    def exceeds(self) -> bool:
        """Whether sound sensors cannot differ so, unless the road or the tires explain it."""
        return abs(self.value) > self.noise + self.tolerance

    def ratio(self, strict: bool = False) -> float:
        """The signed test ratio.

        Neither the road nor a slide makes a signal step or freeze, so a `strict` test, which is
        for such a signal, allows for neither. Wheels that lock do both.
        """
        if self.inhibit is Inhibit.WHEEL_SLIP or (self.inhibit and not strict):
            return 0.0
        return self.value / (self.noise + self.tolerance + (0.0 if strict else self.road))


@dataclass(frozen=True, eq=False)
class Residual:
    """Its value rises with the first of its sensors, and falls with the others."""

    measure: Callable[["Comparison"], Reading | None]
    unit: str
    sensors: tuple[Sensor, ...]
    least_blocks: int = 1  # shorter windows are not tested: the model does not hold over them
    tells_at_rest: bool = False  # else a signal may agree there, however wrong it is

    @property
    def name(self) -> str:
        return self.measure.__name__


class Comparison:
    """The residuals of one window. Each is None if the window has nothing to compare.

    `trusted` are the sensors that may say whether wheels slip or the car slides.
    """

    def __init__(
        self, window: Window, blocks: int, settings: Settings, trusted: frozenset[Sensor]
    ) -> None:
        self.window = window
        self.blocks = blocks
        self.vehicle = settings.vehicle
        self._has_imu = settings.sensors.imu_source == "imu"
        self.trusted = trusted
        self._readings: dict[Residual, Reading | None] = {}

    def __getitem__(self, residual: Residual) -> Reading | None:
        if residual not in self._readings:
            self._readings[residual] = residual.measure(self)
        return self._readings[residual]

    def force_mps2(self) -> float:
        """Of brakes or motor, per mass, by the best witness that there is."""
        window = self.window
        if ACCELEROMETER in self.trusted:
            # A slope alone does not count, or a dead sensor would pass for as long as a hill lasts.
            felt_mps2, calibration = window.now.forward_mps2, window.calibration
            way = math.copysign(1.0, felt_mps2)
            beyond_mps2 = (
                way * (felt_mps2 - calibration.slope_mps2) + 2 * calibration.slope_std_mps2
            )
            return way * max(min(abs(felt_mps2), beyond_mps2), 0.0)
        gained_mps = window.now.estimated_mps - window.before.estimated_mps
        return gained_mps / apart_s(window.now, window.before)

    def wheel_slip(self, excess: float) -> Inhibit | None:
        slips = math.copysign(1.0, excess) * self.force_mps2() > tuning.SLIPPING_MPS2
        return Inhibit.WHEEL_SLIP if slips else None

    def rear_slides(self) -> bool:
        now, pose = self.window.now, self.window.pose
        if pose and POSE in self.trusted:
            linear_mps = tuning.SLIDING_RAD * abs(pose.estimated_mps) + pose.noise_mps / 2
            return abs(self.rear_sideways_mps(pose)) > linear_mps
        if not {ACCELEROMETER, GYRO} <= self.trusted:
            return False
        unexplained_mps2 = abs(now.lateral_mps2 - now.estimated_mps * now.gyro_radps)
        return unexplained_mps2 > tuning.SLIDING_MPS2 + tuning.ACCEL_SHARE * abs(now.lateral_mps2)

    def rear_sideways_mps(self, pose: PoseMeans) -> float:
        return pose.pose_sideways_mps - self.vehicle.cog_to_rear_m * pose.pose_turn_radps

    def yaw_rate_radps(self, pose: PoseMeans) -> float:
        return pose.gyro_radps if GYRO in self.trusted else pose.pose_turn_radps

    def yaw_accel_radps2(self) -> float:
        now, before = self.window.now, self.window.before
        change = now.steered_radps - before.steered_radps
        if GYRO in self.trusted:
            change = now.gyro_radps - before.gyro_radps
        return abs(change) / apart_s(now, before)

    def gyro_tolerance_radps(self, yaw_rate: float) -> float:
        share = tuning.GYRO_SHARE if self._has_imu else tuning.ODOMETRY_YAW_SHARE
        tolerance = tuning.GYRO_FLOOR_RADPS + share * abs(yaw_rate)
        tolerance += tuning.SIGMAS * self.window.calibration.gyro_bias_std_radps
        return tolerance + tuning.HIDDEN_DELAY_S * self.yaw_accel_radps2()

    def gyro_noise_radps(self, means: Means) -> float:
        return self.mean_noise(self.window.deviations.gyro_radps, means)

    def mean_noise(self, std: float, means: Means) -> float:
        """For noise that is white at 10 Hz, or more often."""
        return tuning.SIGMAS * std * math.sqrt(tuning.BLOCK_S / max(means.length_s, tuning.BLOCK_S))


def apart_s(now: Means, before: Means) -> float:
    return (now.length_s + before.length_s) / 2
