"""The tire that the controller predicts with, fitted to a friction belief.

An estimator's mean may dip where it has seen no data. One SQP iteration per cycle cannot cope
with a falling curve, so the controller uses the nearest rising, concave one.
"""

import functools
from types import ModuleType
from typing import Any

import numpy as np
from scipy.optimize import nnls

from fasnmpc_ros.model.friction import USABLE_SLIP_RAD, Basis, Friction
from fasnmpc_ros.model.signals import Array
from fasnmpc_ros.mpc.layout import CURVE_SIZE, KNEES_RAD

_SLIP_RAD = USABLE_SLIP_RAD * np.linspace(0.0, 1.0, 17)[1:] ** 1.5
_STD_FLOOR = 0.01
# Keeps the model steerable whatever the belief says.
_MIN_SLOPE_PER_RAD = 0.05
_SIZE = len(KNEES_RAD)


def ramp(z: Any, math: ModuleType = np) -> Any:
    """Rises like z and levels off at 1, with a knee about as sharp as a tire's."""
    return z / math.sqrt(math.sqrt(1 + z**4))


_RAMPS = ramp(_SLIP_RAD[:, None] / np.array(KNEES_RAD))


def fit_curve(friction: Friction) -> tuple[Array, Array]:
    """Weights of the ramps (CURVE_SIZE,), front first, and their covariance."""
    functions, to_ramps = _projections(friction.basis)
    mean = (functions @ friction.mean.ravel()).reshape(2, -1)
    variance = ((functions @ friction.covariance) * functions).sum(axis=1).reshape(2, -1)
    certainty = (np.abs(variance) + _STD_FLOOR**2) ** -0.5
    weights = np.empty((2, _SIZE))
    for axle in (0, 1):
        weights[axle] = nnls(_RAMPS * certainty[axle, :, None], mean[axle] * certainty[axle])[0]
    weights[:, -1] = np.maximum(weights[:, -1], _MIN_SLOPE_PER_RAD * KNEES_RAD[-1])
    return weights.reshape(CURVE_SIZE), to_ramps @ friction.covariance @ to_ramps.T


@functools.lru_cache(maxsize=8)
def _projections(basis: Basis) -> tuple[Array, Array]:
    """Both axles' basis on the slip grid, and the least-squares map from its weights to ours."""
    functions = basis(_SLIP_RAD)
    return np.kron(np.eye(2), functions), np.kron(np.eye(2), np.linalg.pinv(_RAMPS) @ functions)
