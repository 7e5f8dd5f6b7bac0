"""Writes the controller's C code into the working folder. `library.py` runs it once."""

import shutil
from pathlib import Path
from typing import Any

import casadi as ca
import numpy as np

from fasnmpc_ros.mpc import acados_install, layout, ocp
from fasnmpc_ros.mpc.qp import LEVENBERG_MARQUARDT
from fasnmpc_ros.mpc.stages import NU, NX, StageFunctions
from fasnmpc_ros.native import codegen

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
    model.cost_y_expr_e = ocp.terminal_residuals(x, p, reference)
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


def main() -> None:
    problem, folder = acados_problem(steps=40), Path("acados").resolve()
    keywords = acados_install.set_output(problem, folder)
    acados_install.find_acados().python_interface().AcadosOcpSolver.generate(problem, **keywords)
    for source in [*folder.glob("tracker_*/*.c"), *folder.glob("acados_solver_tracker.[ch]")]:
        # Gauss-Newton never calls the dynamics' Hessian, which is half of all the code.
        if not source.name.endswith("jac_hess.c"):
            shutil.move(source, source.name)
    functions = {function.name(): function for function in StageFunctions().all()}
    sizes = {
        "NX": NX, "NU": NU, "NC": layout.CONSTRAINT_SIZE, "NCURVE": layout.CURVE_SIZE,
        "NSHARED": layout.size(layout.SHARED), "NREFERENCE": layout.size(layout.REFERENCE),
        "OFFSET_ROW": layout.OFFSET_ROW, "INITIAL_BARRIER": INITIAL_BARRIER,
        "NLINEARISED": functions["linearise"].numel_out(), "NTOGO": NX * NX + NX,
        **{outcome.name: outcome.value for outcome in layout.Outcome},
    }  # fmt: skip
    codegen.write(functions.values(), sizes)


if __name__ == "__main__":
    main()
