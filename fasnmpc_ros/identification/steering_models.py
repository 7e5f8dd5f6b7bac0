"""A bank of actuator models that is fed with the commands, and compared with the measured angle.

A dead time only shifts a model's answer, so each model is simulated once, and its past is compared
with the measurement at every dead time.
"""

import ctypes
import functools
import math

import numpy as np

from fasnmpc_ros.model.signals import Array, Command
from fasnmpc_ros.native import cache, call

_HISTORY_MARGIN_S = 0.5  # for the age of a measurement


class _Bank(ctypes.Structure):
    _fields_ = (
        ("arrays", ctypes.c_void_p * 14),
        ("sizes", ctypes.c_int * 5),
        ("newest", ctypes.c_int),
    )


@functools.cache
def _library() -> ctypes.CDLL:
    library = call.load(cache.library("steering models", (), ["identification/steering_models.c"]))
    library.add_command.argtypes = ctypes.POINTER(_Bank), *[ctypes.c_double] * 4
    library.add_measurement.argtypes = ctypes.POINTER(_Bank), *[ctypes.c_double] * 3
    return library


class SteeringModels:
    """One for each dead time, limit, play and lag. The dead times must rise.

    A limit is a pair: the actuator's rate, and the lateral jerk that a gate before it lets through.

    A swing is an angle less its own running mean. `squares` sums the square of each model's swing,
    and `products` its product with the measured swing.
    """

    def __init__(
        self,
        dead_times_s: Array,
        limits_radps: Array,
        gates_mps3: Array,
        plays_rad: Array,
        lags_s: Array,
        period_s: float,
    ) -> None:
        axes = dead_times_s, limits_radps, plays_rad, lags_s
        shape = tuple(map(len, axes))
        rows = math.ceil((dead_times_s[-1] + _HISTORY_MARGIN_S) / period_s) + 2
        self._passed_rad = np.zeros(len(gates_mps3))
        self._targets_rad = np.zeros((len(gates_mps3), len(plays_rad)))
        self._sent_s = np.zeros(rows)
        self._angles_rad, self._gaps_rad, rates_radps = np.zeros((3, rows, *shape[1:]), np.float32)
        usual, self.squares, self.products = np.zeros((3, *shape), np.float32)
        self._arrays = (
            *(np.array(axis, float) for axis in (*axes, gates_mps3)),
            self._passed_rad, self._targets_rad, self._sent_s,
            self._angles_rad, self._gaps_rad, rates_radps, usual, self.squares, self.products,
        )  # fmt: skip
        self._bank = _Bank(tuple(array.ctypes.data for array in self._arrays), (*shape, rows))
        self._library = _library()
        self.empty = True

    def clear(self) -> None:
        """The models will start again, at the angle that is measured with the next command."""
        self.empty = True

    def add_command(self, command: Command, measured_rad: float, rad_per_mps2: float) -> None:
        if self.empty:
            self._sent_s[:] = command.stamp_s
            self._angles_rad[:] = self._targets_rad[:] = self._passed_rad[:] = measured_rad
            self._gaps_rad[:] = 0.0
            self.empty = False
        self._library.add_command(
            self._bank,
            command.stamp_s,
            command.steering_rad,
            command.steering_rate_radps,
            rad_per_mps2,
        )

    def add_measurement(self, stamp_s: float, share: float, swing_rad: float) -> None:
        """The running means move by `share`. At 1 they start anew, and nothing is summed."""
        self._library.add_measurement(self._bank, stamp_s, share, swing_rad)
