"""A kinematic Kalman filter that works from a pose alone, and takes whatever else there is."""

import cmath
import math

import numpy as np

from fasnmpc_ros.model.signals import GRAVITY_MPS2, STATE_SIZE, Array, PoseSample
from fasnmpc_ros.settings.car import VehicleSettings

# Those of a State come first. DRIFT is the angle by which the car moves askew of what it should.
X, Y, YAW, VX, DRIFT, YAW_RATE, ACCEL, RATE_BIAS, SLOPE = range(9)
_SIZE = 9
_INITIAL_STD = (0.0, 0.0, 0.0, 10.0, 0.005, 0.5, 1.0, 0.01, 2.0)
_REAR_STIFFNESS_MPS2 = 16 * GRAVITY_MPS2  # per radian of slip, of a dry tire
# Per root second, at rest and what each m/s adds.
_RESTING_WALK = np.array((0.002, 0.002, 0.0005, 0.01, 0.0, 0.02, 2.0, 0.0005, 0.02))
_MOVING_WALK = np.array((0.004, 0.004, 0.0003, 0.0, 0.001, 0.03, 0.0, 0.002, 0.02))
_FASTEST_WALK_MPS = 5.0
_ACCEL_MEMORY_S = 1.0
_DRIFT_MEMORY_S = 5.0
_GATE_SIGMAS, _GATE_WHEELBASES, _GATE_RAD = 6.0, 0.04, 0.05


