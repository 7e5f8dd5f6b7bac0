"""Writes the controller's C code into the working folder. `library.py` runs it once."""

import shutil
from pathlib import Path
from typing import Any

import casadi as ca
import numpy as np

from fasnmpc_ros.model.integration import rk4
from fasnmpc_ros.model.plan import INPUT_SIZE, STEERING_RATE
from fasnmpc_ros.model.signals import STATE_SIZE
from fasnmpc_ros.mpc import acados_install, covariance, layout, ocp
from fasnmpc_ros.native import codegen

NX, NU = STATE_SIZE, INPUT_SIZE
# Every stage of an RTI step is damped a little; this stops chatter between bounds on snow.
LEVENBERG_MARQUARDT = 0.1
# Starting the interior-point method near the slack costs halves its iterations.
INITIAL_BARRIER = 30


def acados_problem(steps: int) -> Any:
    """The nominal OCP. Weights and references are parameters, and bounds are set at run time."""
    problem = acados_install.find_acados().python_interface().AcadosOcp()
    x, u = ca.SX.sym("x", NX), ca.SX.sym("u", NU)
    shared, p = ocp.symbols("shared", layout.SHARED)
    point, reference = ocp.symbols("reference", layout.REFERENCE)
    model = problem.model
    model.name, model.x, model.u, model.p = "tracker", x, u, ca.vertcat(shared, point)
    model.disc_dyn_expr = ca.cse(ocp.dynamics(x, u, p, reference))
    model.cost_y_expr = ocp.residuals(x, u, p, reference)
    model.cost_y_expr_e = ocp.state_residuals(x, p, reference)
    model.con_h_expr = ocp.path_constraints(x, p, reference)
    problem.parameter_values = np.ones(model.p.numel())

    cost, limits = problem.cost, problem.constraints
    cost.cost_type = cost.cost_type_e = "NONLINEAR_LS"
    cost.W, cost.W_e = np.eye(model.cost_y_expr.numel()), np.eye(model.cost_y_expr_e.numel())
    cost.yref, cost.yref_e = np.zeros(len(cost.W)), np.zeros(len(cost.W_e))
    cost.zl = cost.zu = np.array(layout.SLACK_LINEAR)
    cost.Zl = cost.Zu = np.array(layout.SLACK_QUADRATIC)
    limits.x0 = np.zeros(NX)
    limits.idxbu, limits.idxbx = np.arange(NU), np.array(layout.BOXED_STATES)
    limits.lbu = limits.lbx = limits.lh = np.full(3, -100.0)
    limits.ubu = limits.ubx = limits.uh = np.full(3, 100.0)
    limits.idxsbu = limits.idxsbx = limits.idxsh = np.arange(3)

    acados_install.set_first_stage_slacks(problem, NU)
    acados_install.set_horizon(problem, steps)
    options = problem.solver_options
    options.integrator_type, options.nlp_solver_type = "DISCRETE", "SQP_RTI"
    options.hessian_approx, options.levenberg_marquardt = "GAUSS_NEWTON", LEVENBERG_MARQUARDT
    options.qp_solver, options.qp_solver_iter_max = "PARTIAL_CONDENSING_HPIPM", 50
    options.hpipm_mode = "SPEED_ABS"
    options.qp_solver_tol_stat = options.qp_solver_tol_eq = options.qp_solver_tol_ineq = 1e-3
    options.qp_solver_tol_comp = 1e-3
    return problem


