"""Both axles' curves as one row of numbers, which is what a friction belief is made of."""

import numpy as np

from fasnmpc_ros.model.friction import STIFFNESS_SLIP_RAD, USABLE_SLIP_RAD, Basis

BASIS = Basis("saturating_sine", 7, 0.07)
_SLIP_RAD = USABLE_SLIP_RAD * np.linspace(0.0, 1.0, 15)[1:] ** 1.5
PROBES_RAD = np.append(STIFFNESS_SLIP_RAD, _SLIP_RAD)

# From an axle's friction at the probes to its weights in BASIS, its stiffness and usable friction.
TO_HALF_ROW = np.zeros((len(PROBES_RAD), BASIS.size + 2))
TO_HALF_ROW[1:, : BASIS.size] = np.linalg.pinv(BASIS(_SLIP_RAD)).T
TO_HALF_ROW[0, -2] = 1 / STIFFNESS_SLIP_RAD
TO_HALF_ROW[-1, -1] = 1.0

ROW_SIZE = 2 * TO_HALF_ROW.shape[1]
_PLACES = np.arange(ROW_SIZE).reshape(2, -1)  # front first
WEIGHTS, STIFFNESS, USABLE = _PLACES[:, :-2].ravel(), _PLACES[:, -2], _PLACES[:, -1]
