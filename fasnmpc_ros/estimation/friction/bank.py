"""The compiled banks of Gaussians: the particle filter, and the two-hypothesis EKF."""

import ctypes
import functools
from abc import ABC, abstractmethod

import numpy as np

from fasnmpc_ros.estimation.friction import gaussians
from fasnmpc_ros.estimation.friction import layout as at
from fasnmpc_ros.estimation.friction.gaussians import Gaussians
from fasnmpc_ros.estimation.friction.priors import Prior, overall_prior, surface_priors
from fasnmpc_ros.estimation.friction.tuning import TUNINGS
from fasnmpc_ros.model.signals import Array
from fasnmpc_ros.native import cache, call
from fasnmpc_ros.settings.parameters import Settings


@functools.cache
def compiled(generator: tuple[str, ...], c_file: str) -> ctypes.CDLL:
    flags = ["-O3", "-funroll-loops", "-fno-strict-aliasing"]
    return call.load(cache.library("friction filter", generator, [c_file], flags))


class Bank(ABC):
    """Fill `step_input` as `STEP_FIELDS` says, call `step`, and read `mean` or `moments`."""

    lanes = at.LANES

    def __init__(
        self, library: ctypes.CDLL, count: int, priors: Gaussians, tuning: Array, fields: int
    ) -> None:
        self._library, self._count, self.priors = library, count, priors
        self._size = priors.mean.shape[1]
        self._inputs = tuning, priors.records()
        self.step_input = np.zeros(fields)
        self.mean, self._summary = np.zeros(self._size), np.zeros(3)
        self._mixture = np.zeros_like(self._inputs[1][:1])
        self._blocks = gaussians.padded(self.lanes, count, self._mixture.size)
        self._weights, self._scratch, self._shares = (
            gaussians.padded(self.lanes, count).ravel() for _ in "abc"
        )
        self._buffers = call.pointer_table(
            self._inputs[0], self.step_input, self._inputs[1], self._blocks,
            self._weights, self._scratch, self.mean, self._summary,
        )  # fmt: skip
        blocks, shares, out = call.pointers(self._blocks, self._shares, self._mixture)
        self._mix = functools.partial(self._library.mixture, blocks, shares, count, out)
        self.restart()

    @abstractmethod
    def step(self) -> None: ...

    @property
    def misfit(self) -> float:
        """The last step's squared, normalised innovations: 2 to 3 while the model fits."""
        return self._summary.item(0)

    @property
    def motion_variances(self) -> list[float]:
        """Of the lateral speed and the yaw rate: far cheaper than `moments`."""
        return self._summary[1:].tolist()

    @property
    def members(self) -> Gaussians:
        """A copy of every filter in the bank."""
        return Gaussians.from_records(gaussians.fetch(self._blocks, self._count), self._size)

    @members.setter
    def members(self, members: Gaussians) -> None:
        gaussians.store(members.records(), self._blocks)
        weights = np.exp(members.log_weight)
        self._weights[: self._count] = weights = weights / weights.sum()
        self.mean[:] = weights @ members.mean
        self._summary[:] = 0.0, *members.covariance[0].diagonal()[:2]

    def saved(self) -> Array:
        return self._blocks.copy()

    def restore(self, saved: Array) -> None:
        self._blocks[:] = saved
        self.members = self.members  # which renews the weights and the mean

    def restart(self) -> None:
        turn = np.arange(self._count) % len(self.priors.mean)
        self.members = Gaussians(*(field[turn] for field in self.priors))

    def forget(self, states: slice, values: tuple[float, ...]) -> None:
        """These states start again from these values, as uncertain as at first."""
        members = self.members
        members.mean[:, states] = values
        members.covariance[:, states, :] = self.priors.covariance[0, states, :]
        members.covariance[:, :, states] = self.priors.covariance[0, :, states]
        self.members = members

    def moments(self, best_only: bool = False) -> tuple[Array, Array, Array]:
        """Mean, covariance and the two residual variances. Valid until the next call."""
        self._shares[:] = self._weights
        if best_only:
            self._shares[:] = 0.0
            self._shares[self._weights.argmax()] = 1.0
        self._mix()
        mixture = Gaussians.from_records(self._mixture, self._size)
        return mixture.mean[0], mixture.covariance[0], mixture.residual_variance[0]


class CurveBank(Bank):
    """A bank whose curve is a weighted sum of basis functions, as in the paper."""

    def __init__(self, settings: Settings, name: str, count: int, priors: tuple[Prior, ...]):
        self.tuning = tuning = TUNINGS[name]
        generator = "fasnmpc_ros.estimation.friction.lateral_model", tuning.basis.kind
        library = compiled(generator, "estimation/friction/bank.c")
        whole = self._with_motion(priors)
        super().__init__(library, count, whole, tuning.packed(settings), len(at.STEP_FIELDS))

    def _with_motion(self, priors: tuple[Prior, ...]) -> Gaussians:
        count, size = len(priors), at.state_size(self.tuning.basis)
        mean, covariance = np.zeros((count, size)), np.zeros((count, size, size))
        mean[:, at.WEIGHTS :] = [prior.mean for prior in priors]
        covariance[:, at.WEIGHTS :, at.WEIGHTS :] = [prior.covariance for prior in priors]
        covariance[:, : at.WEIGHTS, : at.WEIGHTS] = np.diag(self.tuning.initial_std() ** 2)
        residual = np.full((count, 2), self.tuning.residual_std**2)
        return Gaussians(mean, covariance, residual, np.log([p.probability for p in priors]))


class ParticleBank(CurveBank):
    def __init__(self, settings: Settings, rng: np.random.Generator) -> None:
        name = "stiffness" if settings.estimator.name == "stiffness" else "gp"
        count, priors = settings.estimator.particles, surface_priors(TUNINGS[name].basis)
        super().__init__(settings, name, count, priors)
        self._rng = rng
        self._uniform, self._normal = np.zeros(count + 1), np.zeros(count)
        draws = call.pointers(self._uniform, self._normal)
        self._step = functools.partial(
            self._library.particle_step, self._buffers, count, len(priors), *draws
        )

    def step(self) -> None:
        self._rng.random(out=self._uniform)
        self._rng.standard_normal(out=self._normal)
        self._step()


class HypothesisBank(CurveBank):
    def __init__(self, settings: Settings) -> None:
        super().__init__(settings, "ekf", 2, (overall_prior(TUNINGS["ekf"].basis),))

    def step(self) -> None:
        self._library.hypothesis_step(self._buffers)
