"""Position, heading and velocity from the IMU, the measured speed and a pose that may be late."""

import ctypes
import functools
import math

import numpy as np

from fasnmpc_ros.estimation import navigation_layout as at
from fasnmpc_ros.model.signals import GRAVITY_MPS2, PoseSample
from fasnmpc_ros.native import cache, call
from fasnmpc_ros.settings.parameters import Settings

_SOURCES = "estimation/navigation_model.py", "estimation/navigation_layout.py", "model/vehicle.py"
_INITIAL_STD = (0.0, 0.0, 0.0, 0.3, 0.1, 0.3, 0.4, 0.005, 0.01)
_OUTLIER_MISFIT = 40.0
_SPEED_DOUBT_S = 0.3
# Wheel slip per g of acceleration: about 0.04 on asphalt and 0.12 on snow.
_SLIP_PER_G, _SLIP_STD_PER_G = 0.06, 0.3
_MAX_POSE_AGE_S = 0.5
_N = at.NAV_SIZE
_ARGUMENTS = {
    "predict": 7,
    "speed": 2,
    "speed_with_pose": 2,
    "lateral": 2,
    "standing": 2,
    "pose": 10,
}


@functools.cache
def _library() -> ctypes.CDLL:
    generator = ["fasnmpc_ros.estimation.navigation_model"]
    return call.load(cache.library("navigation filter", generator, _SOURCES))


class Navigation:
    """An extended Kalman filter. `navigation_layout` names the entries of its state."""

    def __init__(self, settings: Settings, speed_mps: float) -> None:
        self._settings = settings
        self._now, self._next, self._given = np.zeros((3, _N + _N * _N + 1))
        self.mean, self.covariance = self._now[:_N], self._now[_N:-1].reshape(_N, _N)
        self.mean[at.NAV_VX], self.covariance[:] = speed_mps, np.diag(np.square(_INITIAL_STD))
        inputs = [self.mean, self.covariance, self._given[:10]]
        self._functions = {
            name: (
                call.filler(self._given, count),
                call.bind(_library(), name, inputs, [self._next]),
            )
            for name, count in _ARGUMENTS.items()
        }
        self._now_view, self._next_view = self._now.data, self._next.data
        self.pose_stamp_s, self._pose_age_s = -math.inf, math.inf
        self._imu = (0.0, 0.0, 0.0)
        self._pose_doubted = False
        self._speed_doubt_s = 0.0

    def predict(self, step_s: float, accel_x: float, accel_y: float, yaw_rate: float) -> None:
        sensors = self._settings.sensors
        self._imu = accel_x, accel_y, yaw_rate
        self._pose_age_s += step_s
        # Samples miss what happens between them, the more so the harder the car is driven.
        variance = sensors.accel_std_mps2**2
        noise = variance + (0.3 * accel_x) ** 2, variance, sensors.gyro_std_radps**2
        self._run("predict", step_s, *self._imu, *noise)

    def measure_speed(
        self, speed_mps: float, from_wheels: bool, age_s: float, period_s: float
    ) -> None:
        """A speed that the accelerometer contradicts, as of a locked wheel, is ignored at first."""
        accel_mps2 = self._imu[0] - self.mean.item(at.NAV_AX_BIAS)
        slip_mps = from_wheels * abs(speed_mps) * accel_mps2 / GRAVITY_MPS2
        variance = self._settings.sensors.speed_std_mps**2 + (_SLIP_STD_PER_G * slip_mps) ** 2
        speed_mps += accel_mps2 * age_s - _SLIP_PER_G * slip_mps
        if self._run(
            "speed_with_pose" if self._pose_age_s < _MAX_POSE_AGE_S else "speed",
            speed_mps,
            variance,
        ):
            self._speed_doubt_s = 0.0
            return
        self._speed_doubt_s += period_s
        if self._speed_doubt_s > _SPEED_DOUBT_S:
            self._overwrite(at.NAV_VX, speed_mps / (1 + self.mean[at.NAV_SCALE]), 4 * variance)

    def measure_lateral_speed(self, speed_mps: float, variance: float) -> None:
        if not self._run("lateral", speed_mps, variance):
            self._overwrite(at.NAV_VY, speed_mps, variance)

    def stand_still(self, yaw_rate_radps: float) -> None:
        self._run("standing", yaw_rate_radps, 4 * self._settings.sensors.gyro_std_radps**2)

    def measure_pose(self, pose: PoseSample, now_s: float) -> bool:
        """One stray pose is dropped. A second one means that the localisation has jumped."""
        age_s, sensors = now_s - pose.stamp_s, self._settings.sensors
        if abs(age_s) > _MAX_POSE_AGE_S:
            return False
        offset_m = self._settings.vehicle.base_link_to_cog_m
        # Looking back assumes steady motion, and uses the gyro's noisy last sample.
        position_var = (pose.position_std_m or sensors.position_std_m) ** 2 + age_s**6
        yaw_var = (pose.yaw_std_rad or sensors.heading_std_rad) ** 2 + (0.3 * age_s**2) ** 2
        yaw_var += (sensors.gyro_std_radps * age_s) ** 2
        given = *pose[1:4], position_var, yaw_var, age_s, offset_m, *self._imu
        first = self.pose_stamp_s == -math.inf
        if first or not self._run("pose", *given):
            if not (first or self._pose_doubted):
                self._pose_doubted = True
                return False
            yaw = self.mean[at.NAV_YAW] + math.remainder(
                pose.yaw_rad - self.mean[at.NAV_YAW], math.tau
            )
            ahead_m = offset_m + self.mean[at.NAV_VX] * age_s
            self._overwrite(at.NAV_X, pose.x_m + ahead_m * math.cos(yaw), position_var + age_s**2)
            self._overwrite(at.NAV_Y, pose.y_m + ahead_m * math.sin(yaw), position_var + age_s**2)
            self._overwrite(at.NAV_YAW, yaw + self._imu[2] * age_s, yaw_var)
            # The velocity may be what was wrong.
            self.covariance[at.NAV_VY, at.NAV_VY] += 0.01
        self._pose_doubted, self.pose_stamp_s, self._pose_age_s = False, pose.stamp_s, age_s
        return True

    def _run(self, name: str, *given: float) -> bool:
        """Apply a compiled step, unless its measurement is an outlier."""
        fill, function = self._functions[name]
        fill(*given)
        function()
        if not self._next_view[-1] < _OUTLIER_MISFIT:
            return False
        self._now_view[:] = self._next_view
        return True

    def _overwrite(self, index: int, value: float, variance: float) -> None:
        self.mean[index] = value
        self.covariance[index, :] = self.covariance[:, index] = 0.0
        self.covariance[index, index] = variance
