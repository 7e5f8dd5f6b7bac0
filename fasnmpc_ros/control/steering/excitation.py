"""A twitch of the steering, that shows the tires' stiffness before a hard bend needs it."""

import math

import numpy as np

from fasnmpc_ros.control.steering.steering import Steering
from fasnmpc_ros.model.friction import Friction, FrictionStatus
from fasnmpc_ros.model.gate import kinematic_rad_per_mps2
from fasnmpc_ros.model.horizon import Horizon
from fasnmpc_ros.model.signals import GRAVITY_MPS2
from fasnmpc_ros.settings.parameters import Settings

_ACCEL_MPS2, _PERIOD_S = 0.8, 1.0  # fitted: it shows snow, and moves the car by 3 cm
_STEEPEST = 2.74  # the most of 2 sin 2x - sin x
_USUAL_DELAY_S = 0.2  # dead time and lag together, with which the other values were fitted
_AGAIN_AFTER_S = 5.0
_HARD_PER_UNSEEN = 1.2
_LEAST_WARNING_S = 1.0
_LEAST_FROUDE = 2.0  # more slowly, steering hardly depends on the tires


class ActiveExcitation:
    """On snow a bend must be begun earlier, which is too late to learn in the bend itself."""

    def __init__(self) -> None:
        self._begun_s = -math.inf
        self._amplitude_rad = 0.0

    def added_to(
        self,
        planned_radps: float,
        now_s: float,
        horizon: Horizon,
        friction: Friction,
        steering: Steering,
    ) -> float:
        """The twitch gets only the steering rate that the plan leaves unused."""
        speed_mps, settings = horizon.speed_mps.item(0), steering.settings
        unknown = friction.status is FrictionStatus.UNKNOWN
        if unknown and now_s - self._begun_s > _AGAIN_AFTER_S:
            # The later feedback acts, the gentler the bend in which a wrong stiffness costs much.
            share = _USUAL_DELAY_S / max(sum(steering.delays), _USUAL_DELAY_S)
            if _called_for(horizon, share, settings):
                self._begun_s = now_s
                rad_per_mps2 = kinematic_rad_per_mps2(speed_mps, settings.vehicle.wheelbase_m)
                self._amplitude_rad = _ACCEL_MPS2 * share**0.5 * rad_per_mps2
        phase = (now_s - self._begun_s) / _PERIOD_S
        if phase >= 1:
            return planned_radps
        spare_radps = max(steering.limits(speed_mps)[1] - abs(planned_radps), 0.0)
        scale_radps = min(self._amplitude_rad * math.tau / _PERIOD_S, spare_radps / _STEEPEST)
        # The angle goes as cos x - cos 2x, which leaves neither a heading nor an offset behind.
        slope = 2 * math.sin(2 * math.tau * phase) - math.sin(math.tau * phase)
        return planned_radps + scale_radps * slope


def _called_for(horizon: Horizon, share: float, settings: Settings) -> bool:
    least_mps = _LEAST_FROUDE * math.sqrt(GRAVITY_MPS2 * settings.vehicle.wheelbase_m)
    hard_mps2 = share * _HARD_PER_UNSEEN * settings.reference.unseen_friction * GRAVITY_MPS2
    hard = np.abs(horizon.speed_mps * horizon.yaw_rate_radps) > hard_mps2
    warning_s = hard.argmax() * settings.controller.period_s
    return bool(warning_s > _LEAST_WARNING_S and horizon.speed_mps[0] > least_mps)
