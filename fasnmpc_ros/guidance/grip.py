"""The accelerations that a friction belief allows a speed profile to use."""

import math
from typing import NamedTuple

from fasnmpc_ros.model.actuators import lag_response
from fasnmpc_ros.model.friction import Friction
from fasnmpc_ros.model.signals import GRAVITY_MPS2
from fasnmpc_ros.settings.parameters import Settings

# Even a belief that rules nothing out must let the car move and stop: this is ice.
_MIN_FRICTION = 0.12
# Planned braking leaves the rest of the grip to steering and to catching up.
_BRAKING_SHARE = 0.5
_RISE_TIME_S, _FALL_TIME_S = 1.5, 0.2


class Grip(NamedTuple):
    """In m/s2. The `unseen` ones hold beyond a straight, where the surface may have changed."""

    cornering: float
    unseen_cornering: float
    driving: float
    planned_braking: float
    unseen_braking: float
    hardest_braking: float


class GripFilter:
    """Smooths the belief's lower bound, whose jitter would otherwise reach the pedals."""

    def __init__(self) -> None:
        self._lowest = math.nan
        self.grip = Grip(*[GRAVITY_MPS2 * _MIN_FRICTION] * len(Grip._fields))

    def step(self, friction: Friction, settings: Settings) -> Grip:
        limits, reference = settings.controller, settings.reference
        means = [max(mean, _MIN_FRICTION) for mean in friction.usable.tolist()]
        # A log-normal bound: it is the Gaussian one for a narrow band, and never negative.
        lowest = min(
            mean * math.exp(-limits.back_off_sigmas * abs(std) / mean)
            for mean, std in zip(means, friction.usable_std.tolist(), strict=True)
        )
        change = lowest - self._lowest
        share = lag_response(limits.period_s, _RISE_TIME_S if change > 0 else _FALL_TIME_S)
        self._lowest = self._lowest + share * change if math.isfinite(change) else lowest
        sure_mps2 = GRAVITY_MPS2 * max(self._lowest, _MIN_FRICTION)
        unseen_mps2 = min(sure_mps2, GRAVITY_MPS2 * reference.unseen_friction)
        usage = reference.grip_usage if reference.grip_aware_speed else math.inf
        planned_mps2 = min(0.8 * limits.max_deceleration_mps2, _BRAKING_SHARE * sure_mps2)
        self.grip = Grip(
            usage * sure_mps2,
            usage * unseen_mps2,
            min(limits.max_acceleration_mps2, _BRAKING_SHARE * sure_mps2),
            planned_mps2,
            min(planned_mps2, _BRAKING_SHARE * unseen_mps2),
            min(limits.max_deceleration_mps2, 0.8 * GRAVITY_MPS2 * min(means)),
        )
        return self.grip
