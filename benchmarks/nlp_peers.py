"""The nominal OCP through CasADi's NLP solvers, warm-started and solved to convergence."""

from typing import Any

import casadi as ca
import numpy as np

from benchmarks.numpy_covariance import Stages
from fasnmpc_ros.model.plan import INPUT_SIZE
from fasnmpc_ros.model.signals import STATE_SIZE as NX
from fasnmpc_ros.mpc import layout, ocp
from fasnmpc_ros.mpc.solver import Solver

NU, NC = INPUT_SIZE, layout.CONSTRAINT_SIZE
_WIDTH = NX + NU + NC  # a stage's variables: state, input, slacks
_ROWS = NX + 3 * NC  # its constraints: dynamics, both sides of the bounds, slacks not negative
_OPTIONS: dict[str, dict[str, Any]] = {
    "ipopt": {
        "ipopt": {
            "print_level": 0,
            "sb": "yes",
            "tol": 1e-3,
            "warm_start_init_point": "yes",
            "mu_init": 1e-4,
            "warm_start_bound_push": 1e-6,
            "warm_start_slack_bound_push": 1e-6,
            "warm_start_mult_bound_push": 1e-6,
        }
    },
    "fatrop": {
        "structure_detection": "auto",
        "fatrop": {
            "print_level": 0,
            "tol": 1e-3,
            "mu_init": 1e-4,
            "warm_start_init_point": True,
            "bound_push": 1e-6,
            "warm_start_mult_bound_push": 1e-6,
        },
    },
}


class NlpSolver(Solver):
    def __init__(self, steps: int, plugin: str) -> None:
        super().__init__(steps)
        self._stages, self.failures = Stages(steps), 0
        (shared, p), start = ocp.symbols("p", layout.SHARED), ca.SX.sym("start", NX)
        points = [ocp.symbols("r", layout.REFERENCE) for _ in range(steps + 1)]
        w = ca.SX.sym("w", steps * _WIDTH + NX)
        cost, rows = ca.sumsqr(ocp.terminal_residuals(w[-NX:], p, points[-1][1])) / 2, []
        for k, (_, reference) in enumerate(points[:-1]):
            x, u, slack, later = ca.vertsplit(
                w[k * _WIDTH : (k + 1) * _WIDTH + NX], [0, NX, NX + NU, _WIDTH, _WIDTH + NX]
            )
            cost += ca.sumsqr(ocp.residuals(x, u, p, reference)) / 2
            cost += (
                ca.dot(layout.SLACK_LINEAR, slack) + ca.dot(layout.SLACK_QUADRATIC, slack**2) / 2
            )
            value = ocp.constrained(x, u, p, reference)
            rows += [later - ocp.dynamics(x, u, p, reference), value + slack, value - slack, slack]
            if k == 0:
                rows.append(x - start)
        equality = np.insert(np.tile(np.arange(_ROWS) < NX, steps), _ROWS, [True] * NX).tolist()
        problem = {
            "x": w,
            "f": cost,
            "g": ca.vertcat(*rows),
            "p": ca.vertcat(shared, start, *(flat for flat, _ in points)),
        }
        options = {
            "print_time": False,
            "equality": equality,
            "oracle_options": {"cse": True},
            **_OPTIONS[plugin],
        }
        self._solver = ca.nlpsol(plugin, plugin, problem, options)
        self._multipliers = np.zeros(len(equality))

    def iterate(self, stochastic: bool) -> bool:
        steps, (lower, upper) = self.steps, self._stages.bounds(self, np.zeros_like(self.std))
        zeros, free = np.zeros((steps, NC)), np.full((steps, NC), np.inf)
        low, high = (
            np.insert(np.hstack((zeros[:, :NX], *sides)).ravel(), _ROWS, np.zeros(NX))
            for sides in ((lower, -free, zeros), (free, upper, free))
        )
        self.states[0] = self.start
        answer = self._solver(
            x0=np.append(np.hstack((self.states[:-1], self.inputs, zeros)), self.states[-1]),
            p=np.concatenate((self.parameters.flat_shared, self.start, self.reference.ravel())),
            lbg=low, ubg=high, lam_g0=self._multipliers,
        )  # fmt: skip
        w, self._multipliers = answer["x"].full().ravel(), answer["lam_g"].full().ravel()
        self._multipliers[_ROWS + NX : -_ROWS] = self._multipliers[2 * _ROWS + NX :]
        stages = w[:-NX].reshape(steps, _WIDTH)
        self.states[:-1], self.states[-1], self.inputs[:] = (
            stages[:, :NX],
            w[-NX:],
            stages[:, NX : NX + NU],
        )
        self.failures += not self._solver.stats()["success"]
        return True
