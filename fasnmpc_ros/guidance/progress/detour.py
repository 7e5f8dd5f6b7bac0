"""A smooth way round the places where a bound reaches across the path."""

import math

import numpy as np

from fasnmpc_ros.model.path import Path
from fasnmpc_ros.model.signals import Array
from fasnmpc_ros.settings.parameters import Settings

_LATERAL_MPS2 = 1.0  # physical: as gentle as a merge
_LEAST_WHEELBASES = 2.0  # physical: of way, for a swing of the steering there and back
_REACH_S = 4.0  # physical: long enough for a whole lane at that acceleration
_CLEARANCE_WHEELBASES = 0.05  # fitted: about the MPC's back-off on a dry road


def detour(
    path: Path, distance_m: Array, speed_mps: float, settings: Settings
) -> tuple[Array, Array]:
    """The offset to the left that keeps a target within the bounds, and its slope."""
    offset_m, slope = np.zeros((2, len(distance_m)))
    wheelbase_m = settings.vehicle.wheelbase_m
    least_m = _LEAST_WHEELBASES * wheelbase_m
    reach_m = max(_REACH_S * speed_mps, least_m)
    near = slice(*path.distance_m.searchsorted((distance_m[0] - reach_m, distance_m[-1] + reach_m)))
    for side, room_m in ((1, path.right_m), (-1, path.left_m)):
        if room_m is None or not (across := room_m[near] < 0).any():
            continue
        at_m = path.distance_m[near][across]
        width_m = np.add(*path.room_at(at_m, settings.reference.half_width_m))
        clearance_m = np.minimum(_CLEARANCE_WHEELBASES * wheelbase_m, width_m / 2)
        needed_m = clearance_m - room_m[near][across]
        # Each such place raises a half-cosine hill, and the way leads over the highest.
        rise_m = speed_mps * math.pi * np.sqrt(np.abs(needed_m) / (2 * _LATERAL_MPS2))
        rise_m = np.clip(rise_m, least_m, reach_m)
        phase = math.pi * np.clip((distance_m[:, None] - at_m) / rise_m, -1, 1)
        hills_m = needed_m * (1 + np.cos(phase)) / 2
        offset_m += side * hills_m.max(axis=1)
    if offset_m.any():
        slope = np.gradient(offset_m) / np.maximum(np.gradient(distance_m), 1e-6)
    return offset_m, slope
