"""Sums up the car's progress for whoever gave it the goal."""

import math
from typing import NamedTuple

import numpy as np

from fasnmpc_ros.guidance.grip.grip import Grip
from fasnmpc_ros.guidance.path.legs import Leg, Legs
from fasnmpc_ros.guidance.progress.route import Step
from fasnmpc_ros.guidance.speed.bends import braked, stopped_at_end
from fasnmpc_ros.guidance.speed.speed import SpeedLimit
from fasnmpc_ros.model.horizon import FORWARD
from fasnmpc_ros.settings.parameters import Settings


class Allowance(NamedTuple):
    """What holds the car back now, and is taken to last."""

    limit: SpeedLimit
    grip: Grip
    unhurried_mps2: float  # as in the speed profile


def distance_left_m(legs: Legs, step: Step) -> float:
    if step.leg.path.trajectory.closed:
        return math.inf
    return max(legs.length_m - step.leg.start_m - step.place.distance_m, 0.0)


def time_left_s(
    legs: Legs, step: Step, speed_mps: float, allowed: Allowance, settings: Settings
) -> float:
    """Infinite if the reference stands still somewhere on the way."""
    if step.leg.path.trajectory.closed:
        return math.inf
    total_s = _leg_s(step.leg, step.place.distance_m, speed_mps, allowed, settings)
    later = (leg for leg in legs.legs if leg.start_m > step.leg.start_m)
    return total_s + sum(_leg_s(leg, 0.0, 0.0, allowed, settings) for leg in later)


def _leg_s(
    leg: Leg, from_m: float, speed_mps: float, allowed: Allowance, settings: Settings
) -> float:
    limit, grip, unhurried_mps2 = allowed
    path, reference = leg.path, settings.reference
    if from_m >= path.length_m:
        return 0.0
    distance_m = np.linspace(from_m, path.length_m, max(len(path.distance_m), 3))
    wanted = np.full(len(distance_m), reference.path_speed_mps**2)
    if path.speed_squared is not None:
        wanted = np.interp(distance_m, path.distance_m, path.speed_squared)
    top_mps = settings.vehicle.max_speed_mps
    if leg.gear != FORWARD:
        top_mps = min(top_mps, reference.max_reverse_speed_mps)
    due = np.minimum(limit.applied(wanted), top_mps**2)
    due = stopped_at_end(distance_m, due, unhurried_mps2 if wanted[-1] > 0 else math.inf)
    due[0] = speed_mps**2
    gain = 2 * grip.driving * distance_m
    reachable = np.minimum.accumulate(braked(distance_m, due, grip.planned_braking) - gain) + gain
    speeds_mps = np.sqrt(np.maximum(reachable, 0.0))
    with np.errstate(divide="ignore"):
        return float((2 * np.diff(distance_m) / (speeds_mps[1:] + speeds_mps[:-1])).sum())
