"""Checks the predicted uncertainty against what the car then does."""

import math

import numpy as np

from fasnmpc_ros.model.plan import SIGMAS_95, Plan
from fasnmpc_ros.model.signals import VY, YAW, YAW_RATE, Array, X, Y
from fasnmpc_ros.simulation.history import History

AHEAD_S = (0.5, 1.0, 2.0)
QUANTITIES = ("offset", "lateral_speed", "yaw_rate")


def coverage(history: History) -> Array:
    """Share of cycles in which the truth fell within the two-sided 95 % bound of the plan.

    The shape is (AHEAD_S, QUANTITIES). A time beyond the horizon gives NaN.
    """
    plans = [plan for plan in history.plans if plan is not None]
    shares = np.full((len(AHEAD_S), len(QUANTITIES)), math.nan)
    for row, ahead_s in enumerate(AHEAD_S):
        due = [plan for plan in plans if plan.start_s + ahead_s <= history.time_s[-1]]
        if due and ahead_s <= due[0].step_s * len(due[0].inputs) + 1e-9:
            shares[row] = _inside(due, round(ahead_s / due[0].step_s), history).mean(axis=1)
    return shares


def _inside(plans: list[Plan], k: int, history: History) -> Array:
    times_s = [plan.start_s + k * plan.step_s for plan in plans]
    truth = np.column_stack(
        [np.interp(times_s, history.time_s, c) for c in np.transpose(history.states)]
    )
    mean = np.array([plan.states[k] for plan in plans])
    covariance = np.array([plan.covariances[k] for plan in plans])
    error = truth - mean
    across_m = np.cos(mean[:, YAW]) * error[:, Y] - np.sin(mean[:, YAW]) * error[:, X]
    errors = np.array((across_m, error[:, VY], error[:, YAW_RATE]))
    variances = np.array((
        [plan.variance_at_m2(k) for plan in plans],
        covariance[:, VY, VY],
        covariance[:, YAW_RATE, YAW_RATE],
    ))  # fmt: skip
    return (errors**2 <= SIGMAS_95**2 * variances).astype(float)
