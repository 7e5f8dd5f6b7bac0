"""The friction belief: all that an estimator tells the controller about the road."""

import enum
import functools
import math
from dataclasses import dataclass

import numpy as np

from fasnmpc_ros.errors import InputError
from fasnmpc_ros.model.signals import GRAVITY_MPS2, Array

MAX_BASIS_SIZE = 32
BASIS_KINDS = ("saturating_sine", "linear", "piecewise_linear")
# Friction counts as usable if the tire reaches it by this slip angle.
USABLE_SLIP_RAD = 0.15
# Stiffness is the secant slope up to this slip angle: data at zero slip say nothing.
STIFFNESS_SLIP_RAD = 0.01
# Only lateral friction is learned. Road tires are about this much stiffer and grippier lengthwise.
LONGITUDINAL_SLOPE_RATIO, LONGITUDINAL_PEAK_RATIO = 2.2, 1.3


@dataclass(frozen=True)
class Basis:
    """Odd functions of the slip angle a, numbered n = 1..size.

    saturating_sine: sin(n pi/2 tanh(a / scale)).
    linear: a itself, size 1.
    piecewise_linear: weight n is the curve's value at n * scale; flat beyond the last.
    """

    kind: str
    size: int
    scale_rad: float = 1.0

    def __post_init__(self) -> None:
        if self.kind not in BASIS_KINDS:
            raise InputError(f"friction basis {self.kind!r} is none of {', '.join(BASIS_KINDS)}")
        largest = 1 if self.kind == "linear" else MAX_BASIS_SIZE
        if not 1 <= self.size <= largest:
            raise InputError(f"a {self.kind} basis has 1 to {largest} functions, not {self.size}")
        if self.kind != "linear" and not 0 < self.scale_rad < np.inf:
            raise InputError(f"the friction basis needs a positive scale, not {self.scale_rad}")

    def __call__(self, slip_rad: Array) -> Array:
        """The functions at slip angles (k,), as (k, size)."""
        slip = np.asarray(slip_rad, dtype=float)[:, None]
        order = np.arange(1, self.size + 1)
        if self.kind == "linear":
            return slip
        if self.kind == "saturating_sine":
            return np.sin(order * np.pi / 2 * np.tanh(slip / self.scale_rad))
        knot = np.minimum(np.abs(slip) / self.scale_rad, self.size)
        return np.sign(slip) * np.maximum(1 - np.abs(knot - order), 0)


class FrictionStatus(enum.IntEnum):
    UNKNOWN = 0  # too little cornering so far, or for a long time: the band is the prior's
    VALID = 1
    LOST = 2  # the model stopped explaining the data, and the filter has restarted


@dataclass(frozen=True)
class Friction:
    """Lateral force per load of the front and rear axle, as basis(slip) @ weights + noise.

    `mean` is (2, size) and `covariance` (2 size, 2 size), front weights first.
    The other arrays are (2,): front, rear.
    """

    stamp_s: float
    basis: Basis
    mean: Array
    covariance: Array
    residual_std: Array
    stiffness_per_rad: Array
    stiffness_std_per_rad: Array
    usable: Array
    usable_std: Array
    status: FrictionStatus = FrictionStatus.VALID

    @classmethod
    def from_curve(
        cls,
        stamp_s: float,
        basis: Basis,
        mean: Array,
        covariance: Array,
        residual_std: Array,
        status: FrictionStatus = FrictionStatus.VALID,
    ) -> "Friction":
        """A belief whose plain numbers are read off the curve."""
        functions = _summary_functions(basis)
        curve, variance = _curve(functions, mean, covariance)
        peak = (0, 1), curve.argmax(axis=1)
        std = np.sqrt(variance)
        stiffness = curve[:, 0] / STIFFNESS_SLIP_RAD, std[:, 0] / STIFFNESS_SLIP_RAD
        plain = *stiffness, curve[peak], std[peak]
        return cls(stamp_s, basis, mean, covariance, residual_std, *plain, status)

    def curve(self, slip_rad: Array) -> tuple[Array, Array]:
        """Mean and standard deviation at slip angles (k,), each (2, k)."""
        mean, variance = _curve(self.basis(slip_rad), self.mean, self.covariance)
        return mean, np.sqrt(variance + self.residual_std[:, None] ** 2)

    def check(self) -> None:
        """Raise an InputError unless a controller can use this belief."""
        size = self.basis.size
        if self.mean.shape != (2, size) or self.covariance.shape != (2 * size, 2 * size):
            raise InputError(f"friction mean and covariance do not fit a basis of size {size}")
        parts = self.mean, self.covariance, self.residual_std, self.usable, self.usable_std
        if not np.isfinite(np.concatenate(parts, axis=None)).all():
            raise InputError("the friction belief holds a number that is not finite")
        if self.covariance.diagonal().min() < 0:
            raise InputError("the friction covariance has a negative variance")


@functools.lru_cache(maxsize=8)
def _summary_functions(basis: Basis) -> Array:
    return basis(np.linspace(STIFFNESS_SLIP_RAD, USABLE_SLIP_RAD, 15))


def _curve(functions: Array, mean: Array, covariance: Array) -> tuple[Array, Array]:
    size = functions.shape[1]
    blocks = np.array((covariance[:size, :size], covariance[size:, size:]))
    variance = ((functions @ blocks) * functions).sum(axis=2)
    return mean @ functions.T, np.maximum(variance, 0.0)


def stability_bounds(peak_friction: float) -> tuple[float, float]:
    """The paper's limits on yaw rate times speed (m/s2) and on sideslip (rad), after Rajamani."""
    grip_mps2 = peak_friction * GRAVITY_MPS2
    return 0.85 * grip_mps2, math.atan(0.02 * grip_mps2)
