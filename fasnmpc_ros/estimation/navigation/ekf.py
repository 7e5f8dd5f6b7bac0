"""The navigation filter's mean and covariance, and its compiled steps."""

import ctypes
import functools

import numpy as np

from fasnmpc_ros.estimation.navigation import layout as at
from fasnmpc_ros.native import cache, call

OUTLIER_MISFIT = 40.0
_N = at.NAV_SIZE
_ARGUMENTS = {
    "predict": 10,
    "speed": 2,
    "speed_with_pose": 2,
    "slow_speed": 2,
    "lateral": 2,
    "standing": 2,
    "pose": 10,
}


@functools.cache
def _library() -> ctypes.CDLL:
    generator = ["fasnmpc_ros.estimation.navigation.model"]
    return call.load(cache.library("navigation filter", generator))


class NavigationFilter:
    """An extended Kalman filter. `navigation_layout` names the entries of its state."""

    def __init__(self) -> None:
        # The mean, the covariance, and a misfit.
        self.numbers, self._next = np.zeros((2, _N + _N * _N + 1))
        self.mean = self.numbers[:_N]
        self.covariance = self.numbers[_N:-1].reshape(_N, _N)
        given = np.zeros(at.GIVEN_SIZE)
        inputs = [self.mean, self.covariance, given]
        self._functions = {
            name: (call.filler(given, count), call.bind(_library(), name, inputs, [self._next]))
            for name, count in _ARGUMENTS.items()
        }
        self._view = self.numbers.data
        self._next_view = self._next.data

    @property
    def misfit(self) -> float:
        """Of the last measurement, whether taken or not."""
        return self._next.item(-1)

    def run(self, name: str, *given: float, limit: float = OUTLIER_MISFIT) -> bool:
        """Apply a step of `navigation_model`, unless its measurement is an outlier."""
        fill, function = self._functions[name]
        fill(*given)
        function()
        if not self._next_view[-1] < limit:
            return False
        self._view[:] = self._next_view
        return True

    def overwrite(self, index: int, value: float, variance: float) -> None:
        self.mean[index] = value
        self.covariance[index, :] = self.covariance[:, index] = 0.0
        self.covariance[index, index] = variance

    def loosen(self, index: int, std: float) -> None:
        self.covariance[index, index] += std * std