def stage_functions() -> list[ca.Function]:
    """What `step.c` and the delay predictor evaluate around the solver."""
    x, u = ca.SX.sym("x", NX), ca.SX.sym("u", NU)
    shared, p = ocp.symbols("shared", layout.SHARED)
    point, reference = ocp.symbols("reference", layout.REFERENCE)
    limits_in, limits = ocp.symbols("limits", layout.LIMITS)
    uncertainty_in, uncertainty = ocp.symbols("uncertainty", layout.UNCERTAINTY)
    error, std = ca.SX.sym("error", 2), ca.SX.sym("std", layout.CONSTRAINT_SIZE)

    def jacobians(expression: Any, *variables: Any) -> list[Any]:
        whole = ca.substitute(
            ca.jacobian(expression, ca.vertcat(*variables)), error, ca.SX.zeros(2)
        )
        return list(ca.horzsplit(whole, np.cumsum([0, *(v.numel() for v in variables)]).tolist()))

    a_in, b_in = ca.SX.sym("a", NX * NX), ca.SX.sym("b", NX * NU)
    # Entries that are zero whatever the state are dropped, which halves the products.
    a, b = (
        ca.project(ca.reshape(flat, pattern.shape), ca.sparsify(pattern).sparsity())
        for flat, pattern in zip(
            (a_in, b_in), jacobians(ocp.dynamics(x, u, p, reference), x, u), strict=True
        )
    )
    gain_in, gain = codegen.matrix("gain", NU, NX)
    square_in, square = codegen.matrix("square", NX, NX)
    cross_in, cross = codegen.matrix("cross", NX, layout.CURVE_SIZE)

    # The trapezoidal rule for what an error in the friction, held over a step, does to the state.
    push = ca.jacobian(ocp.planned_rates(x, u, p, reference, error)(x), error)
    g = p.step_s / 2 * (push + a @ push)
    functions = ocp.curve_functions(x, p)
    terminal = ca.jacobian(ocp.state_residuals(x, p, reference), x)
    jx, ju = jacobians(ocp.residuals(x, u, p, reference), x, u)
    cx, cu = jacobians(ocp.constrained(x, u, p, reference), x, u)
    closed = cx + cu @ gain
    error_in, start_error = codegen.matrix("start", NX, NX)
    variances = ca.sum2((closed @ square) * closed)
    # The inputs answer the estimate, and not its error.
    variances[:NU] -= uncertainty.persistent * ca.sum2((gain @ start_error) * gain)
    deviations = ca.sqrt(ca.fmax(variances, 0))
    held_in, held = ocp.symbols("held", layout.HELD)
    later = rk4(lambda state: ocp.held_rates(state, held, p, error), x, held.step_s)
    open_a, open_g = jacobians(later, x, error)
    next_square, next_cross = covariance.spread(
        a + b @ gain, g, functions, square, cross, uncertainty, p.step_s, reference.remaining_s
    )
    next_square += covariance.mistiming(a, u[STEERING_RATE], uncertainty, p.step_s)
    next_square += uncertainty.persistent * covariance.unseen(a, b, gain, start_error)
    stage, moments = [x, u, shared, point], [uncertainty_in, square_in, cross_in]
    define = codegen.function
    return [
        define("next_state", stage, [ocp.dynamics(x, u, p, reference)]),
        define("terminal_cost", [x, shared, point], [terminal.T @ terminal]),
        define(
            "feedback",
            [*stage, a_in, b_in, square_in],
            covariance.feedback(a, b, jx, ju, square),
        ),
        define(
            "spread",
            [*stage, a_in, b_in, gain_in, *moments, error_in],
            [deviations, next_square, next_cross],
        ),
        define(
            "bounds", [x, shared, point, limits_in, std], ocp.bounds(x, p, reference, limits, std)
        ),
        define(
            "predict",
            [x, held_in, shared, *moments],
            [
                ca.substitute(later, error, ca.SX.zeros(2)),
                *covariance.spread(
                    open_a, open_g, functions, square, cross, uncertainty, held.step_s
                ),
            ],
        ),
    ]


def main() -> None:
    problem, folder = acados_problem(steps=40), Path("acados").resolve()
    keywords = acados_install.set_output(problem, folder)
    acados_install.find_acados().python_interface().AcadosOcpSolver.generate(problem, **keywords)
    for source in [*folder.glob("tracker_*/*.c"), *folder.glob("acados_solver_tracker.[ch]")]:
        # Gauss-Newton never calls the dynamics' Hessian, which is half of all the code.
        if not source.name.endswith("jac_hess.c"):
            shutil.move(source, source.name)
    sizes = {
        "NX": NX, "NU": NU, "NC": layout.CONSTRAINT_SIZE, "NCURVE": layout.CURVE_SIZE,
        "NSHARED": layout.size(layout.SHARED), "NREFERENCE": layout.size(layout.REFERENCE),
        "OFFSET_ROW": layout.OFFSET_ROW, "INITIAL_BARRIER": INITIAL_BARRIER,
    }  # fmt: skip
    codegen.write(stage_functions(), sizes)


if __name__ == "__main__":
    main()
