"""The speeds at which bends stay comfortable, and a tall vehicle stays upright."""

import math

import numpy as np

from fasnmpc_ros.model.path import Path
from fasnmpc_ros.model.signals import GRAVITY_MPS2, Array
from fasnmpc_ros.settings.parameters import Settings

# Physical: suspension and tires lower a truck's rollover threshold to some 70 % of the rigid one,
# and a quick turn overshoots.
_TIPPING_SHARE = 0.5
_SPREAD_WHEELBASES = 1.0  # physical: to each side, over which a step in the curvature is driven


def comfortable_mps(path: Path, window: slice, settings: Settings) -> Array | float:
    reference, vehicle = settings.reference, settings.vehicle
    most_mps2 = min(
        reference.max_lateral_acceleration_mps2 or math.inf,
        _TIPPING_SHARE * GRAVITY_MPS2 * vehicle.tipping_g,
    )
    most_mps: Array | float = math.inf
    if most_mps2 < math.inf:
        most_mps = np.sqrt(most_mps2 / (np.abs(path.curvature_per_m[window]) + 1e-9))
    if reference.max_lateral_jerk_mps3:
        at_m, spread_m = path.distance_m[window], _SPREAD_WHEELBASES * vehicle.wheelbase_m
        ahead = np.interp(at_m + spread_m, path.distance_m, path.curvature_per_m)
        behind = np.interp(at_m - spread_m, path.distance_m, path.curvature_per_m)
        change_per_m2 = np.abs(ahead - behind) / (2 * spread_m) + 1e-12
        most_mps = np.minimum(most_mps, np.cbrt(reference.max_lateral_jerk_mps3 / change_per_m2))
    return most_mps
