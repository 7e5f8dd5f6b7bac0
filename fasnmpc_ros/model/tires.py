"""Pacejka's tire curves, and the four road surfaces."""

from types import ModuleType
from typing import Any

import numpy as np

from fasnmpc_ros.model.friction import MAX_BASIS_SIZE, Basis, Friction
from fasnmpc_ros.model.signals import Array
from fasnmpc_ros.settings.car import VehicleSettings

LONGITUDINAL, LATERAL = range(2)

# A set of tires is (2, 2, 4): longitudinal then lateral, front then rear, and (mu, B, C, E).
# The values are attributed to Berntorp, Olofsson, Lundahl and Nielsen (2014).
SURFACE_TIRES: dict[str, Array] = {
    "dry": np.array([
        [(1.20, 11.7, 1.69, 0.377), (1.20, 11.1, 1.69, 0.362)],
        [(0.935, 8.86, 1.19, -1.21), (0.961, 9.30, 1.19, -1.11)],
    ]),
    "wet": np.array([
        [(1.06, 12.0, 1.80, 0.313), (1.07, 11.5, 1.80, 0.300)],
        [(0.885, 10.7, 1.07, -2.14), (0.911, 11.3, 1.07, -1.97)],
    ]),
    "snow": np.array([
        [(0.407, 10.2, 1.96, 0.651), (0.409, 9.71, 1.96, 0.624)],
        [(0.383, 19.1, 0.550, -2.10), (0.394, 20.0, 0.550, -1.93)],
    ]),
    "ice": np.array([
        [(0.172, 31.1, 1.77, 0.710), (0.173, 29.5, 1.77, 0.681)],
        [(0.162, 28.4, 1.48, -1.18), (0.167, 30.0, 1.48, -1.08)],
    ]),
}  # fmt: skip

_KNOWN_BASIS = Basis("piecewise_linear", MAX_BASIS_SIZE, 0.005)


def pacejka(slip: Any, tire: Any, math: ModuleType = np) -> Any:
    """Force per load. `math` is numpy for numbers, casadi for symbols."""
    mu, b, c, e = tire[0], tire[1], tire[2], tire[3]
    return mu * math.sin(c * math.arctan(b * (1 - e) * slip + e * math.arctan(b * slip)))


def lateral_curves(slip_rad: Array, tires: Array) -> Array:
    """Front and rear friction at slip angles (k,), as (2, k)."""
    return np.array([pacejka(slip_rad, tire) for tire in tires[LATERAL]])


def slip_angles_rad(states: Array, vehicle: VehicleSettings) -> Array:
    """Front and rear, as (2, k), of states (k, 7)."""
    _, _, _, vx, vy, yaw_rate, steering = np.transpose(states)
    front_rad = steering - np.arctan2(vy + vehicle.cog_to_front_m * yaw_rate, vx)
    rear_rad = -np.arctan2(vy - vehicle.cog_to_rear_m * yaw_rate, vx)
    return np.array((front_rad, rear_rad))


def known_friction(stamp_s: float, tires: Array) -> Friction:
    """The belief of someone who is certain of these tires."""
    size = _KNOWN_BASIS.size
    mean = lateral_curves(_KNOWN_BASIS.scale_rad * np.arange(1, size + 1), tires)
    certain = np.zeros((2 * size, 2 * size))
    return Friction.from_curve(stamp_s, _KNOWN_BASIS, mean, certain, np.zeros(2))
