"""The signals that are watched one by one, each with its detectors."""

import enum
import math

from fasnmpc_ros.estimation.faults import tuning
from fasnmpc_ros.estimation.faults.comparison import Comparison
from fasnmpc_ros.estimation.faults.detectors import Sign, StepDetector, StuckDetector, Symptom
from fasnmpc_ros.estimation.faults.windows import Window
from fasnmpc_ros.estimation.sensors.inputs import Readings
from fasnmpc_ros.estimation.sensors.noise import Deviations
from fasnmpc_ros.model.faults import Sensor
from fasnmpc_ros.model.signals import GRAVITY_MPS2, PoseSample
from fasnmpc_ros.settings.car import VehicleSettings


class Channel(str, enum.Enum):
    POSE = "pose"
    SPEED = "speed"
    GYRO = "gyro"
    FORWARD = "forward acceleration"
    LATERAL = "lateral acceleration"
    STEERING = "steering"


SENSOR_OF = {
    Channel.POSE: Sensor.POSE,
    Channel.SPEED: Sensor.SPEED,
    Channel.GYRO: Sensor.GYRO,
    Channel.FORWARD: Sensor.ACCELEROMETER,
    Channel.LATERAL: Sensor.ACCELEROMETER,
    Channel.STEERING: Sensor.STEERING,
}


class Watch:
    """One channel's detectors, and its last sample."""

    def __init__(self, step_floor: float, most_rate: float, must_be_noisy: bool = True) -> None:
        self.step = StepDetector(step_floor, most_rate)
        self.stuck = StuckDetector(must_be_noisy)
        self.stamp_s = -math.inf
        self.value = 0.0

    def add(
        self, stamp_s: float, value: float, std: float, moving: bool, before: Comparison | None
    ) -> bool:
        """True if a symptom has come or gone."""
        span_s, change = stamp_s - self.stamp_s, value - self.value
        if span_s <= 0:
            return False
        self.stamp_s = stamp_s
        self.value = value
        stepped = self.step.add(stamp_s, span_s, change, std, before)
        return self.stuck.add(stamp_s, change, moving, before) or stepped

    def symptom(self, sign: Sign) -> Symptom | None:
        if sign is Sign.STEP:
            return None if self.step.rough else self.step.symptom
        return self.stuck.frozen if sign is Sign.FROZEN else self.stuck.flat


class Watches(dict[Channel, Watch]):
    def __init__(self, vehicle: VehicleSettings) -> None:
        super().__init__(
            {
                Channel.POSE: Watch(math.inf, 0.0, False),  # the navigation judges its steps
                Channel.SPEED: Watch(tuning.SPEED_STEP_MPS, 3 * GRAVITY_MPS2),
                Channel.GYRO: Watch(tuning.GYRO_STEP_RADPS, GRAVITY_MPS2 / vehicle.wheelbase_m),
                Channel.FORWARD: Watch(tuning.ACCEL_STEP_MPS2, tuning.JERK_MPS3),
                Channel.LATERAL: Watch(tuning.ACCEL_STEP_MPS2, tuning.JERK_MPS3),
                Channel.STEERING: Watch(
                    tuning.STEERING_STEP_RAD, 1.5 * vehicle.max_steering_rate_radps
                ),
            }
        )
        _, self._speed, self._gyro, self._forward, self._lateral, self._steering = self.values()

    def add(
        self, readings: Readings, std: Deviations, moving: bool, before: Comparison | None
    ) -> bool:
        """True if a symptom has come or gone."""
        return (
            self._speed.add(*readings.speed, std.speed_mps, moving, before)
            | self._gyro.add(*readings.gyro, std.gyro_radps, moving, before)
            | self._forward.add(*readings.forward, std.accel_mps2, moving, before)
            | self._lateral.add(*readings.lateral, std.accel_mps2, moving, before)
            | self._steering.add(*readings.steering, std.steering_rad, moving, before)
        )

    def add_block(self, block: Window, pose: PoseSample | None, before: Comparison | None) -> None:
        """Each signal's raw mean, and how far that may wander while the signal counts as flat."""
        means, std, known = block.now, block.deviations, block.calibration
        sigmas = tuning.FLAT_SIGMAS
        accel_mps2 = min(sigmas * std.accel_mps2, tuning.FLAT_ACCEL_MPS2)
        position_m = tuning.SIGMAS * math.sqrt(2) * std.position_m + tuning.POSITION_FLOOR_M
        steering_rad = max(sigmas * std.steering_rad, tuning.FLAT_STEERING_RAD)
        levels: dict[Channel, tuple[complex, float]] = {
            Channel.POSE: (complex(pose.x_m, pose.y_m) if pose else 0j, position_m),
            Channel.SPEED: (means.speed_mps * known.speed_scale, sigmas * std.speed_mps),
            Channel.GYRO: (means.gyro_radps + known.gyro_bias_radps, sigmas * std.gyro_radps),
            Channel.FORWARD: (means.forward_mps2, accel_mps2),
            Channel.LATERAL: (means.lateral_mps2, accel_mps2),
            Channel.STEERING: (means.steering_rad, steering_rad),
        }
        for channel, (level, noise) in levels.items():
            self[channel].stuck.add_block(block.start_s, level, noise, before)

    def frozen_s(self, channel: Channel, now_s: float) -> float:
        frozen = self[channel].stuck.frozen
        return now_s - frozen.since_s if frozen else 0.0
