"""How the yaw rate follows the steering, so that either can check, or stand in for, the other."""

import math

import numpy as np

from fasnmpc_ros.model.actuators import clip
from fasnmpc_ros.model.signals import GRAVITY_MPS2
from fasnmpc_ros.settings.car import VehicleSettings

# Below this speed the yaw rate says nothing about the steering.
MIN_SPEED_MPS = 0.5
# Lateral acceleration per radian of slip, of a dry tire. It sets how quickly the car answers.
_STIFFNESS_MPS2 = 16 * GRAVITY_MPS2
_USUAL_UNDERSTEER_S2PM, _MOST_UNDERSTEER_S2PM = 0.001, 0.01  # rad per m/s2
_MEMORY_S = 30.0
_LINEAR_MPS2, _STRAIGHT_MPS2 = 4.0, 0.4
# These count as 0.2 s on a straight, and 2 s at 1 m/s2.
_PRIOR_SUMS = np.array(((0.2, 0.0, 0.0), (0.0, 2.0, 2.0 * _USUAL_UNDERSTEER_S2PM)))
_SMOOTHING_S, _SMOOTHING_M = 0.03, 0.15


def yaw_lag_s(speed_mps: float) -> float:
    """By how much the yaw rate lags the steering."""
    return abs(speed_mps) / _STIFFNESS_MPS2


def lateral_lever_m(speed_mps: float, vehicle: VehicleSettings) -> float:
    """Lateral speed per yaw rate: the rear axle rolls straight on, but for the turn's slip."""
    return vehicle.cog_to_rear_m - speed_mps * yaw_lag_s(speed_mps)


def rear_slip_mps(slip_mps: float, step_s: float, speed_mps: float, yaw_rate: float) -> float:
    """The rear axle's sideways speed a step later. Its tires push back in proportion to it."""
    lag_s = yaw_lag_s(speed_mps)
    return slip_mps - (speed_mps * lag_s * yaw_rate + slip_mps) * step_s / (step_s + lag_s)


def usual_yaw_gain_per_s(speed_mps: float, vehicle: VehicleSettings) -> float:
    """Steady yaw rate per steering angle."""
    return speed_mps / (vehicle.wheelbase_m + _USUAL_UNDERSTEER_S2PM * speed_mps**2)


class YawModel:
    """A linear single-track car with a learned steering offset and understeer gradient."""

    def __init__(self, vehicle: VehicleSettings) -> None:
        self._wheelbase_m = vehicle.wheelbase_m
        self._most_steering_rad = vehicle.max_steering_rad
        self._offset_rad = 0.0
        self._understeer_s2pm = _USUAL_UNDERSTEER_S2PM
        # The excess steering is fitted by an offset and a share of the lateral acceleration a.
        # Each row holds the sums of 1, a and the excess: weighted by straightness, and by a.
        self._sums = np.zeros((2, 3))
        self._steered_radps = 0.0
        self._smooth_radps = 0.0
        self._implied_rad = 0.0

    def steering_rad(self, speed_mps: float, yaw_rate: float, yaw_accel: float) -> float:
        """What the steering sensor should read in this motion."""
        turning = yaw_rate / speed_mps + yaw_accel / _STIFFNESS_MPS2
        understeer_rad = self._understeer_s2pm * abs(speed_mps) * yaw_rate
        return math.atan(self._wheelbase_m * turning) + understeer_rad + self._offset_rad

    def steady_yaw_rate(self, speed_mps: float, steering_rad: float) -> float:
        length_m = self._wheelbase_m + self._understeer_s2pm * speed_mps * speed_mps
        return speed_mps * math.tan(steering_rad - self._offset_rad) / length_m

    def follow_steering(self, step_s: float, speed_mps: float, steering_rad: float) -> float:
        """The yaw rate that the steering so far should have caused."""
        share = step_s / (step_s + yaw_lag_s(speed_mps))
        steady = self.steady_yaw_rate(speed_mps, steering_rad)
        self._steered_radps += share * (steady - self._steered_radps)
        return self._steered_radps

    def start_following_yaw(self, yaw_rate: float, steering_rad: float) -> None:
        self._smooth_radps = yaw_rate
        self._implied_rad = steering_rad

    def follow_yaw(self, step_s: float, speed_mps: float, yaw_rate: float) -> float:
        """The steering that has caused the yaw rate so far. Near standstill it is held."""
        yaw_accel = (yaw_rate - self._smooth_radps) / (_SMOOTHING_S + step_s)
        self._smooth_radps += yaw_accel * step_s
        if abs(speed_mps) > MIN_SPEED_MPS / 2:
            angle_rad = clip(self.steering_rad(speed_mps, yaw_rate, yaw_accel), 1.0)
            # The gyro's noise counts for more the slower the car is.
            share = step_s / (step_s + _SMOOTHING_M * self._wheelbase_m / 3 / abs(speed_mps))
            self._implied_rad += share * (angle_rad - self._implied_rad)
        return clip(self._implied_rad, self._most_steering_rad)

    def learn(self, span_s: float, speed_mps: float, yaw_rate: float, error_radps: float) -> None:
        """`error_radps` is the yaw rate that the steering implied, less the true one."""
        accel = speed_mps * yaw_rate
        if speed_mps < 2 * MIN_SPEED_MPS or abs(accel) > _LINEAR_MPS2:
            return
        length_m = self._wheelbase_m + self._understeer_s2pm * speed_mps * speed_mps
        error_rad = error_radps * length_m / speed_mps
        excess_rad = error_rad + self._offset_rad + self._understeer_s2pm * accel
        # Understeer changes with the road, so a bend says little of the offset.
        straightness = 1 / (1 + (accel / _STRAIGHT_MPS2) ** 2)
        self._sums *= 1 - span_s / _MEMORY_S
        self._sums += span_s * np.outer((straightness, accel), (1.0, accel, excess_rad))
        (ones, lean, excess), (accels, squares, product) = (self._sums + _PRIOR_SUMS).tolist()
        slope = (ones * product - accels * excess) / (ones * squares - accels * lean)
        self._understeer_s2pm = min(max(slope, 0.0), _MOST_UNDERSTEER_S2PM)
        self._offset_rad = (excess - self._understeer_s2pm * lean) / ones
