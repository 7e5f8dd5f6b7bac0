"""The compiled SQP-RTI solver and its buffers."""

import ctypes
import weakref

import numpy as np

from fasnmpc_ros.errors import BuildError
from fasnmpc_ros.model.plan import INPUT_SIZE
from fasnmpc_ros.model.signals import STATE_SIZE
from fasnmpc_ros.mpc import layout
from fasnmpc_ros.mpc.library import controller_library
from fasnmpc_ros.mpc.parameters import Parameters
from fasnmpc_ros.native import call


class Solver:
    """Fill the inputs, call `iterate`, and read the plan from `states` and `inputs`."""

    def __init__(self, steps: int) -> None:
        self.steps = steps
        self._library = controller_library()
        self.parameters = given = Parameters()
        self.reference = np.zeros((steps + 1, layout.size(layout.REFERENCE)))
        self.stages = self.reference.view(layout.REFERENCE)[:, 0]  # the same, by column name
        self.start = np.zeros(STATE_SIZE)
        self.start_cross = np.zeros((STATE_SIZE, layout.CURVE_SIZE))
        self.states = np.zeros((steps + 1, STATE_SIZE))
        self.inputs = np.zeros((steps, INPUT_SIZE))
        self.covariances = np.zeros((steps + 1, STATE_SIZE, STATE_SIZE))  # [0] is an input
        self.std, self.lower, self.upper = np.zeros((3, steps, layout.CONSTRAINT_SIZE))
        self._buffers = call.pointer_table(
            given.flat_shared, given.flat_limits, given.flat_uncertainty, self.reference,
            self.start, self.start_cross, self.states, self.inputs, self.covariances,
            self.std, self.lower, self.upper,
            np.array(layout.SLACK_LINEAR), np.array(layout.SLACK_QUADRATIC),
        )  # fmt: skip
        self.tries_active_set = True  # before it turns to acados
        self.outcome = layout.Outcome.FAILED  # of the last iteration
        self._create()

    def shift(self) -> None:
        self._library.solver_shift(self._handle, self._buffers)

    def iterate(self, stochastic: bool) -> bool:
        """One SQP iteration from the present plan. After a failure the plan must be seeded."""
        arguments = self._handle, self._buffers, stochastic, self.tries_active_set
        self.outcome = layout.Outcome(self._library.solver_iterate(*arguments))
        if self.outcome is not layout.Outcome.FAILED:
            return True
        # acados's own reset does not clear a NaN from its memory.
        self._free()
        self._create()
        return False

    def _create(self) -> None:
        address = self._library.solver_create(self.steps)
        if not address:
            raise BuildError(f"acados could not create a solver with {self.steps} steps")
        self._handle = ctypes.c_void_p(address)
        self._free = weakref.finalize(self, self._library.solver_free, self._handle)
