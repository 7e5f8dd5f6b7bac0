"""The speed that the grip allows in the bends, and the braking that leads to it."""

import math

import numpy as np

from fasnmpc_ros.guidance.grip.grip import PLANNED_SHARE, Grip
from fasnmpc_ros.model.signals import GRAVITY_MPS2, Array
from fasnmpc_ros.settings.car import VehicleSettings
from fasnmpc_ros.settings.parameters import Settings

# Braking takes most of a poor grip, because it would otherwise begin very early, and half of a
# good one. Whatever it meets, the rest of the assumed grip is its reserve.
_MOST_SHARE, _BASE_FRICTION, _SHARE = 0.8, 0.1, 0.42
# In a bend at its limit, this share of the braking is left.
_IN_BEND_SHARE = 0.35  # fitted: with 0.3, a first dry lap at 0.6 g is over 10 % late
# Of the grip, for the pedals: a car that is sliding wide must also shed its outward speed.
LEAST_LEFT = 0.5


def braking_mps2(friction: Array, settings: Settings) -> Array:
    used = np.minimum(_MOST_SHARE * friction, _BASE_FRICTION + _SHARE * friction)
    return np.minimum(
        GRAVITY_MPS2 * used, PLANNED_SHARE * settings.controller.max_deceleration_mps2
    )


def braked(distance_m: Array, limit: Array, braking: Array | float) -> Array:
    """Lower a limit on the squared speed until every later value can be reached by braking."""
    if isinstance(braking, np.ndarray):
        loss: Array = np.zeros(len(limit))
        np.cumsum(2 * braking[1:] * (distance_m[1:] - distance_m[:-1]), out=loss[1:])
    else:
        loss = 2 * braking * distance_m
    return np.maximum(np.minimum.accumulate((limit + loss)[::-1])[::-1] - loss, 0.0)


def stopped_at_end(distance_m: Array, limit: Array, braking_mps2: float) -> Array:
    """Likewise for a stop at the last place. The braking may be infinite."""
    stopping = np.append(2 * braking_mps2 * (distance_m[-1] - distance_m[:-1]), 0.0)
    return np.minimum(limit, stopping)


def cornering(curvature_per_m: Array, friction: Array, settings: Settings) -> Array:
    """The limit on the squared speed at each place by itself."""
    lateral_mps2 = settings.reference.grip_usage * GRAVITY_MPS2 * friction
    return lateral_mps2 / (np.abs(curvature_per_m) + 1e-9)


def within_circle(distance_m: Array, due: Array, limit: Array, braking: Array) -> Array:
    """The braking that each place leaves beside its cornering.

    `limit` is that of `cornering`, and `due` is at most that. The speed is first worked out with
    full braking. That overrates it, and so errs toward braking earlier.
    """
    used = np.minimum(braked(distance_m, due, braking) / limit, 1.0)
    return braking * np.sqrt(1 - (1 - _IN_BEND_SHARE**2) * used**2)


def run_out_m(lateral_mps2: float, curvature_per_m: float, friction: float) -> float:
    """The least by which a point mass that is too fast runs wide (Klomp et al., 2014)."""
    cosine = GRAVITY_MPS2 * friction / max(lateral_mps2, GRAVITY_MPS2 * friction)
    return (1 - cosine) ** 2 / (2 * cosine * max(abs(curvature_per_m), 1e-9))


def braking_efficiency(vehicle: VehicleSettings, friction: float) -> float:
    """The share of the grip at which the brakes' balance first uses up one axle."""
    split = vehicle.axle_split(vehicle.front_brake_share)
    axles = zip(split, vehicle.load_per_g, strict=True)
    return 1 / max(1.0, *(share + per_g * friction * LEAST_LEFT for share, per_g in axles))


def beside_cornering(
    grip: Grip, lateral_mps2: float, friction: float, efficiency: float = 1.0
) -> Grip:
    """What is left for the pedals while the path asks for this lateral acceleration.

    A car that is too fast for a bend runs least wide if the cosine of the angle between its force
    and the bend's centre is the grip per the need. So just at the limit it steers with nearly all
    of the grip, and it brakes the more, the faster it is. Unevenly balanced brakes flatten the
    friction circle into an ellipse, whose farthest point in that direction has less braking.
    """
    need = lateral_mps2 / (GRAVITY_MPS2 * friction)
    left = max(math.sqrt(1 - min(need, 1 / max(need, 1.0)) ** 2), LEAST_LEFT)
    braking = efficiency**2 * left / math.sqrt(1 - (1 - efficiency**2) * left**2)
    hardest_mps2 = min(grip.hardest_braking, braking * GRAVITY_MPS2 * friction)
    return grip._replace(
        driving=left * grip.driving,
        planned_braking=min(grip.planned_braking, hardest_mps2),
        hardest_braking=hardest_mps2,
    )
