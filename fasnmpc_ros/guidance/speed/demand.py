"""The acceleration that keeps a car with pedals to the speed limits along its path."""

import math

import numpy as np

from fasnmpc_ros.guidance.grip.grip import Grip
from fasnmpc_ros.guidance.speed.bends import LEAST_LEFT
from fasnmpc_ros.guidance.speed.speed import STANDING_MPS, Limits, standing_mps
from fasnmpc_ros.model.signals import Array

# The speed aims at the limit this far ahead. Of the answers the lowest counts: the far look
# eases into braking, and the near one keeps it up to the slowest point.
_LOOKS_S = np.array((0.4, 0.65, 0.9))
# Aiming this far short lets the braking ease off before a stop. That is smoother, and a wrong
# lag then moves the stop far less.
_EASING_S = 0.2
_RESERVE = 1.05
# Fitted: a brisker loop passes on each step of a moving end, and a slower one stays far behind it.
_FOLLOWING_S = 0.3
_LAST_MOMENT_S = 0.1
_ROLLING_ON_MPS, _WELL_PAST = 1.0, 8.0  # the second in multiples of what counts as being there


def demand_mps2(
    limits: Limits, at_m: float, speed_mps: float, near_m: float, halted: bool, grip: Grip
) -> tuple[float, bool]:
    """The acceleration at a place and speed, and whether the car has reached a stop."""
    if ((limits.due == 0) & (limits.distance_m > at_m)).any():
        at_m += _EASING_S * max(speed_mps - 2 * STANDING_MPS, 0.0)
    here, soon = np.interp((at_m, at_m + near_m), limits.distance_m, limits.braked).tolist()
    if soon == 0 and speed_mps < standing_mps(halted):
        return 0.0, True
    if soon == 0 and speed_mps < _ROLLING_ON_MPS:
        # A speed loop lets a slope push the car on for ever. Only the order to stand ends that.
        behind = np.interp(at_m - _WELL_PAST * near_m, limits.distance_m, limits.braked)
        if behind == 0:
            return 0.0, True
    squared = speed_mps * abs(speed_mps)
    ahead = limits.distance_m > at_m + (near_m if speed_mps < STANDING_MPS else 0.0)
    ahead_m, due = limits.distance_m[ahead] - at_m, limits.due[ahead]
    if here == 0 == soon or not len(ahead_m):
        return max(-speed_mps / _LAST_MOMENT_S, -grip.hardest_braking), False

    looks_m = _LOOKS_S * (abs(speed_mps) + math.sqrt(max(here, soon))) / 2
    # Looking past a stop would make the last of the braking fade out, and overshoot.
    stops_m = ahead_m[due == 0]
    if len(stops_m):
        looks_m = np.minimum(looks_m, stops_m[0] / 2)
    aimed = np.interp(at_m + looks_m, limits.distance_m, limits.braked)
    accel_mps2 = _lowest_mps2(aimed, squared, looks_m)
    if accel_mps2 < -grip.planned_braking:
        # Above the braking curve, brake evenly for what causes it, not hard to get back onto it.
        least_m = np.where(due == 0, _LAST_MOMENT_S * speed_mps / 2, looks_m[0])
        way_m = _braking_way_m(ahead_m, limits.braking_mps2, ahead)
        needed_mps2 = _RESERVE * _lowest_mps2(due, squared, np.maximum(way_m, least_m))
        accel_mps2 = max(accel_mps2, min(needed_mps2, -grip.planned_braking))
    return min(max(accel_mps2, -grip.hardest_braking), grip.driving), False


def short_of_end_mps2(to_go_m: float, speed_mps: float, grip: Grip) -> float:
    """The most acceleration behind an end that keeps moving on: braking waits until it is due."""
    needed_mps2 = max(speed_mps, 0.0) ** 2 / (2 * max(to_go_m, 1e-3))
    allowed_mps = math.sqrt(2 * grip.firm_braking * max(to_go_m, 0.0))
    slack_mps2 = max(allowed_mps - speed_mps, 0.0) / _FOLLOWING_S
    return max(slack_mps2 - _RESERVE * needed_mps2, -grip.hardest_braking)


def _braking_way_m(ahead_m: Array, braking_mps2: Array | float, ahead: np.ndarray) -> Array:
    """The way to each place, in which a bend counts only as much as it leaves of the braking."""
    if not isinstance(braking_mps2, np.ndarray):
        return ahead_m
    shares = np.clip(braking_mps2[ahead] / braking_mps2[ahead][0], LEAST_LEFT, 1.0)
    return np.cumsum(shares * np.diff(ahead_m, prepend=0.0))


def _lowest_mps2(limit: Array, squared: float, ahead_m: Array) -> float:
    return float(((limit - squared) / (2 * ahead_m + 1e-9)).min())
