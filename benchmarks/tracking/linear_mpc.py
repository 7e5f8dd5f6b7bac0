"""A re-implementation of Autoware's lateral MPC: linear, kinematic, with a lagging steering."""

import functools
import math

import numpy as np
from scipy.signal import butter

from benchmarks.tracking.peers import Peer
from benchmarks.tracking.plant import Plant
from benchmarks.tracking.roads import Road, at
from fasnmpc_ros.model.actuators import Delays, clip
from fasnmpc_ros.model.signals import Array

_STEPS, _STEP_S = 50, 0.1
_MAX_RATE_RADPS = math.radians(40)
_FIRST, _SECOND = (np.diff(np.eye(_STEPS), n, axis=0) for n in (1, 2))


@functools.cache
def _lagged(count: int, step_s: float, lag_s: float) -> Array:
    """The steering at each node, as rows over (inputs, first steering)."""
    share = step_s / (lag_s + step_s / 2)
    rows = np.zeros((count + 1, count + 1))
    rows[0, -1] = 1.0
    for k in range(count):
        rows[k + 1] = (1 - share) * rows[k]
        rows[k + 1, k] += share
    return rows


class LinearMpc(Peer):
    """Solved without constraints, then rate-limited and low-passed.

    The gains scale Autoware's default weights of the offset and of the heading.
    """

    period_s = 0.03

    def __init__(self, plant: Plant, road: Road, told: Delays, gains: tuple[float, ...]) -> None:
        super().__init__(plant, road, told, gains)
        self._filter = butter(2, 3.0, fs=1 / self.period_s)
        self._raw_rad = [0.0, 0.0]
        self._smooth_rad = [0.0, 0.0]

    def steer_rad(self) -> float:
        start_s = at(self.road.time_s, self.distance_m)
        heading_rad = math.remainder(
            self.yaw_rad - at(self.road.yaw_rad, self.distance_m), math.tau
        )
        state = [self.offset_m, heading_rad, self.steering_rad]
        underway = self._rollout(state, start_s, len(self.sent), self.period_s)[:3]
        state = [float(rows[-1] @ np.append(self.sent, 1.0)) for rows in underway]
        wanted_rad = self._optimum_rad(state, start_s + len(self.sent) * self.period_s)
        last_rad = self._raw_rad[0]
        wanted_rad = last_rad + clip(wanted_rad - last_rad, _MAX_RATE_RADPS * self.period_s)
        wanted_rad = clip(wanted_rad, self.lock_rad)
        b, a = self._filter
        smooth_rad = float(b @ (wanted_rad, *self._raw_rad) - a[1:] @ self._smooth_rad)
        self._raw_rad = [wanted_rad, last_rad]
        self._smooth_rad = [smooth_rad, self._smooth_rad[0]]
        return smooth_rad

    def _optimum_rad(self, state: list[float], start_s: float) -> float:
        offset, heading, _, squared, forward_rad = self._rollout(state, start_s, _STEPS, _STEP_S)
        heading_weight = self.gains[1] * 0.3 * squared
        heading_weight[-1] += 0.1
        input_weight = 1.0 + 0.25 * squared
        cost = self.gains[0] * offset.T @ offset + heading.T * heading_weight @ heading
        hessian = cost[:-1, :-1] + np.diag(input_weight) + 1e-6 / _STEP_S**4 * _SECOND.T @ _SECOND
        hessian += _FIRST.T * (0.1 * squared[:-1] / _STEP_S**2) @ _FIRST
        gradient = cost[:-1, -1] - input_weight * forward_rad
        hessian[0, 0] += 1e-6 / self.period_s**4
        gradient[0] -= 1e-6 / self.period_s**4 * (2 * self._raw_rad[0] - self._raw_rad[1])
        return -float(np.linalg.solve(hessian, gradient)[0])

    def _rollout(
        self, state: list[float], start_s: float, count: int, step_s: float
    ) -> list[Array]:
        """Offset, heading and steering as rows over (inputs, 1); squared speed; feed-forward."""
        road, times_s = self.road, start_s + step_s * np.arange(count)
        speed_mps = np.interp(times_s, road.time_s, road.speed_mps)[:, None]
        bend_per_m = np.interp(times_s, road.time_s, road.curvature_per_m)[:, None]
        steering = _lagged(count, step_s, self.told.lag_s) * np.append(np.ones(count), state[2])
        forward_rad = np.arctan(self.wheelbase_m * bend_per_m)
        one = np.eye(count + 1)[-1]

        def integral(first: float, rates: Array) -> Array:
            return np.vstack((first * one, step_s * rates)).cumsum(axis=0)

        gain = speed_mps / self.wheelbase_m / np.cos(forward_rad) ** 2
        heading = integral(
            state[1], gain * ((steering[1:] + steering[:-1]) / 2 - forward_rad * one)
        )
        offset = integral(state[0], speed_mps * (heading[1:] + heading[:-1]) / 2)
        return [offset[1:], heading[1:], steering[1:], speed_mps[:, 0] ** 2, forward_rad[:, 0]]
