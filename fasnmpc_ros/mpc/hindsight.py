"""Holds each plan's bound against where the car then is, and rescales the bounds to come."""

import math
from collections import deque

import numpy as np

from fasnmpc_ros.model.plan import Plan
from fasnmpc_ros.model.signals import VX, Array, State, X, Y

_HORIZON_SHARES = 0.25, 0.5, 1.0
_SIGMAS_95 = 1.96
# Fewer than 5 %, because misses come in runs and the scale follows them late.
_MISS_SHARE = 0.035
_RATE_HZ = 1.2
_LEAST_SCALE, _MOST_SCALE = 0.45, 3.0
_MOVING_MPS = 0.5
_LEAST_SEEN_SHARE = 0.5


class Hindsight:
    """A miss widens the bound, and a hit narrows it a little, so that misses get their share.

    The propagation knows only the errors that it models. This makes up for the rest, on any car.
    """

    def __init__(self, steps: int) -> None:
        self._stages = [max(round(share * steps), 1) for share in _HORIZON_SHARES]
        self._scales = [1.0] * len(self._stages)
        self._every_stage = np.arange(steps + 1.0)
        self._plans: deque[Plan] = deque(maxlen=2 * steps)

    def scales(self) -> Array:
        """For the standard deviations at each stage."""
        return np.interp(self._every_stage, (0, *self._stages), (1.0, *self._scales))

    def planned(self, plan: Plan) -> None:
        self._plans.append(plan)

    def interrupt(self) -> None:
        """The plans so far will not be driven."""
        self._plans.clear()

    def observe(self, state: State) -> None:
        if not self._plans or abs(state.mean.item(VX)) < _MOVING_MPS:
            return
        newest = self._plans[-1]
        behind = round((newest.start_s - state.stamp_s) / newest.step_s)
        for i, stage in enumerate(self._stages):
            if 0 <= stage + behind < len(self._plans):
                plan = self._plans[-1 - stage - behind]
                change = (_missed(plan, stage, state) - _MISS_SHARE) * _RATE_HZ * plan.step_s
                scale = self._scales[i] * math.exp(change)
                self._scales[i] = min(max(scale, _LEAST_SCALE), _MOST_SCALE)


def _missed(plan: Plan, stage: int, state: State) -> bool:
    x_m, y_m, yaw_rad, _, lateral_mps, *_ = plan.states[stage].tolist()
    cos, sin = math.cos(yaw_rad), math.sin(yaw_rad)
    late_s = state.stamp_s - plan.start_s - stage * plan.step_s
    error_m = cos * (state.mean.item(Y) - y_m) - sin * (state.mean.item(X) - x_m)
    error_m -= lateral_mps * late_s
    variance = _across(plan.covariances[stage], cos, sin)
    # The estimate's own error is part of the bound, but cannot be seen in the estimate.
    seen = max(variance - _across(state.covariance, cos, sin), _LEAST_SEEN_SHARE * variance)
    return bool(error_m**2 > _SIGMAS_95**2 * seen)


def _across(covariance: Array, cos: float, sin: float) -> float:
    mixed = 2 * cos * sin * covariance.item(X, Y)
    return sin**2 * covariance.item(X, X) + cos**2 * covariance.item(Y, Y) - mixed
