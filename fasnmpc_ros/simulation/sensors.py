"""Production sensors on the simulated car, under the benchmark's two sets of conditions."""

import math
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from fasnmpc_ros.model.signals import (
    GRAVITY_MPS2,
    Array,
    ImuSample,
    PoseSample,
    Sample,
    SteeringSample,
    WheelSample,
)
from fasnmpc_ros.settings.parameters import Settings

SENSOR_PERIOD_S = 0.01
_ACCEL_STD_MPS2, _GYRO_STD_RADPS = 0.1, 0.005
# A covariance of zero would mean "unknown", so an exact pose claims this much.
_EXACT_M, _EXACT_RAD = 1e-3, 1e-4


@dataclass(frozen=True)
class Conditions:
    accel_bias_mps2: float = 0.0
    gyro_bias_radps: float = 0.0
    steering_std_rad: float = 0.0
    wheel_std_radps: float = 0.0
    position_std_m: float = 0.0
    heading_std_rad: float = 0.0
    pose_every: int = 1
    pose_age_samples: int = 0
    loss: float = 0.0


CONDITIONS = {
    "paper": Conditions(),
    "road": Conditions(0.1, 0.003, 5e-4, 0.1, 0.02, 0.002, 5, 4, 0.01),
}


class Sensors:
    """The noise depends on the seed and the sample's number alone, so runs can be paired."""

    def __init__(self, settings: Settings) -> None:
        self._conditions = c = CONDITIONS[settings.sim.conditions]
        self._offset_m = settings.vehicle.base_link_to_cog_m
        self._rng = np.random.default_rng([settings.sim.seed, 1])
        self._bias = np.zeros(9)
        self._bias[:3] = self._rng.choice((-1, 1), 3) * np.array(
            (*[c.accel_bias_mps2] * 2, c.gyro_bias_radps)
        )
        self._std = np.array((
            _ACCEL_STD_MPS2, _ACCEL_STD_MPS2, _GYRO_STD_RADPS, c.steering_std_rad,
            c.wheel_std_radps, c.wheel_std_radps, c.position_std_m, c.position_std_m,
            c.heading_std_rad,
        ))  # fmt: skip
        self._draws = self._drawn()
        self._late_poses: deque[PoseSample | None] = deque([None] * c.pose_age_samples)
        self._count = 0

    def read(
        self, time_s: float, state: Array, accel_mps2: Array, wheels_radps: tuple[float, float]
    ) -> list[Sample]:
        """The samples that arrive at `time_s`, the IMU's last."""
        c = self._conditions
        error, (joints_arrive, pose_arrives, imu_arrives) = next(self._draws)
        x_m, y_m, yaw, _, _, yaw_rate, steering = state.tolist()
        pose = None
        if self._count % c.pose_every == 0 and pose_arrives:
            pose = PoseSample(
                time_s,
                x_m - self._offset_m * math.cos(yaw) + error[6],
                y_m - self._offset_m * math.sin(yaw) + error[7],
                math.remainder(yaw + error[8], math.tau),
                c.position_std_m or _EXACT_M,
                c.heading_std_rad or _EXACT_RAD,
            )
        self._count += 1
        self._late_poses.append(pose)
        pose = self._late_poses.popleft()
        samples: list[Sample] = [pose] if pose else []
        if joints_arrive:
            samples.append(SteeringSample(time_s, steering + error[3]))
            samples.append(
                WheelSample(time_s, wheels_radps[0] + error[4], wheels_radps[1] + error[5])
            )
        if imu_arrives:
            ax, ay = accel_mps2.tolist()
            accel = ax + error[0], ay + error[1], GRAVITY_MPS2
            samples.append(ImuSample(time_s, accel, (0.0, 0.0, yaw_rate + error[2])))
        return samples

    def _drawn(self) -> Iterator[tuple[list[float], list[bool]]]:
        """Each period's errors and which messages arrive, drawn in batches for speed."""
        while True:
            errors = self._bias + self._std * self._rng.standard_normal((50, 9))
            arrived = self._rng.random((50, 3)) >= self._conditions.loss
            yield from zip(errors.tolist(), arrived.tolist(), strict=True)
