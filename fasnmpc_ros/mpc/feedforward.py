"""The steering rate that the horizon's bends call for."""

import cmath

import numpy as np

from fasnmpc_ros.model.friction import Friction
from fasnmpc_ros.model.horizon import Horizon
from fasnmpc_ros.model.signals import Array
from fasnmpc_ros.mpc import linear
from fasnmpc_ros.settings.parameters import Settings

_TYPICAL_RADPS = 1.5  # the frequency of a brisk lane change
_SPREAD_S = 0.15  # to each side, over which a step in the curvature is steered
_CRAWL_MPS = 0.5


def steering_rates_radps(
    horizon: Horizon, times_s: Array, friction: Friction, settings: Settings
) -> Array:
    """By the linear model's gain and lag. The MPC makes up for what that misses."""
    speed_mps = max(abs(horizon.speed_mps.item(0)), linear.MIN_SPEED_MPS)
    answer = linear.response(
        _TYPICAL_RADPS, speed_mps, friction.stiffness_per_rad, settings.vehicle
    )
    curvature_per_rad = -answer.offset_m * (_TYPICAL_RADPS / speed_mps) ** 2
    gain, phase_rad = cmath.polar(curvature_per_rad)
    lead_s = max(-phase_rad / _TYPICAL_RADPS, 0.0)
    spread_s = min(_SPREAD_S, max(lead_s, times_s.item(1)))
    squared = horizon.speed_mps**2 + _CRAWL_MPS**2
    steering_rad = horizon.yaw_rate_radps * horizon.speed_mps / (gain * squared)
    later_rad = np.interp(times_s + (lead_s + spread_s), times_s, steering_rad)
    sooner_rad = np.interp(times_s + (lead_s - spread_s), times_s, steering_rad)
    return (later_rad - sooner_rad) / (2 * spread_s)
