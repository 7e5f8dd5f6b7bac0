"""The same OCP through acados's ordinary Python interface, in the place of our compiled step."""

import contextlib
import os
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.numpy_covariance import Stages, propagate
from fasnmpc_ros.model.signals import Array
from fasnmpc_ros.mpc import acados_install, generate
from fasnmpc_ros.mpc.solver import Solver

_GROUPS = "bu", "bx", "h"  # of bounds, three rows each
_WATCHED_STAGE = 8  # the controller holds the yaw rate against this one, to notice an oscillation


@contextlib.contextmanager
def output_to_stderr() -> Iterator[None]:
    """acados, make and the NLP solvers print from C, which would spoil --json."""
    sys.stdout.flush()
    saved = os.dup(1)
    os.dup2(2, 1)
    try:
        yield
    finally:
        sys.stdout.flush()
        os.dup2(saved, 1)
        os.close(saved)


def acados_solvers(problem: Any, count: int = 1) -> list[Any]:
    install = acados_install.find_acados()
    install.preload()
    kind = install.python_interface().AcadosOcpSolver
    with tempfile.TemporaryDirectory() as folder:
        keywords = acados_install.set_output(problem, Path(folder))
        solvers = [
            kind(problem, generate=k == 0, build=k == 0, verbose=False, **keywords)
            for k in range(count)
        ]
    for solver in solvers:
        solver.options_set("qp_mu0", float(generate.INITIAL_BARRIER))
    return solvers


class NominalSolver(Solver):
    """As frugal as that interface allows.

    The iterate stays inside acados, where the frame that moves with the car stands in for a shift.
    Bounds are sent only if they have changed, and only the plan's first step is read back.
    """

    def __init__(self, steps: int, acados: Any) -> None:
        super().__init__(steps)
        self.acados, self.expressions = acados, Stages(steps)
        self._sent = np.full((2, *self.lower.shape), np.inf)

    def shift(self) -> None:
        self.states[:-1] = self.states[1:]

    def iterate(self, stochastic: bool) -> bool:
        if np.isinf(self._sent).all():
            self.send_iterate()
        self.states[2:, 3:] = self.start[3:]  # the speed, on which some bounds depend
        solved = self.solve(np.zeros_like(self.std))
        self.inputs[0], self.states[0], self.states[1] = (
            self.acados.get(*key) for key in ((0, "u"), (0, "x"), (1, "x"))
        )
        watched = min(_WATCHED_STAGE, self.steps)
        self.states[watched] = self.acados.get(watched, "x")
        return solved

    def send_iterate(self) -> None:
        for k, state in enumerate(self.states):
            self.acados.set(k, "x", state)
        for k, control in enumerate(self.inputs):
            self.acados.set(k, "u", control)

    def solve(self, std: Array) -> bool:
        acados, bounds = self.acados, np.array(self.expressions.bounds(self, std))
        shared = np.broadcast_to(
            self.parameters.flat_shared, (self.steps + 1, len(self.parameters.flat_shared))
        )
        for k, parameters in enumerate(np.hstack((shared, self.reference))):
            acados.set(k, "p", parameters)
        bounds[:, 0, 3:] = self._sent[:, 0, 3:] = 0.0  # the first state is fixed
        changed = ~np.isclose(bounds, self._sent, rtol=0.01, atol=1e-4).reshape(2, -1, 3, 3).all(
            axis=3
        )
        for side, k, group in np.argwhere(changed).tolist():
            part = self._sent[side, k, 3 * group : 3 * group + 3] = bounds[
                side, k, 3 * group : 3 * group + 3
            ]
            acados.constraints_set(k, "lu"[side] + _GROUPS[group], part)
        acados.set(0, "lbx", self.start)
        acados.set(0, "ubx", self.start)
        return bool(acados.solve() == 0)


class ZoroSolver(NominalSolver):
    """Adds covariance and back-offs, for which it must read the whole plan and its Jacobians."""

    def iterate(self, stochastic: bool) -> bool:
        acados = self.acados
        std: Array = np.zeros_like(self.std)
        if np.isinf(self._sent).all():
            self.send_iterate()
        else:
            a, b = (
                np.array([acados.get_from_qp_in(k, name) for k in range(self.steps)])
                for name in "AB"
            )
            self.gains, self.covariances[:], std = propagate(self.expressions, self, a, b)
        solved = self.solve(std)
        self.states[:] = [acados.get(k, "x") for k in range(self.steps + 1)]
        self.inputs[:] = [acados.get(k, "u") for k in range(self.steps)]
        return solved
