"""The accelerations that a friction belief allows a speed profile to use."""

import math
from typing import NamedTuple

from fasnmpc_ros.model.actuators import lag_response
from fasnmpc_ros.model.friction import Friction
from fasnmpc_ros.model.horizon import FORWARD
from fasnmpc_ros.model.signals import GRAVITY_MPS2
from fasnmpc_ros.settings.car import VehicleSettings
from fasnmpc_ros.settings.parameters import Settings

# Even a belief that rules nothing out must let the car move and stop: this is ice.
MIN_FRICTION = 0.12
# Planned braking leaves the rest of the grip to steering and to catching up.
_BRAKING_SHARE, _LIKELY_SHARE, _HARDEST_SHARE = 0.5, 0.6, 0.8
PLANNED_SHARE = 0.8  # of the hardest braking
# Of an axle's grip; drag and the shift of load take the rest. Assumed: about the least that still
# lets a car reach the default acceleration limit on a road that is not yet known.
_DRIVEN_SHARE = 0.67
_PARKING_SHARE = 0.5  # of the acceleration limit, which bounds the braking in reverse too
DROP_SHARE = 0.8  # a belief below this share of what was expected tells of another surface
_RISE_TIME_S, _FALL_TIME_S = 0.7, 0.2


class Bounds(NamedTuple):
    """On the friction of the weaker axle."""

    lowest: float  # of the 2-sigma band
    sure: float  # at the controller's violation probability, and smoothed
    likely: float
    highest: float


class Grip(NamedTuple):
    """In m/s2."""

    driving: float
    planned_braking: float
    firm_braking: float  # for an end of the path that will probably move on
    hardest_braking: float


class GripFilter:
    """Smooths the belief's lower bound, whose jitter would otherwise reach the pedals."""

    def __init__(self) -> None:
        self._sure = math.nan
        self.bounds = Bounds(0.0, MIN_FRICTION, MIN_FRICTION, math.inf)
        self.grip = Grip(*[GRAVITY_MPS2 * MIN_FRICTION] * len(Grip._fields))

    def step(self, friction: Friction, gear: int, settings: Settings) -> Grip:
        limits = settings.controller
        self.bounds = self._bounds(friction, settings)
        likely_mps2 = GRAVITY_MPS2 * self.bounds.likely
        sure_mps2 = GRAVITY_MPS2 * self.bounds.sure
        spare_mps2 = _BRAKING_SHARE * sure_mps2
        if not settings.reference.grip_aware_speed:
            spare_mps2 = _LIKELY_SHARE * likely_mps2
        brakes_mps2 = limits.max_deceleration_mps2
        if gear != FORWARD:
            brakes_mps2 = min(brakes_mps2, limits.max_acceleration_mps2)
            spare_mps2 = min(spare_mps2, _PARKING_SHARE * limits.max_acceleration_mps2)
        planned_mps2 = min(PLANNED_SHARE * brakes_mps2, spare_mps2)
        hardest_mps2 = min(brakes_mps2, _HARDEST_SHARE * likely_mps2)
        driving_mps2 = min(limits.max_acceleration_mps2, spare_mps2)
        if settings.reference.grip_aware_speed:
            axle_mps2 = _DRIVEN_SHARE * likely_mps2 / _drive_split(settings.vehicle)
            driving_mps2 = min(driving_mps2, axle_mps2)
        self.grip = Grip(
            driving=driving_mps2,
            planned_braking=planned_mps2,
            firm_braking=max(min(PLANNED_SHARE * hardest_mps2, sure_mps2), planned_mps2),
            hardest_braking=hardest_mps2,
        )
        return self.grip

    def _bounds(self, friction: Friction, settings: Settings) -> Bounds:
        means = [max(mean, MIN_FRICTION) for mean in friction.usable.tolist()]
        axles = list(zip(means, map(abs, friction.usable_std.tolist()), strict=True))
        # A log-normal bound: it is the Gaussian one for a narrow band, and never negative.
        sigmas = settings.controller.back_off_sigmas
        sure = min(mean * math.exp(-sigmas * std / mean) for mean, std in axles)
        change = sure - self._sure
        lag_s = _RISE_TIME_S if change > 0 else _FALL_TIME_S
        share = lag_response(settings.controller.period_s, lag_s)
        self._sure = self._sure + share * change if math.isfinite(change) else sure
        lowest = min(mean - 2 * std for mean, std in axles)
        highest = min(mean + 2 * std for mean, std in axles)
        return Bounds(lowest, max(self._sure, MIN_FRICTION), min(means), highest)


def _drive_split(vehicle: VehicleSettings) -> float:
    """The most that an axle drives per load, over the car's. Unless told, one of them does all."""
    if vehicle.front_drive_share < 0:
        return 2.0
    return max(vehicle.axle_split(vehicle.front_drive_share))
