"""acados's own zero-order robust update (zoRO), which it generates in C, as a peer."""

import ctypes
from pathlib import Path
from typing import Any

import casadi as ca
import numpy as np

from benchmarks.acados_peers import NominalSolver, ZoroSolver, acados_solvers
from fasnmpc_ros.model.plan import INPUT_SIZE
from fasnmpc_ros.model.signals import STATE_SIZE
from fasnmpc_ros.mpc import acados_install, generate, layout, ocp
from fasnmpc_ros.mpc.library import controller_library
from fasnmpc_ros.native import cache, call

_FILE = "custom_update_function"


class CompiledZoroSolver(NominalSolver):
    """It has less to do than we have, which is to its advantage.

    Its gain and its noise are constants, taken from a `sample` that has run. It tightens only the
    corridor and the slip angles. It uses the last QP's Jacobians, so acados is called only once.
    A loop in C hands it the parameters and bounds of all stages, as our own step does.
    """

    def __init__(self, sample: ZoroSolver) -> None:
        super().__init__(sample.steps, *acados_solvers(_problem(sample)))
        acados, given = self.acados, self.parameters
        handles = acados.capsule, acados.nlp_config, acados.nlp_dims, acados.nlp_in, acados.nlp_out
        functions = [
            acados.shared_lib[f"{acados.model_name}_acados_{name}"]
            for name in ("update_params", "custom_update", "solve")
        ]
        arrays = call.pointer_table(
            given.flat_shared, given.flat_limits, self.reference, self.start, self.covariances,
            self.states, self.inputs,
        )  # fmt: skip
        members = *handles, *functions, controller_library().bounds, *arrays
        addresses = [ctypes.cast(member, ctypes.c_void_p) for member in members]
        self._peer = (ctypes.c_void_p * len(addresses))(*addresses)
        self._step, self._seeded = _step_library().zoro_step, False

    def iterate(self, stochastic: bool) -> bool:
        if not self._seeded:
            self.send_iterate()
            self._seeded = True
        return bool(self._step(self._peer, self.steps) == 0)


def _step_library() -> ctypes.CDLL:
    install = acados_install.find_acados()
    sizes = {
        "NX": STATE_SIZE, "NU": INPUT_SIZE, "NC": layout.CONSTRAINT_SIZE,
        "NSHARED": layout.size(layout.SHARED), "NREFERENCE": layout.size(layout.REFERENCE),
    }  # fmt: skip
    flags = [*(f"-D{name}={size}" for name, size in sizes.items()), *install.compiler_flags()]
    sources = str(Path(__file__).with_name("zoro_step.c")), "mpc/acados_bounds.h"
    return call.load(cache.library("zoro", [], sources, flags, install.identity()))


def _problem(sample: ZoroSolver) -> Any:
    problem, limits = generate.acados_problem(sample.steps), sample.parameters.limits
    model = problem.model
    model.name = "tracker_zoro"
    # The update tightens constant bounds, so the offset is taken from the corridor's middle.
    flat, reference = ocp.symbols("reference", layout.REFERENCE)
    middle_m = ca.substitute(
        (reference.left_m - reference.right_m) / 2, flat, model.p[-flat.numel() :]
    )
    model.con_h_expr[0] -= middle_m
    half_width_m = np.mean(sample.stages["left_m"] + sample.stages["right_m"]) / 2
    problem.constraints.uh = np.array((half_width_m, *[limits["slip_angle_rad"]] * 2))
    problem.constraints.lh = -problem.constraints.uh
    install = acados_install.find_acados()
    interface = install.python_interface()
    description = interface.ZoroDescription(
        backoff_scaling_gamma=float(limits["sigmas"]),
        fdbk_K_mat=-sample.gains[0],  # it subtracts the feedback
        P0_mat=sample.covariances[0].copy(),
        W_mat=np.diag(np.abs(np.diagonal(sample.covariances[1] - sample.covariances[0]))),
        idx_lh_t=[0, 1, 2],
        idx_uh_t=[0, 1, 2],
    )
    # The wheel's acados wants it processed, and later ones do that themselves.
    process = interface.process_zoro_description if install.bundled else lambda given: given
    problem.zoro_description = process(description)
    options = problem.solver_options
    options.custom_update_filename = f"{_FILE}.c"
    options.custom_update_header_filename = f"{_FILE}.h"
    options.custom_update_copy = False
    options.custom_templates = [
        (f"{_FILE}_zoro_template.in.{end}", f"{_FILE}.{end}") for end in "ch"
    ]
    return problem
