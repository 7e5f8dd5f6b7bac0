"""The speeds at which the steering, and a gate before it, can still follow the path."""

import math

import numpy as np

from fasnmpc_ros.model.gate import Gate
from fasnmpc_ros.model.path import SWING_WHEELBASES, Path
from fasnmpc_ros.model.signals import Array
from fasnmpc_ros.settings.parameters import Settings

_GATE_SHARE = 0.8  # physical: a gate counts understeer and feedback as lateral acceleration too


def steerable_mps(
    path: Path, window: slice, speed_mps: float, gate: Gate, settings: Settings
) -> Array:
    """The MPC begins a swing only half a horizon early, so a longer one is late."""
    foreseen_s = settings.controller.horizon_steps * settings.controller.period_s / 2
    swing_s = path.swing_rad[window] / settings.vehicle.max_steering_rate_radps + 1e-9
    spread_m = SWING_WHEELBASES * settings.vehicle.wheelbase_m
    most_mps: Array = spread_m / (swing_s * np.sqrt(np.maximum(swing_s / foreseen_s, 1.0)))
    if math.isinf(min(gate.lateral_jerk_mps3, gate.lateral_mps2)):
        return most_mps
    reach_m, at_m = max(speed_mps * foreseen_s, spread_m) / 2, path.distance_m[window]
    ahead = np.interp(at_m + reach_m, path.distance_m, path.curvature_per_m)
    behind = np.interp(at_m - reach_m, path.distance_m, path.curvature_per_m)
    squared = np.minimum(
        gate.lateral_jerk_mps3 * foreseen_s / (np.abs(ahead - behind) + 1e-9),
        gate.lateral_mps2 / (np.abs(path.curvature_per_m[window]) + 1e-9),
    )
    return np.minimum(most_mps, np.sqrt(_GATE_SHARE * squared))
