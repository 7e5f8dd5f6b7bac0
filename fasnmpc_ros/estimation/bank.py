"""The compiled banks of Gaussians: the particle filter, and the change-hypothesis EKF."""

import ctypes
import functools
import math

import numpy as np

from fasnmpc_ros.estimation import layout as at
from fasnmpc_ros.estimation.priors import Prior, overall_prior, surface_priors
from fasnmpc_ros.estimation.tuning import TUNINGS
from fasnmpc_ros.model.friction import Basis
from fasnmpc_ros.model.signals import Array
from fasnmpc_ros.native import cache, call
from fasnmpc_ros.settings.parameters import Settings

_SOURCES = (
    "estimation/bank.c", "estimation/lateral_model.py", "estimation/layout.py", "model/vehicle.py",
)  # fmt: skip


@functools.cache
def _library(basis: Basis) -> ctypes.CDLL:
    generator = ["fasnmpc_ros.estimation.lateral_model", basis.kind]
    import os
    return call.load(cache.library("friction filter", generator, _SOURCES, ["-O3"], os.environ.get("HW","")))


def gaussians(count: int, size: int) -> tuple[Array, np.ndarray]:
    """Zeroed storage for `Gaussian` structs, aligned for vector loads, and a view by field."""
    dtype = np.dtype([
        ("x", "f8", size), ("p", "f8", (size, size)), ("residual_variance", "f8", 2),
        ("log_weight", "f8"), ("unused", "f8"),
    ])  # fmt: skip
    spare = np.zeros(count * dtype.itemsize // 8 + 4)
    flat = spare[-spare.ctypes.data % 32 // 8 :][: len(spare) - 4]
    return flat, flat.view(dtype)


class Bank:
    """Fill `step_input` as `layout.STEP_FIELDS`, call `step`, and read `mean` or `moments`."""

    def __init__(self, settings: Settings, count: int, priors: tuple[Prior, ...]) -> None:
        self.tuning = TUNINGS[settings.estimator.name]
        self._library, self._count = _library(self.tuning.basis), count
        self._best_only = settings.estimator.output == "best"
        size = at.state_size(self.tuning.basis)
        self.packed_tuning = self.tuning.packed(settings)
        self.step_input = np.zeros(len(at.STEP_FIELDS))
        self.weights, self.mean, self._misfit = np.zeros(count), np.zeros(size), np.zeros(1)
        flat_priors, self.priors = gaussians(len(priors), size)
        flat_members, self.members = gaussians(count, size)
        flat_mixture, self._mixture = gaussians(1, size)
        for row, prior in zip(self.priors, priors, strict=True):
            row["x"][at.WEIGHTS :], row["p"][at.WEIGHTS :, at.WEIGHTS :] = prior[1:]
            row["p"][: at.WEIGHTS, : at.WEIGHTS] = np.diag(self.tuning.initial_std() ** 2)
            row["residual_variance"] = self.tuning.residual_std**2
            row["log_weight"] = math.log(prior.probability)
        self._scratch = np.zeros(count)
        self._buffers = call.pointer_table(
            self.packed_tuning, self.step_input, flat_priors, flat_members,
            self.weights, self._scratch, self.mean, self._misfit,
        )  # fmt: skip
        members, weights, mixture = map(
            ctypes.c_void_p, call.pointer_table(flat_members, self.weights, flat_mixture)
        )
        self._mix = functools.partial(self._library.mixture, members, weights, count, mixture)
        self.restart()

    @property
    def misfit(self) -> float:
        """The last step's squared, normalised innovations: 2 to 3 while the model fits."""
        return float(self._misfit[0])

    def restart(self) -> None:
        self.members[:] = self.priors[np.arange(self._count) % len(self.priors)]
        self.weights[:] = np.exp(self.members["log_weight"])
        self.weights /= self.weights.sum()
        self.members["log_weight"] = np.log(self.weights)
        self.mean[:] = self.weights @ self.members["x"]

    def forget_motion(self, yaw_rate_radps: float) -> None:
        """After a gap in the data, lateral speed and yaw rate are unknown again."""
        motion = slice(at.LATERAL_SPEED, at.YAW_RATE + 1)
        self.members["x"][:, motion] = 0.0, yaw_rate_radps
        self.members["p"][:, motion, :] = self.priors["p"][0, motion, :]
        self.members["p"][:, :, motion] = self.priors["p"][0, :, motion]

    def moments(self) -> tuple[Array, Array, Array]:
        """Mean, covariance and the two residual variances. Valid until the next call or step."""
        if self._best_only:
            chosen = self.members[self.weights.argmax()]
        else:
            self._mix()
            chosen = self._mixture[0]
        return chosen["x"], chosen["p"], chosen["residual_variance"]

    def step(self) -> None:
        raise NotImplementedError


class ParticleBank(Bank):
    def __init__(self, settings: Settings, rng: np.random.Generator) -> None:
        count = settings.estimator.particles
        super().__init__(settings, count, surface_priors(TUNINGS[settings.estimator.name].basis))
        self._rng = rng
        self.uniform, self.normal = np.zeros(count + 1), np.zeros(count)
        draws = map(ctypes.c_void_p, call.pointer_table(self.uniform, self.normal))
        self._step = functools.partial(
            self._library.particle_step, self._buffers, count, len(self.priors), *draws
        )

    def step(self) -> None:
        self._rng.random(out=self.uniform)
        self._rng.standard_normal(out=self.normal)
        self._step()


class HypothesisBank(Bank):
    def __init__(self, settings: Settings) -> None:
        super().__init__(settings, 2, (overall_prior(TUNINGS[settings.estimator.name].basis),))

    def step(self) -> None:
        self._library.hypothesis_step(self._buffers, self._count)
