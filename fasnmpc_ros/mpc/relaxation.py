"""Keeps one iteration per cycle from flipping between two plans.

Where the path cannot be followed, the plan lies on the flat of the tire curve. A linearisation
there overshoots, the next one overshoots back, and the steering saws at its full rate while grip
goes unused. So while the plan flips, it takes only a part of each step.
"""

import numpy as np

from fasnmpc_ros.model.plan import STEERING_RATE
from fasnmpc_ros.mpc.solver import Solver

# Two steps are a flip if they oppose by this share of the steering's rate limit, as an RMS.
_FLIP_SHARE = 0.1
_SHORT_STEP, _REGAINED_PER_CYCLE = 0.4, 0.01


class Relaxation:
    """Call `before` and `after` around each iteration from a warm start."""

    def __init__(self, solver: Solver) -> None:
        self._solver = solver
        self._states = np.zeros_like(solver.states)
        self._inputs = np.zeros_like(solver.inputs)
        self._last_radps = np.zeros(solver.steps)
        self._flipped = False
        self._share = 1.0

    def restart(self) -> None:
        self._last_radps[:] = 0.0
        self._share = 1.0

    def before(self) -> None:
        self._states[:] = self._solver.states
        self._inputs[:] = self._solver.inputs

    def after(self, max_rate_radps: float) -> None:
        states, inputs = self._solver.states, self._solver.inputs
        step_radps = inputs[:, STEERING_RATE] - self._inputs[:, STEERING_RATE]
        agreement = step_radps[:-1] @ self._last_radps[1:] / (len(step_radps) - 1)
        flipped = float(agreement) < -((_FLIP_SHARE * max_rate_radps) ** 2)
        # A single flip is news, such as a new surface, and must be answered in full.
        if flipped and (self._flipped or self._share < 1):
            self._share = _SHORT_STEP
        else:
            self._share = min(self._share + _REGAINED_PER_CYCLE, 1.0)
        self._last_radps, self._flipped = step_radps, flipped
        if self._share < 1:
            states[1:] += (1 - self._share) * (self._states[1:] - states[1:])
            inputs += (1 - self._share) * (self._inputs - inputs)