class SparseMotion:
    def __init__(self, vehicle: VehicleSettings) -> None:
        self._vehicle = vehicle
        self.mean = np.zeros(_SIZE)
        self._covariance = np.diag(np.square(_INITIAL_STD))

    @property
    def lateral_speed_mps(self) -> float:
        """The rear axle rolls straight on, but for the slip that the turn needs."""
        _, _, _, vx, drift, yaw_rate, *_ = self.mean.tolist()
        return self._lever_m(vx) * yaw_rate + vx * drift

    def as_state(self, steering_rad: float, steering_std_rad: float) -> tuple[Array, Array]:
        """Mean and covariance of a `State`."""
        x_m, y_m, yaw, vx, _, yaw_rate, *_ = self.mean.tolist()
        mean = np.array((x_m, y_m, yaw, vx, self.lateral_speed_mps, yaw_rate, steering_rad))
        change = np.eye(STATE_SIZE, _SIZE)
        change[DRIFT, [DRIFT, YAW_RATE]] = vx, self._lever_m(vx)
        change[-1] = 0.0
        covariance = change @ self._covariance @ change.T
        covariance[-1, -1] = steering_std_rad**2
        return mean, covariance

    def predict(self, step_s: float, turn_in_radps: float) -> None:
        """`turn_in_radps` is the change in the yaw rate that the steering should have caused."""
        mean = self.mean
        _, _, yaw, vx, _, yaw_rate, accel, *_ = mean.tolist()
        turn_rad = step_s * (yaw_rate + turn_in_radps / 2)
        way = cmath.rect(step_s, yaw + turn_rad / 2)
        moved = way * complex(vx + accel * step_s / 2, self.lateral_speed_mps)
        change = np.eye(_SIZE)
        for index, slope in (
            (YAW, 1j * moved),
            (VX, way),
            (DRIFT, 1j * way * vx),
            (YAW_RATE, 1j * way * self._lever_m(vx)),
        ):
            change[X, index] = slope.real
            change[Y, index] = slope.imag
        change[YAW, YAW_RATE] = change[VX, ACCEL] = step_s
        change[ACCEL, ACCEL] = math.exp(-step_s / _ACCEL_MEMORY_S)
        change[DRIFT, DRIFT] = math.exp(-step_s / _DRIFT_MEMORY_S)
        mean[X] += moved.real
        mean[Y] += moved.imag
        mean[YAW] += turn_rad
        mean[VX] += accel * step_s
        mean[YAW_RATE] += turn_in_radps
        mean[ACCEL] *= change[ACCEL, ACCEL]
        mean[DRIFT] *= change[DRIFT, DRIFT]
        walk = _RESTING_WALK + min(abs(vx), _FASTEST_WALK_MPS) * _MOVING_WALK
        # A short car turns in faster, and the steering's effect is known only roughly.
        walk[YAW_RATE] *= math.sqrt(3.0 / self._vehicle.wheelbase_m)
        noise = np.diag(walk**2 * step_s / 2)
        noise[YAW_RATE, YAW_RATE] += turn_in_radps**2 / 4
        self._covariance = change @ (self._covariance + noise) @ change.T + noise

    def measure_speed(self, speed_mps: float, variance: float, age_s: float) -> None:
        self._measure(speed_mps, variance, {VX: 1.0, ACCEL: -age_s})

    def measure_yaw_rate(self, yaw_rate_radps: float, variance: float) -> None:
        self._measure(yaw_rate_radps, variance, {YAW_RATE: 1.0, RATE_BIAS: 1.0})

    def measure_forward_force(self, accel_mps2: float, variance: float) -> None:
        accel_mps2 += self.lateral_speed_mps * self.mean.item(YAW_RATE)
        self._measure(accel_mps2, variance, {ACCEL: 1.0, SLOPE: 1.0})

    def expects(self, pose: PoseSample, age_s: float, variances: tuple[float, float]) -> bool:
        """`variances` are those of the pose's position and heading."""
        miss, turn_rad = self._miss(pose, age_s)
        spread = self._covariance.diagonal()
        position_std_m = math.sqrt(variances[0] + spread[X] + spread[Y])
        most_m = _GATE_SIGMAS * position_std_m + _GATE_WHEELBASES * self._vehicle.wheelbase_m
        most_rad = _GATE_SIGMAS * math.sqrt(variances[1] + spread[YAW]) + _GATE_RAD
        return abs(miss) < most_m and abs(turn_rad) < most_rad

    def measure_pose(self, pose: PoseSample, age_s: float, variances: tuple[float, float]) -> None:
        _, turn_rad = self._miss(pose, age_s)
        self._update(turn_rad, variances[1], {YAW: 1.0, YAW_RATE: -age_s})
        for index, axis in ((X, 1.0), (Y, 1j)):
            miss, _ = self._miss(pose, age_s)
            heading = cmath.rect(1.0, self.mean.item(YAW)) / axis
            slopes = {
                index: 1.0,
                YAW: self._vehicle.base_link_to_cog_m * heading.imag,
                VX: -age_s * heading.real,
            }
            self._update((miss / axis).real, variances[0], slopes)

    def move_to(self, pose: PoseSample, age_s: float, variances: tuple[float, float]) -> None:
        """Take a pose over as it is. The speeds are in the car's frame, and stay."""
        self.mean[YAW] += self._miss(pose, age_s)[1]
        miss, _ = self._miss(pose, age_s)
        self.mean[X] += miss.real
        self.mean[Y] += miss.imag
        for index, variance in ((X, variances[0]), (Y, variances[0]), (YAW, variances[1])):
            self._covariance[index, :] = self._covariance[:, index] = 0.0
            self._covariance[index, index] = variance

    def doubt(self, index: int) -> None:
        """What a faulty signal has taught is as unknown as at the start."""
        self._covariance[index, index] += _INITIAL_STD[index] ** 2

    def _lever_m(self, speed_mps: float) -> float:
        return self._vehicle.cog_to_rear_m - speed_mps * abs(speed_mps) / _REAR_STIFFNESS_MPS2

    def _miss(self, pose: PoseSample, age_s: float) -> tuple[complex, float]:
        """The pose less what the filter has for that time."""
        x_m, y_m, yaw, vx, _, yaw_rate, *_ = self.mean.tolist()
        then_rad = yaw - age_s * yaw_rate
        driven = complex(vx, self.lateral_speed_mps) * cmath.rect(age_s, (yaw + then_rad) / 2)
        expected = complex(x_m, y_m) - driven
        expected -= cmath.rect(self._vehicle.base_link_to_cog_m, then_rad)
        turn_rad = math.remainder(pose.yaw_rad - then_rad, math.tau)
        return complex(pose.x_m, pose.y_m) - expected, turn_rad

    def _measure(self, value: float, variance: float, slopes: dict[int, float]) -> None:
        expected = sum(slope * self.mean.item(index) for index, slope in slopes.items())
        self._update(value - expected, variance, slopes)

    def _update(self, error: float, variance: float, slopes: dict[int, float]) -> None:
        row = np.zeros(_SIZE)
        for index, slope in slopes.items():
            row[index] = slope
        cross = self._covariance @ row
        total = row @ cross + variance
        self.mean += cross * (error / total)
        self._covariance -= cross[:, None] * cross / total
