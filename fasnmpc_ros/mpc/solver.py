"""The compiled SQP-RTI solver and its buffers."""

import ctypes
import functools
import weakref

import numpy as np

from fasnmpc_ros.errors import BuildError
from fasnmpc_ros.model.signals import STATE_SIZE
from fasnmpc_ros.mpc import layout
from fasnmpc_ros.mpc.acados_install import find_acados
from fasnmpc_ros.native import cache, call

_SOURCES = (
    "mpc/step.c", "mpc/generate.py", "mpc/ocp.py", "mpc/layout.py",
    "mpc/curve.py", "mpc/acados_install.py", "model/vehicle.py", "model/integration.py",
)  # fmt: skip


@functools.cache
def controller_library() -> ctypes.CDLL:
    """One build serves every vehicle, tire, weight and horizon."""
    acados = find_acados()
    flags = ["-Iacados", *acados.compiler_flags()]
    generator = ["fasnmpc_ros.mpc.generate"]
    path = cache.library("solver", generator, _SOURCES, flags, acados.identity())
    acados.preload()
    library = call.load(path)
    library.solver_create.restype = ctypes.c_void_p
    return library


class Solver:
    """Fill the inputs, call `iterate`, and read the plan from `states` and `inputs`."""

    def __init__(self, steps: int) -> None:
        self.steps = steps
        self.library = controller_library()
        self.flat_shared, self.shared = layout.record(layout.SHARED)
        self.flat_limits, self.limits = layout.record(layout.LIMITS)
        self.flat_uncertainty, self.uncertainty = layout.record(layout.UNCERTAINTY)
        self.reference = np.zeros((steps + 1, layout.size(layout.REFERENCE)))
        self.start = np.zeros(STATE_SIZE)
        self.start_cross = np.zeros((STATE_SIZE, layout.CURVE_SIZE))
        self.states = np.zeros((steps + 1, STATE_SIZE))
        self.inputs = np.zeros((steps, layout.INPUT_SIZE))
        self.covariances = np.zeros((steps + 1, STATE_SIZE, STATE_SIZE))  # [0] is an input
        self.std, self.lower, self.upper = np.zeros((3, steps, layout.CONSTRAINT_SIZE))
        self._buffers = call.pointer_table(
            self.flat_shared, self.flat_limits, self.flat_uncertainty, self.reference,
            self.start, self.start_cross, self.states, self.inputs, self.covariances,
            self.std, self.lower, self.upper,
        )  # fmt: skip
        self._create()

    def shift(self) -> None:
        self.library.solver_shift(self._handle, self._buffers)

    def iterate(self, stochastic: bool) -> bool:
        """One SQP iteration from the present plan. After a failure the plan must be seeded."""
        if self.library.solver_iterate(self._handle, self._buffers, stochastic) == 0:
            return True
        # acados's own reset does not clear a NaN from its memory.
        self._free()
        self._create()
        return False

    def _create(self) -> None:
        address = self.library.solver_create(self.steps)
        if not address:
            raise BuildError(f"acados could not create a solver with {self.steps} steps")
        self._handle = ctypes.c_void_p(address)
        self._free = weakref.finalize(self, self.library.solver_free, self._handle)
