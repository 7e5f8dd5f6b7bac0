"""Gains, covariances and back-offs in a numpy loop: a peer in speed, and the tests' reference."""

import casadi as ca
import numpy as np

from fasnmpc_ros.model.plan import INPUT_SIZE, STEERING_RATE
from fasnmpc_ros.model.signals import STATE_SIZE, STEERING, VX, VY, Array
from fasnmpc_ros.mpc import covariance, layout, ocp
from fasnmpc_ros.mpc.solver import Solver


class Stages:
    """The OCP's expressions, evaluated for all stages in one CasADi call."""

    def __init__(self, steps: int) -> None:
        x, u, error = (
            ca.SX.sym("x", STATE_SIZE),
            ca.SX.sym("u", INPUT_SIZE),
            ca.SX.sym("e", 2),
        )
        (shared, p), (point, reference) = (
            ocp.symbols("p", layout.SHARED),
            ocp.symbols("r", layout.REFERENCE),
        )
        (limits_in, limits), std = (
            ocp.symbols("l", layout.LIMITS),
            ca.SX.sym("std", layout.CONSTRAINT_SIZE),
        )
        both = ca.vertcat(x, u)
        outputs = [
            ca.jacobian(ocp.planned_rates(x, u, p, reference, error)(x), error),
            ocp.curve_functions(x, p),
            ca.jacobian(ocp.residuals(x, u, p, reference), both),
            ca.jacobian(ocp.constrained(x, u, p, reference), both),
        ]
        self._steps = steps
        self._terms = ca.Function("terms", [x, u, shared, point], outputs).map(steps)
        terminal = ca.jacobian(ocp.terminal_residuals(x, p, reference), x)
        self._terminal = ca.Function("terminal", [x, shared, point], [terminal.T @ terminal])
        bounds = ocp.bounds(x, p, reference, limits, std)
        self._bounds = ca.Function("bounds", [x, shared, point, limits_in, std], bounds).map(steps)

    def terms(self, s: Solver) -> list[Array]:
        wide = self._terms(
            s.states[:-1].T, s.inputs.T, s.parameters.flat_shared, s.reference[:-1].T
        )
        return [np.stack(np.hsplit(matrix.full(), self._steps)) for matrix in wide]

    def terminal_cost(self, s: Solver) -> Array:
        return np.array(self._terminal(s.states[-1], s.parameters.flat_shared, s.reference[-1]))

    def bounds(self, s: Solver, std: Array) -> list[Array]:
        sides = self._bounds(
            s.states[:-1].T,
            s.parameters.flat_shared,
            s.reference[:-1].T,
            s.parameters.flat_limits,
            std.T,
        )
        return [np.ascontiguousarray(side.full().T) for side in sides]


def disturbances(solver: Solver, a: Array) -> Array:
    """For each step, the covariance from unmodelled forces, revised plans and wrong delays."""
    given, step_s = solver.parameters.uncertainty, float(solver.parameters.shared["step_s"])
    fading = np.exp(-solver.stages["remaining_s"][:-1, None] / covariance.REVISION_TIME_S)
    variances = np.zeros((len(a), STATE_SIZE))
    variances[:, VX:STEERING] = given["disturbance"] ** 2
    variances[:, VY:STEERING] += (given["revision"] * fading) ** 2
    late = a[:, :, STEERING] * solver.inputs[:, STEERING_RATE, None]
    late[:, STEERING] = 0.0
    lateness = given["delay_variance"] * 2 * covariance.DELAY_ERROR_TIME_S / step_s
    white = step_s * variances[:, None] * np.eye(STATE_SIZE)
    return np.asarray(white + lateness * late[:, None] * late[:, :, None])


def propagate(stages: Stages, solver: Solver, a: Array, b: Array) -> tuple[Array, Array, Array]:
    """Along the plan: feedback gains, state covariances, and the constraints' deviations."""
    push, functions, cost, constraints = stages.terms(solver)
    n, step_s, given = (
        STATE_SIZE,
        float(solver.parameters.shared["step_s"]),
        solver.parameters.uncertainty,
    )
    gains, cost_to_go = np.empty((len(a), INPUT_SIZE, n)), stages.terminal_cost(solver)
    hessians, dynamics = cost.transpose(0, 2, 1) @ cost, np.concatenate((a, b), axis=2)
    for k in reversed(range(len(a))):
        h = hessians[k] + dynamics[k].T @ cost_to_go @ dynamics[k]
        gains[k] = -np.linalg.solve(h[n:, n:], h[n:, :n])
        cost_to_go = h[:n, :n] + h[:n, n:] @ gains[k]
    closed, g = a + b @ gains, step_s / 2 * (push + a @ push)
    weights = given["curve_covariance"].reshape(layout.CURVE_SIZE, -1)
    residual = given["residual_variance"] * max(2 * covariance.RESIDUAL_TIME_S / step_s, 1)
    effect = g @ functions
    fresh = (
        effect @ weights @ effect.transpose(0, 2, 1)
        + (g * residual) @ g.transpose(0, 2, 1)
        + disturbances(solver, a)
    )
    error = given["persistent"] * solver.covariances[0]
    fresh += a @ error @ a.transpose(0, 2, 1) - closed @ error @ closed.transpose(0, 2, 1)
    covariances, cross = [solver.covariances[0].copy()], solver.start_cross
    for k in range(len(a)):
        carried = closed[k] @ cross @ effect[k].T
        covariances.append(
            closed[k] @ covariances[k] @ closed[k].T + fresh[k] + carried + carried.T
        )
        cross = given["persistent"] * (closed[k] @ cross + effect[k] @ weights)
    rows = constraints[:, :, :n] + constraints[:, :, n:] @ gains
    variance = np.einsum("kij,kjl,kil->ki", rows, np.array(covariances[:-1]), rows)
    variance[:, :INPUT_SIZE] -= np.einsum("kij,jl,kil->ki", gains, error, gains)
    return gains, np.array(covariances), np.sqrt(variance.clip(0))
