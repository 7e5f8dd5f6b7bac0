"""Learns what a car adds to the acceleration asked of it, and how strong its pedals are."""

import numpy as np

_PULL, _MOTOR, _BRAKES = range(3)
_INITIAL_STD = np.array((0.25, 0.2, 0.2))
_DRIFT_PER_ROOT_S = np.array((0.07, 0.005, 0.005))
_SPEED_NOISE_PER_ROOT_S = 0.1
_LOWEST, _HIGHEST = np.array((-4.0, 0.5, 0.5)), np.array((4.0, 1.8, 1.8))
# A car that stands although it is pushed may be held by a gate or a driver, who will let go.
_MAX_STICTION_MPS2 = 1.0


class Disturbance:
    """A Kalman filter on: acceleration = pull + motor gain * drive + brake gain * braking."""

    def __init__(self) -> None:
        self.forget()

    def forget(self) -> None:
        self._mean = np.array((0.0, 1.0, 1.0))
        self._covariance = np.diag(_INITIAL_STD**2)
        self.pull_mps2 = 0.0
        self.gains = (1.0, 1.0)
        self.mark()

    def delivered_mps2(self, asked_mps2: float) -> float:
        return asked_mps2 * self.gains[asked_mps2 < 0]

    def to_ask_mps2(self, wanted_mps2: float) -> float:
        return wanted_mps2 / self.gains[wanted_mps2 < 0]

    def learn(self, span_s: float, asked_mps2: float, seen_mps2: float, doubt_mps2: float) -> None:
        """Means over the span. `doubt_mps2` is the error that a wrong delay could cause."""
        row = np.array((1.0, max(asked_mps2, 0.0), min(asked_mps2, 0.0)))
        self._covariance += np.diag(_DRIFT_PER_ROOT_S**2 * span_s)
        shared = self._covariance @ row
        variance = row @ shared + (_SPEED_NOISE_PER_ROOT_S**2 + doubt_mps2**2) / span_s
        self._covariance -= np.outer(shared, shared / variance)
        self._set(self._mean + shared * (seen_mps2 - row @ self._mean) / variance)

    def mark(self) -> None:
        self._marked = self._mean, self._covariance.copy()

    def unlearn(self) -> None:
        """Go back to what was known at the last `mark`."""
        mean, covariance = self._marked
        self._covariance = covariance.copy()
        self._set(mean)

    def stuck(self, span_s: float) -> None:
        """Push harder by and by, and be ready to unlearn it at once."""
        pull_mps2 = self.pull_mps2
        self.forget_pull(min(pull_mps2, max(pull_mps2 - span_s, -_MAX_STICTION_MPS2)))

    def forget_pull(self, pull_mps2: float = 0.0) -> None:
        self._covariance[_PULL, :] = self._covariance[:, _PULL] = 0.0
        self._covariance[_PULL, _PULL] = _INITIAL_STD[_PULL] ** 2
        self._set(np.array((pull_mps2, *self.gains)))
        self.mark()

    def _set(self, mean: np.ndarray) -> None:
        self._mean = np.minimum(np.maximum(mean, _LOWEST), _HIGHEST)
        self.pull_mps2 = self._mean.item(_PULL)
        self.gains = self._mean.item(_MOTOR), self._mean.item(_BRAKES)
