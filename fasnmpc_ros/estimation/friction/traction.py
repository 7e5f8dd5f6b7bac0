"""What wheel slip says of the road, while the car brakes or drives.

A tire needs about three times as much slip on snow as on asphalt for the same force. Slip makes the
wheels' speed part from the integral of the accelerometer whenever the force or the road changes,
so no pose is needed to see it.
"""

import math

import numpy as np

from fasnmpc_ros.estimation.steps import Motion
from fasnmpc_ros.model.signals import GRAVITY_MPS2
from fasnmpc_ros.settings.sensors import SensorsSettings

# One Kalman filter for each of these. No slip at all means a wheel that carries no force.
_SLIP_PER_G = np.array((0.0, 0.02, 0.035, 0.05, 0.07, 0.095, 0.125, 0.16, 0.22, 0.32))
_FIRM = (_SLIP_PER_G > 0) & (_SLIP_PER_G <= 0.07)
_PRIOR = np.array((0.05, 0.1, 0.15, 0.15, 0.1, 0.1, 0.1, 0.1, 0.1, 0.05))
_CHANGE_RATE_HZ, _FORGETTING_RATE_HZ = 0.02, 0.3
_PERIOD_S, _HOLD_S = 0.1, 0.6
_LEAST_MPS, _LEAST_MPS2, _MOST_CORNERING_MPS2 = 4.0, 0.3, 2.0
# What else parts the two: a delay between the sensors, the body's pitch, a change of slope.
_DELAY_STD_S, _PITCH_STD, _BIAS_DRIFT, _INITIAL_BIAS_STD = 0.015, 0.05, 0.05, 0.3
_WHEEL_STD_MPS, _TAIL_DEGREES = 0.015, 8.0
# A soft road needs more slip than a firm one, by more than a delay this long could feign.
_FEIGNING_DELAY_S, _CERTAIN = 0.04, 0.97
_MOST_ON_SLIPPERY = 0.35  # friction; a dry road also takes much slip near its peak


class Traction:
    def __init__(self, sensors: SensorsSettings) -> None:
        self._wheel_variance = _WHEEL_STD_MPS**2 + sensors.speed_std_mps**2 / 5
        self._accel_variance = sensors.accel_std_mps2**2
        self.firm = math.nan  # the probability of a road like asphalt; NaN without wheel speeds
        self.slippery = False  # for one step, whenever the wheels have just shown it
        self._weights = _PRIOR.copy()
        self._states = np.zeros((2, len(_PRIOR)))  # the true speed and the accelerometer's bias
        self._covariance = (0.0, 0.0, 0.0)  # shared: of the speed, of both, of the bias
        self._before: tuple[float, float] | None = None  # the last period's force and speeding
        self._sums = [0.0, 0.0, 0.0]
        self._span_s, self._idle_s = 0.0, math.inf

    def add(self, motion: Motion, wheel_mps: float, force_mps2: float, lateral_mps: float) -> None:
        """`force_mps2` is the accelerometer's forward reading. A NaN `wheel_mps` means none."""
        step_s, sums = motion.step_s, self._sums
        sums[0] += step_s * wheel_mps
        sums[1] += step_s * force_mps2
        sums[2] += step_s * (force_mps2 + lateral_mps * motion.yaw_rate_radps)
        self._span_s += step_s
        self.slippery = False
        if self._span_s > _PERIOD_S - step_s / 2:
            self._update(motion, *(total / self._span_s for total in sums))
            self._sums, self._span_s = [0.0, 0.0, 0.0], 0.0

    def _update(
        self, motion: Motion, wheel_mps: float, force_mps2: float, gain_mps2: float
    ) -> None:
        cornering_mps2 = abs(motion.speed_mps * motion.yaw_rate_radps)
        usable = wheel_mps > _LEAST_MPS and cornering_mps2 < _MOST_CORNERING_MPS2
        pushing = usable and abs(gain_mps2 - self._states[1] @ self._weights) > _LEAST_MPS2
        self._idle_s = 0.0 if pushing else self._idle_s + self._span_s
        telling = usable and self._idle_s < _HOLD_S
        self._mix(_CHANGE_RATE_HZ if telling else _FORGETTING_RATE_HZ)
        slip_mps = _SLIP_PER_G * (wheel_mps * force_mps2 / GRAVITY_MPS2)
        if usable and self._before is not None:
            self._predict(force_mps2 - self._before[0], (gain_mps2 + self._before[1]) / 2)
            self._measure(wheel_mps - slip_mps, telling)
        elif usable:
            self._states[0] = wheel_mps - slip_mps
            self._states[1] = force_mps2 - motion.accel_x_mps2
            self._covariance = self._wheel_variance, 0.0, _INITIAL_BIAS_STD**2
        self._before = (force_mps2, gain_mps2) if usable else None
        self.firm = math.nan if math.isnan(wheel_mps) else float(self._weights @ _FIRM)
        if telling and abs(force_mps2) < _MOST_ON_SLIPPERY * GRAVITY_MPS2:
            least = _SLIP_PER_G[_FIRM].max() + _FEIGNING_DELAY_S * GRAVITY_MPS2 / wheel_mps
            self.slippery = bool(self._weights @ (least < _SLIP_PER_G) > _CERTAIN)

    def _mix(self, rate_hz: float) -> None:
        """On a new road the car has the speed that it had on the old one."""
        entering = rate_hz * self._span_s * _PRIOR
        weights = (1 - entering.sum()) * self._weights + entering
        mean = self._states @ self._weights
        self._states += (mean[:, None] - self._states) * (entering / weights)
        self._weights = weights

    def _predict(self, change_mps2: float, gain_mps2: float) -> None:
        span_s, (speed, both, bias) = self._span_s, self._covariance
        self._states[0] += span_s * (gain_mps2 - self._states[1])
        speed += span_s * (span_s * bias - 2 * both)
        speed += self._accel_variance * span_s**2 / 10 + (_DELAY_STD_S * change_mps2) ** 2
        both -= span_s * bias
        bias += _BIAS_DRIFT**2 * span_s + (_PITCH_STD * change_mps2) ** 2
        self._covariance = speed, both, bias

    def _measure(self, speeds_mps: np.ndarray, telling: bool) -> None:
        speed, both, bias = self._covariance
        variance = speed + self._wheel_variance
        errors_mps = speeds_mps - self._states[0]
        self._states += np.outer((speed / variance, both / variance), errors_mps)
        kept = 1 - speed / variance
        self._covariance = speed * kept, both * kept, bias - both**2 / variance
        # Without a force, only the accelerometer's noise would tell the hypotheses apart.
        if telling:
            misfit = 1 + errors_mps**2 / (_TAIL_DEGREES * variance)
            self._weights *= misfit ** (-(_TAIL_DEGREES + 1) / 2)
            self._weights /= self._weights.sum()
