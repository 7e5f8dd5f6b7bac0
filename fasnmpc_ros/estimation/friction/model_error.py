"""How far the single-track model and the accelerometer are out at this moment."""

import math

from fasnmpc_ros.estimation.friction import tire_tuning as tuning
from fasnmpc_ros.estimation.friction.steering_queue import Steering
from fasnmpc_ros.estimation.steps import NOMINAL_STEP_S, Motion
from fasnmpc_ros.model.signals import GRAVITY_MPS2
from fasnmpc_ros.settings.sensors import SensorsSettings

_STEADY_S, _VIBRATION_MEMORY_S, _VIBRATION_FACTOR = 0.04, 0.5, 2.0
_PUSH_S = 0.1
_USUAL_KINK_RAD = 0.002  # statistical: what a steering sensor's noise gives, from step to step
_FRICTION_PER_KINK_RAD = 2.0  # physical: the average misses a third, on a model car's stiffness
_LEAST_ROUGHNESS, _ROUGHNESS_MEMORY_S, _ROUGHNESS_RATE_HZ = 0.05, 1.5, 0.5
_ROUGH_RESIDUAL_STD = 0.05
# The errors of a rough model mimic a new surface, so a change then needs more evidence.
_ROUGH_CHANGE_SHARE = 0.03
# In a hard turn, a bias and an opposite bank would stand in for the model's errors, and then stay.
_HARD_FROM_MPS2, _HARD_BY_MPS2 = 3.0, 4.0


class ModelError:
    """The model errs in proportion to the force, the steering angle and its rate.

    A filter that ignored this would explain a real car's quirks as grip. One that overrated it
    would notice snow late. So with a pose, which pins the slip down, the proportion is learned.
    """

    def __init__(self, sensors: SensorsSettings) -> None:
        self._sensors = sensors
        self.roughness = 1.0  # as a share of the usual
        self.accel_variance = self.residual_variance = self.slack_variance = 0.0
        self.bias_held = 0.0
        self._steady_mps2 = self._vibration = self._accel_x_mps2 = 0.0
        self._angles_rad: tuple[float, float] | None = None
        self._jerkiness = 0.0
        self._slack_prior = self._slack_found = self._slack_expected = 0.0

    @property
    def evidence_share(self) -> float:
        return 1 - self.roughness / 2

    @property
    def change_share(self) -> float:
        return math.pow(_ROUGH_CHANGE_SHARE, self.roughness)

    @property
    def rate_share(self) -> float:
        """Of the smoothed steering rate, which says nothing of a delay while a servo steps."""
        return 1 / (1 + (self._jerkiness / _USUAL_KINK_RAD) ** 2)

    def add(self, motion: Motion, steering: Steering, aided: bool) -> None:
        step_s, _, speed_mps, accel_x_mps2, accel_y_mps2, yaw_rate_radps = motion
        turning_mps2 = speed_mps * yaw_rate_radps
        shaking_mps2 = accel_y_mps2 - turning_mps2 - self._steady_mps2
        self._steady_mps2 += shaking_mps2 * step_s / (step_s + _STEADY_S)
        self._vibration += (shaking_mps2**2 - self._vibration) * step_s / _VIBRATION_MEMORY_S
        declared = self._sensors.accel_std_mps2**2 * NOMINAL_STEP_S / step_s
        of_gyro = (speed_mps * self._sensors.gyro_std_radps) ** 2
        self.accel_variance = max(declared, _VIBRATION_FACTOR * (self._vibration - of_gyro))

        if not aided:
            self.roughness += (1 - self.roughness) * step_s / _ROUGHNESS_MEMORY_S
        by_force = tuning.RESIDUAL_PER_FRICTION * turning_mps2 / GRAVITY_MPS2
        by_angle = tuning.SLACK_PER_RAD * steering.angle_rad
        by_rate = tuning.SLACK_PER_RADPS * steering.rate_radps
        self._accel_x_mps2 += (accel_x_mps2 - self._accel_x_mps2) * step_s / _PUSH_S
        combined = tuning.SLACK_PER_COMBINED * self._accel_x_mps2 * turning_mps2 / GRAVITY_MPS2**2
        self.residual_variance = (self.roughness * by_force) ** 2 + combined**2
        self.residual_variance += self._steering_steps(motion) ** 2
        self.slack_variance = self.roughness**2 * (by_angle**2 + by_rate**2) + combined**2
        hard_mps2 = abs(accel_y_mps2) - _HARD_FROM_MPS2
        self.bias_held = min(max(hard_mps2 / (_HARD_BY_MPS2 - _HARD_FROM_MPS2), 0.0), 1.0)
        self._slack_prior += (self.slack_variance - self._slack_prior) * 2 * step_s / tuning.SLACK_S

    def _steering_steps(self, motion: Motion) -> float:
        """The friction that is worth what a stepping servo's angle loses by being averaged."""
        angle_rad = motion.steering_rad
        older_rad, old_rad = self._angles_rad or (angle_rad, angle_rad)
        self._angles_rad = old_rad, angle_rad
        kink_rad = abs(angle_rad - 2 * old_rad + older_rad) - _USUAL_KINK_RAD
        self._jerkiness = max(self._jerkiness * (1 - motion.step_s / _VIBRATION_MEMORY_S), kink_rad)
        return _FRICTION_PER_KINK_RAD * self._jerkiness

    def learn(self, slack: float, variance: float, residual_std: float, span_s: float) -> None:
        """From the filter's estimate of the slack, by MacKay's rule.

        If the prior is right, the estimate's square averages what the data took off its variance.
        """
        share = span_s / _ROUGHNESS_MEMORY_S
        self._slack_found += (slack**2 - self._slack_found) * share
        self._slack_expected += (self._slack_prior - variance - self._slack_expected) * share
        if self._slack_expected > 0:
            ratio = min(max(self._slack_found / self._slack_expected, 0.25), 4.0)
            self.roughness *= math.exp(math.log(ratio) * _ROUGHNESS_RATE_HZ * span_s)
        # What the slack does not take, the residuals do.
        least = max((residual_std / _ROUGH_RESIDUAL_STD) ** 2, _LEAST_ROUGHNESS)
        self.roughness = min(max(self.roughness, least), 1.0)
