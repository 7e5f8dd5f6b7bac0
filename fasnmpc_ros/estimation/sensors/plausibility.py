"""Notices wrong units, signs and ratios, by comparing signals that should tell the same story."""

import math

from fasnmpc_ros.estimation.sensors.advice import advice
from fasnmpc_ros.settings.parameters import Settings

_MEMORY_S = 30.0
_GRAVITY_AFTER_S, _TURNING_AFTER_S = 0.3, 1.5


class Plausibility:
    """Steering, gyro and accelerometer each imply a lateral acceleration."""

    def __init__(self, settings: Settings) -> None:
        self._wheelbase_m = settings.vehicle.wheelbase_m
        self._seen_s = self._turning_s = 0.0
        self._up = self._norm = 0.0  # of the accelerometer's reading, on average
        self._bias = 0.0  # of its lateral reading
        self._recent = [0.0, 0.0, 0.0]
        self._sizes = [0.0, 0.0, 0.0]  # of the accelerations by steering, gyro and accelerometer
        self._agreement = [0.0, 0.0, 0.0]  # of each pair's signs, leaving out one of the three

    def add(
        self,
        step_s: float,
        accel: tuple[float, ...],
        yaw_rate: float,
        steering: float,
        speed: float,
    ) -> None:
        if self._norm > 5 and math.hypot(*accel) < 0.5:
            return  # an accelerometer that has died says nothing of its unit
        self._seen_s += step_s
        share = step_s / min(self._seen_s, _MEMORY_S)
        self._up += (accel[2] - self._up) * share
        self._norm += (math.hypot(*accel) - self._norm) * share
        implied = speed**2 * steering / self._wheelbase_m, speed * yaw_rate, accel[1] - self._bias
        recent = self._recent = [
            old + (new - old) * min(step_s / 0.2, 1.0)
            for old, new in zip(self._recent, implied, strict=True)
        ]
        if abs(recent[0]) < 0.2 and abs(recent[1]) < 0.2:
            self._bias += recent[2] * min(step_s, 1.0)
        # Two of the three must see a turn, so that one biased sensor cannot raise an alarm.
        if speed < 1.0 or sorted(map(abs, recent))[1] < 0.8:
            return
        self._turning_s += step_s
        share = step_s / min(self._turning_s, _MEMORY_S)
        for i in range(3):
            self._sizes[i] += (abs(recent[i]) - self._sizes[i]) * share
            same = math.copysign(1.0, recent[i - 1] * recent[i - 2])
            self._agreement[i] += (same - self._agreement[i]) * share

    def problems(self) -> list[str]:
        return [advice(text) for text in self._texts()]

    def _texts(self) -> list[str]:
        found = self._gravity_problems() if self._seen_s > _GRAVITY_AFTER_S else []
        if found or self._turning_s < _TURNING_AFTER_S:
            return found
        steering, gyro, accel = (max(size, 1e-6) for size in self._sizes)
        if gyro > 15 * accel and gyro > 4 * steering:
            return ["the yaw rate is far too large: is it in deg/s? Set sensors.gyro_unit"]
        if accel * 5 < gyro:
            return [
                "the lateral acceleration is far too small: is it in g, or is the IMU turned "
                "sideways? Set sensors.accel_unit or sensors.imu_rpy_deg"
            ]
        if accel * 2.5 < gyro < steering / 2.5:
            return ["the speed is too high for the turns: is it in km/h? Set sensors.speed_unit"]
        if steering > 7 * gyro and accel < 2.5 * gyro:  # else it is the gyro that shows too little
            return [
                f"the steering angle is {steering / gyro:.0f} times what the turns need: is it the "
                "steering wheel's, or in degrees? Set sensors.steering_ratio or "
                "sensors.steering_unit"
            ]
        causes = (
            "the steering angle has the wrong sign: make sensors.steering_ratio negative, "
            "or set sensors.imu_rpy_deg if the IMU is upside down",
            "the yaw rate has the wrong sign: check sensors.imu_rpy_deg",
            "the lateral acceleration has the wrong sign: check sensors.imu_rpy_deg",
        )
        pairs = self._agreement
        return [causes[i] for i in range(3) if max(pairs[i - 1], pairs[i - 2]) < -0.5]

    def _gravity_problems(self) -> list[str]:
        # Some drivers remove gravity; a vertical reading near zero therefore proves nothing.
        if 0.8 < abs(self._up) < 1.2 and self._norm < 1.8:
            return ["the IMU reads about 1 upward, not 9.8: is it in g? Set sensors.accel_unit"]
        if self._up < -5:
            return ["the IMU reads gravity downward: is it upside down? Set sensors.imu_rpy_deg"]
        if self._norm > 50:
            return ["the IMU reads far more than gravity: check sensors.accel_unit"]
        return []
