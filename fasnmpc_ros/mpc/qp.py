"""A stage of the QP that one iteration solves, and its Riccati sweep, as CasADi expressions."""

from typing import Any, NamedTuple

import casadi as ca

from fasnmpc_ros.model.plan import INPUT_SIZE
from fasnmpc_ros.model.signals import STATE_SIZE
from fasnmpc_ros.mpc import ocp
from fasnmpc_ros.native.codegen import symmetric

# Every stage of an RTI step is damped a little; this stops chatter between bounds on snow.
LEVENBERG_MARQUARDT = 0.1
STATES, INPUTS = slice(STATE_SIZE), slice(STATE_SIZE, STATE_SIZE + INPUT_SIZE)


class Linearised(NamedTuple):
    """Derivatives are by the state and then the input."""

    dynamics: Any
    gap: Any  # from the plan's next state to where this stage leads
    hessian: Any  # of the cost, by Gauss-Newton
    gradient: Any
    constraints: Any
    values: Any  # of those
    friction: Any  # what an error in each axle's friction adds to the state's derivative
    curve: Any  # turns curve weights into that friction


class ToGo(NamedTuple):
    """The cost from a stage on, as a function of the change of its state."""

    hessian: Any
    gradient: Any


def linearised(x: Any, u: Any, p: Any, reference: Any, planned_next: Any) -> Linearised:
    both, error = ca.vertcat(x, u), ca.SX.sym("error", 2)
    later = ocp.dynamics(x, u, p, reference)
    residuals = ocp.residuals(x, u, p, reference)
    slopes = ca.jacobian(residuals, both)
    values = ocp.constrained(x, u, p, reference)
    return Linearised(
        dynamics=ca.jacobian(later, both),
        gap=later - planned_next,
        hessian=symmetric(slopes.T @ slopes),
        gradient=slopes.T @ residuals,
        constraints=ca.jacobian(values, both),
        values=values,
        friction=ca.jacobian(ocp.planned_rates(x, u, p, reference, error)(x), error),
        curve=ocp.curve_functions(x, p),
    )


def terminal(x: Any, p: Any, reference: Any, damping: float) -> ToGo:
    residuals = ocp.terminal_residuals(x, p, reference)
    slopes = ca.jacobian(residuals, x)
    hessian = slopes.T @ slopes + damping * ca.SX.eye(STATE_SIZE)
    return ToGo(symmetric(ca.densify(hessian)), slopes.T @ residuals)


def backward(stage: Linearised, weight: Any, pull: Any, later: ToGo) -> tuple[Any, Any, ToGo]:
    """The best input's gain and offset, if a constraint's cost has slope weight * value + pull."""
    rows = stage.constraints
    hessian = stage.hessian + rows.T @ ca.diag(weight) @ rows
    hessian += LEVENBERG_MARQUARDT * ca.SX.eye(hessian.size1())
    gradient = stage.gradient + rows.T @ (weight * stage.values + pull)
    gradient += stage.dynamics.T @ (later.hessian @ stage.gap + later.gradient)
    return riccati(hessian + stage.dynamics.T @ (later.hessian @ stage.dynamics), gradient)


def riccati(hessian: Any, gradient: Any) -> tuple[Any, Any, ToGo]:
    """Minimise over the input."""
    hessian = symmetric(hessian)
    coupling = hessian[INPUTS, STATES]
    factors = ca.ldl(ca.densify(hessian[INPUTS, INPUTS]), False)
    answer = -ca.ldl_solve(ca.densify(ca.horzcat(coupling, gradient[INPUTS])), *factors)
    gain, push = answer[:, STATES], answer[:, -1]
    to_go = ToGo(
        symmetric(hessian[STATES, STATES] + coupling.T @ gain), gradient[STATES] + coupling.T @ push
    )
    return gain, push, to_go


def forward(stage: Linearised, gain: Any, push: Any, dx: Any) -> tuple[Any, Any, Any]:
    """The input's change, the constraints' values, and the next state's change."""
    du = gain @ dx + push
    both = ca.vertcat(dx, du)
    return du, stage.values + stage.constraints @ both, stage.dynamics @ both + stage.gap
