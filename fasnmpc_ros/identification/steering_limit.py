"""Learns what holds the steering back: a gate of which nobody has told, or a slow actuator."""

import math

import numpy as np

from fasnmpc_ros.model.signals import Array

# The hypotheses, as pairs: gates, then nothing, then actuators with a share of the configured rate.
# Each gate is 1.3 times the one before, so the nearest is within 14 %. A rate is within about 17 %.
_GATES_MPS3 = 1.5, 1.9, 2.4, 3.1, 4.0, 5.2, 6.7, 8.6, 11.0, 14.0
_RATE_SHARES = 1.0, 0.73, 0.53, 0.37, 0.23
GATES_MPS3 = np.array((*_GATES_MPS3, *[np.inf] * len(_RATE_SHARES)))
RATE_SHARES = np.array((*[1.0] * len(_GATES_MPS3), *_RATE_SHARES))
UNGATED = np.isinf(GATES_MPS3)
_NOTHING = int(UNGATED.argmax())
# In natural logarithms of the odds.
_PRIOR = 2.0 * (np.arange(len(UNGATED)) != _NOTHING)  # fitted: one telling batch outweighs it
_ALLOWANCE = 0.9  # fitted: a limit that just binds gains so much on a lag between two of the bank
_MOST_EVIDENCE = 8.0  # statistical: what a few telling batches overturn
# Fitted on commands that come late now and then: of a limit that has only just been found.
_TRUSTED_FOR_S = 1.0


class SteeringLimit:
    """Plans keep within a limit, and so never show that it is wrong, as one late command can be.

    So a limit is relaxed step by step until it binds again, the sooner the weaker its evidence.
    """

    def __init__(self) -> None:
        self._against = np.zeros(len(GATES_MPS3))
        self.chosen = self._in_use = _NOTHING
        self._untested_s = 0.0
        self.values = math.inf, 1.0  # the gate's lateral jerk, and the share of the rate

    def weigh(self, evidence: Array) -> None:
        """Against each hypothesis."""
        telling = np.maximum(evidence - evidence.min() - _ALLOWANCE, 0.0)
        against = self._against + telling
        self._against = np.minimum(against - against.min(), _MOST_EVIDENCE)
        before, self.chosen = self.chosen, int(np.argmin(self._against + _PRIOR))
        if self.chosen != before or telling[_NOTHING] > telling[self.chosen]:
            self._use(self.chosen)

    def wait(self, span_s: float) -> None:
        if self._in_use == _NOTHING:
            return
        self._untested_s += span_s
        odds = self._against + _PRIOR
        if self._untested_s > _TRUSTED_FOR_S * math.exp(odds[_NOTHING] - odds[self.chosen]):
            self._use(self._in_use + (1 if self._in_use < _NOTHING else -1))

    def _use(self, index: int) -> None:
        self._in_use, self._untested_s = index, 0.0
        self.values = GATES_MPS3.item(index), RATE_SHARES.item(index)
