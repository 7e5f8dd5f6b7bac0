"""The accelerations that a friction belief allows a speed profile to use."""

import math
from typing import NamedTuple

from fasnmpc_ros.model.actuators import lag_response
from fasnmpc_ros.model.friction import Friction
from fasnmpc_ros.model.horizon import FORWARD
from fasnmpc_ros.model.signals import GRAVITY_MPS2
from fasnmpc_ros.settings.parameters import Settings

# Even a belief that rules nothing out must let the car move and stop: this is ice.
_MIN_FRICTION = 0.12
# Planned braking leaves the rest of the grip to steering and to catching up.
_BRAKING_SHARE, _LIKELY_SHARE, _HARDEST_SHARE = 0.5, 0.6, 0.8
_PLANNED_SHARE = 0.8  # of the hardest braking
_PARKING_SHARE = 0.5  # of the acceleration limit, which bounds the braking in reverse too
_RISE_TIME_S, _FALL_TIME_S = 1.5, 0.2


class Grip(NamedTuple):
    """In m/s2. The `unseen` ones hold beyond a straight, where the surface may have changed."""

    cornering: float
    unseen_cornering: float
    driving: float
    planned_braking: float
    unseen_braking: float
    firm_braking: float  # for an end of the path that will probably move on
    hardest_braking: float


class GripFilter:
    """Smooths the belief's lower bound, whose jitter would otherwise reach the pedals."""

    def __init__(self) -> None:
        self._lowest = math.nan
        self.grip = Grip(*[GRAVITY_MPS2 * _MIN_FRICTION] * len(Grip._fields))

    def step(self, friction: Friction, gear: int, settings: Settings) -> Grip:
        limits, reference = settings.controller, settings.reference
        means = [max(mean, _MIN_FRICTION) for mean in friction.usable.tolist()]
        likely_mps2 = GRAVITY_MPS2 * min(means)
        sure_mps2 = GRAVITY_MPS2 * self._sure_friction(means, friction, settings)
        unseen_mps2 = min(sure_mps2, GRAVITY_MPS2 * reference.unseen_friction)
        usage = reference.grip_usage
        spare_mps2 = _BRAKING_SHARE * sure_mps2
        if not reference.grip_aware_speed:
            usage = math.inf
            spare_mps2 = _LIKELY_SHARE * likely_mps2
        brakes_mps2 = limits.max_deceleration_mps2
        if gear != FORWARD:
            brakes_mps2 = min(brakes_mps2, limits.max_acceleration_mps2)
            spare_mps2 = min(spare_mps2, _PARKING_SHARE * limits.max_acceleration_mps2)
        planned_mps2 = min(_PLANNED_SHARE * brakes_mps2, spare_mps2)
        hardest_mps2 = min(brakes_mps2, _HARDEST_SHARE * likely_mps2)
        self.grip = Grip(
            cornering=usage * sure_mps2,
            unseen_cornering=usage * unseen_mps2,
            driving=min(limits.max_acceleration_mps2, spare_mps2),
            planned_braking=planned_mps2,
            unseen_braking=min(planned_mps2, _BRAKING_SHARE * unseen_mps2),
            firm_braking=max(min(_PLANNED_SHARE * hardest_mps2, sure_mps2), planned_mps2),
            hardest_braking=hardest_mps2,
        )
        return self.grip

    def _sure_friction(self, means: list[float], friction: Friction, settings: Settings) -> float:
        # A log-normal bound: it is the Gaussian one for a narrow band, and never negative.
        sigmas = settings.controller.back_off_sigmas
        lowest = min(
            mean * math.exp(-sigmas * abs(std) / mean)
            for mean, std in zip(means, friction.usable_std.tolist(), strict=True)
        )
        change = lowest - self._lowest
        lag_s = _RISE_TIME_S if change > 0 else _FALL_TIME_S
        share = lag_response(settings.controller.period_s, lag_s)
        self._lowest = self._lowest + share * change if math.isfinite(change) else lowest
        return max(self._lowest, _MIN_FRICTION)
