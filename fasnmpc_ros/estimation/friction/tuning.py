"""The one tuning of each friction filter, for simulated and real cars alike."""

import math
from dataclasses import dataclass

import numpy as np

from fasnmpc_ros.estimation.friction import layout as at
from fasnmpc_ros.model.friction import Basis
from fasnmpc_ros.model.signals import Array
from fasnmpc_ros.settings.parameters import Settings

NEVER = math.inf

# For each state before the weights: initial deviation, noise per root second, decay time in s.
NUISANCES = {
    at.LATERAL_SPEED: (0.1, 0.01, NEVER),
    at.YAW_RATE: (0.2, 0.005, NEVER),
    at.ACCEL_BIAS: (0.4, 0.003, NEVER),
    at.BANK: (0.15, 0.08, 20.0),
    at.STEERING_OFFSET: (0.005, 5e-5, NEVER),
    at.STEERING_GAIN: (0.05, 1e-4, NEVER),
    at.HEADING_OFFSET: (0.005, 2e-5, NEVER),
    at.ROLL_GAIN: (0.03, 1e-4, NEVER),
    at.FRONT_RESIDUAL: (0.02, 0.0, 0.04),
    at.REAR_RESIDUAL: (0.02, 0.0, 0.04),
}


@dataclass(frozen=True)
class Tuning:
    basis: Basis
    weight_drift: float  # of the first weight, per root second of learning
    residual_std: float = 0.015
    residual_floor_std: float = 0.003
    residual_memory_s: float = 2.0
    outlier_sigmas: float = 4.0
    jump_share: float = 0.03  # of the particles, each step, that try a new surface
    kernel_std_mps: float = 0.03  # what a particle leaves undecided of its lateral speed

    def initial_std(self) -> Array:
        return np.array([NUISANCES[i][0] for i in range(at.WEIGHTS)])

    def drift(self) -> tuple[Array, Array]:
        """Each state's decay time in s, and its noise per root second."""
        _, density, time_constant_s = np.array([NUISANCES[i] for i in range(at.WEIGHTS)]).T
        weights = np.tile(self.weight_drift / np.arange(1, self.basis.size + 1) ** 1.5, 2)
        return np.append(time_constant_s, np.full(len(weights), NEVER)), np.append(density, weights)

    def packed(self, settings: Settings) -> Array:
        """The `Tuning` struct of kalman.h."""
        return np.concatenate((
            (*settings.vehicle.body, settings.estimator.min_speed_mps / 2), *self.drift(),
            (self.residual_memory_s, self.residual_floor_std**2, self.outlier_sigmas),
            (self.jump_share, self.kernel_std_mps**2),
        ))  # fmt: skip


TUNINGS = {
    "gp": Tuning(at.CURVE_BASIS, weight_drift=0.002),
    "ekf": Tuning(at.CURVE_BASIS, weight_drift=0.002),
    "stiffness": Tuning(at.LINE_BASIS, weight_drift=0.5),
}
