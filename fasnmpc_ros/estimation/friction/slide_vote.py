"""Without a pose, a slide counts only as far as both the tire model and the IMU show it.

A model that does not fit can explain its errors as a slide on ice, and hide the IMU's dissent in
the road's bank. So the lateral speed is the median of three: the model's, the integral of the IMU,
and that of a car whose rear axle does not slip.
"""

import math

from fasnmpc_ros.estimation.steps import NOMINAL_STEP_S

_INTEGRAL_S = 2.0  # physical: about as long as a slide takes to build up
_BANK_S = 3.0  # physical: a banked bend sets in over this time; 10 s was too slow for one
_MARGIN_MPS = 0.3  # physical: what a bank that is out by one degree adds to the integral
_SIGMAS = 2.0  # statistical: of the accelerometer's noise in the integral


class SlideVote:
    def __init__(self) -> None:
        self._integral_mps = self._bias_mps2 = self._seen_s = 0.0

    def restart(self, model_mps: float) -> None:
        """While the IMU has no say, the integral follows the model."""
        self._integral_mps = model_mps

    def add(self, step_s: float, model_mps: float, sliding_mps2: float, bias_mps2: float) -> None:
        """`sliding_mps2` is the lateral speed's rate by the IMU, with bias and bank still in it."""
        self._seen_s += step_s
        # At first the bias is still being learned, so its early values must not linger.
        memory_s = min(step_s + self._seen_s / 4, _BANK_S)
        self._bias_mps2 += (bias_mps2 - self._bias_mps2) * step_s / memory_s
        apart_mps = model_mps - self._integral_mps
        self._integral_mps += step_s * (sliding_mps2 - self._bias_mps2 + apart_mps / _INTEGRAL_S)

    def lateral_mps(self, model_mps: float, no_slip_mps: float, accel_variance: float) -> float:
        noise_mps = math.sqrt(accel_variance * NOMINAL_STEP_S * _INTEGRAL_S / 2)
        margin_mps, integral_mps = _MARGIN_MPS + _SIGMAS * noise_mps, self._integral_mps
        by_imu_mps = min(max(model_mps, integral_mps - margin_mps), integral_mps + margin_mps)
        return sorted((model_mps, by_imu_mps, no_slip_mps))[1]
