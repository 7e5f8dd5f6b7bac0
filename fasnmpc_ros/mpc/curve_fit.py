"""The tire that the controller predicts with, fitted to a friction belief.

An estimator's mean may dip where it has seen no data. One SQP iteration per cycle cannot cope
with a falling curve, so the controller uses the nearest rising, concave one: a non-negative sum
of ramps, by least squares in which each slip angle counts as much as the belief is sure of it.
"""

import functools

import numpy as np

from fasnmpc_ros.model.friction import USABLE_SLIP_RAD, Basis, Friction
from fasnmpc_ros.model.signals import Array
from fasnmpc_ros.mpc.layout import CURVE_SIZE, KNEES_RAD, ramp
from fasnmpc_ros.mpc.library import controller_library
from fasnmpc_ros.native import call

SLIP_RAD = USABLE_SLIP_RAD * np.linspace(0.0, 1.0, 17)[1:] ** 1.5
STD_FLOOR = 0.01
_RAMPS = ramp(SLIP_RAD[:, None] / np.array(KNEES_RAD))
# Keeps the model steerable whatever the belief says.
_MIN_SLOPE_PER_RAD = 0.05
_LEAST_WEIGHTS = np.tile((*[0.0] * (len(KNEES_RAD) - 1), _MIN_SLOPE_PER_RAD * KNEES_RAD[-1]), 2)
# The curve counts as level once 0.01 rad more slip gives less than this share more force.
_LEVEL_SHARE = 0.007  # fitted: with more, a lap at 0.85 g runs wide
_PEAK_PROBES_RAD = np.linspace(0.05, 0.41, 37)
_PEAK_RAMPS = ramp(_PEAK_PROBES_RAD[:, None] / np.array(KNEES_RAD))


def peak_slip_rad(weights: Array) -> float:
    """Where the curve of one axle's ramps levels off."""
    friction = _PEAK_RAMPS @ weights
    gains = np.minimum.accumulate(friction[1:] / friction[:-1] - 1)
    return float(np.interp(-_LEVEL_SHARE, -gains, _PEAK_PROBES_RAD[1:]))


class CurveFit:
    """For the beliefs that have one basis."""

    def __init__(self, basis: Basis) -> None:
        self.basis = basis
        functions = np.ascontiguousarray(basis(SLIP_RAD))
        self._to_ramps = np.kron(np.eye(2), np.linalg.pinv(_RAMPS) @ functions)
        self._mean = np.zeros((2, basis.size))
        self._covariance = np.zeros((2 * basis.size, 2 * basis.size))
        self._weights = np.zeros(CURVE_SIZE)
        self._fixed = functions, _RAMPS, np.array([STD_FLOOR**2])
        pointers = call.pointers(*self._fixed, self._mean, self._covariance, self._weights)
        fit = controller_library().fit_curve
        self._fit = functools.partial(fit, basis.size, len(SLIP_RAD), *pointers)

    def __call__(self, friction: Friction) -> tuple[Array, Array]:
        """Weights of the ramps (CURVE_SIZE,), front first, and their covariance."""
        self._mean[:] = friction.mean
        self._covariance[:] = friction.covariance
        self._fit()
        covariance = self._to_ramps @ self._covariance @ self._to_ramps.T
        return np.maximum(self._weights, _LEAST_WEIGHTS), covariance
