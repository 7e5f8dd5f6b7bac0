"""Holds each plan's bound against where the car then is, and rescales the bounds to come."""

import math
from collections import deque

import numpy as np

from fasnmpc_ros.model.plan import SIGMAS_95, Plan
from fasnmpc_ros.model.signals import VX, Array, State, X, Y

_HORIZON_SHARES = 0.25, 0.5, 1.0
# Fewer than 5 %, because misses come in runs and the scale follows them late.
_MISS_SHARE = 0.04
_RATE_HZ = 1.2
_LEAST_SCALE, _MOST_SCALE = 0.45, 3.0
_MOVING_MPS = 0.5


class BackOffAdaptation:
    """A miss widens the bound, and a hit narrows it a little, so that misses get their share.

    The propagation knows only the errors that it models. This makes up for the rest, on any car.
    """

    def __init__(self, steps: int) -> None:
        self._stages = [max(round(share * steps), 1) for share in _HORIZON_SHARES]
        self._scales = [1.0] * len(self._stages)
        self._every_stage = np.arange(steps + 1.0)
        self._plans: deque[tuple[Plan, list[float]]] = deque(maxlen=2 * steps)  # with their scales

    def scales(self) -> Array:
        """For the standard deviations at each stage."""
        return np.interp(self._every_stage, (0, *self._stages), (1.0, *self._scales))

    def planned(self, plan: Plan) -> None:
        self._plans.append((plan, self._scales.copy()))

    def interrupt(self) -> None:
        """The plans so far will not be driven."""
        self._plans.clear()

    def observe(self, state: State) -> None:
        if not self._plans or abs(state.mean.item(VX)) < _MOVING_MPS:
            return
        newest, _ = self._plans[-1]
        behind = round((newest.start_s - state.stamp_s) / newest.step_s)
        for i, stage in enumerate(self._stages):
            if 0 <= stage + behind < len(self._plans):
                plan, scales_then = self._plans[-1 - stage - behind]
                # By today's scale, or one run of misses would widen the bound many times over.
                sigmas = SIGMAS_95 * self._scales[i] / scales_then[i]
                missed = _error_m(plan, stage, state) ** 2 > sigmas**2 * plan.variance_at_m2(stage)
                change = (missed - _MISS_SHARE) * _RATE_HZ * plan.step_s
                scale = self._scales[i] * math.exp(change)
                self._scales[i] = min(max(scale, _LEAST_SCALE), _MOST_SCALE)


def _error_m(plan: Plan, stage: int, state: State) -> float:
    """Across the heading. The estimate stands in for the truth, which is seldom further off."""
    x_m, y_m, yaw_rad, _, lateral_mps, *_ = plan.states[stage].tolist()
    late_s = state.stamp_s - plan.start_s - stage * plan.step_s
    dx_m, dy_m = state.mean.item(X) - x_m, state.mean.item(Y) - y_m
    return float(math.cos(yaw_rad) * dy_m - math.sin(yaw_rad) * dx_m - lateral_mps * late_s)
