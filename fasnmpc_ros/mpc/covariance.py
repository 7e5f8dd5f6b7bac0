"""How uncertainty spreads along a plan, as CasADi expressions."""

import math
from typing import Any

import casadi as ca

from fasnmpc_ros.model.signals import STEERING
from fasnmpc_ros.mpc import layout
from fasnmpc_ros.native.codegen import symmetric

# The estimators' residuals last about this long; as white noise they must be scaled up for it.
RESIDUAL_TIME_S = 0.04
DELAY_ERROR_TIME_S = 0.2  # likewise: the steering keeps its rate for about this long
REVISION_TIME_S = 0.5


def disturbance(uncertainty: Any, step_s: Any, remaining_s: Any = math.inf) -> Any:
    """The covariance that one step adds whatever the tires do.

    The end of a plan ignores the road beyond it, so later plans revise it. This counts as one more
    disturbance, which fades away from the horizon's end.
    """
    revision = ca.vertcat(0, uncertainty.revision) * ca.exp(-remaining_s / REVISION_TIME_S)
    return ca.diag(ca.vertcat(0, 0, 0, uncertainty.disturbance**2 + revision**2, 0)) * step_s


def mistiming(a: Any, steering_rate_radps: Any, uncertainty: Any, step_s: Any) -> Any:
    """What a step adds because the wheels may turn earlier or later than planned."""
    effect = a[:, STEERING] * steering_rate_radps
    effect[STEERING] = 0
    return effect @ effect.T * uncertainty.delay_variance * 2 * DELAY_ERROR_TIME_S / step_s


def unseen(a: Any, b: Any, gain: Any, error: Any) -> Any:
    """What a step adds because feedback acts on an estimate, whose error has this covariance.

    That error is uncorrelated with the estimate, so its share of the state's deviation passes
    through the open loop: this is a error a' less (a + b gain) error (a + b gain)'.
    """
    seen = gain @ error
    half = b @ (seen @ a.T + (seen @ gain.T) @ b.T / 2)
    return -half - half.T


def spread(
    a: Any,
    g: Any,
    functions: Any,
    covariance: Any,
    cross: Any,
    uncertainty: Any,
    step_s: Any,
    remaining_s: Any = math.inf,
) -> tuple[Any, Any]:
    """The state's covariance, and its cross-covariance with the curve weights, a step later.

    Without the cross term this is the paper's equation, in which the error is fresh each step.
    """
    weights = ca.reshape(uncertainty.curve_covariance, layout.CURVE_SIZE, layout.CURVE_SIZE)
    shared = functions @ weights
    residual = uncertainty.residual_variance * ca.fmax(2 * RESIDUAL_TIME_S / step_s, 1)
    friction = shared @ functions.T + ca.diag(residual)
    carried = a @ (cross @ functions.T) @ g.T
    total = a @ covariance @ a.T + g @ friction @ g.T + carried + carried.T
    total += disturbance(uncertainty, step_s, remaining_s)
    return symmetric(total), uncertainty.persistent * (a @ cross + g @ shared)
