"""Keeps to one publisher of a topic. Two sensors in turn make a signal that neither saw."""

import math
from collections.abc import Hashable

_SILENT_PERIODS = 3
_LEAST_SILENCE_S = 0.1  # a third of the default controller.input_timeout_s
_NAMED_FOR_S = 3.0  # several diagnostics


class FirstSender:
    """The first that is heard stays in use until it falls silent."""

    def __init__(self) -> None:
        self.sender: Hashable = None
        self._heard_s = -math.inf
        self._period_s = 0.0
        self._passed_over = 0  # messages of others since its last one
        self._contested_s = -math.inf

    def admits(self, sender: Hashable, now_s: float) -> bool:
        silent_s = now_s - self._heard_s
        if sender == self.sender:
            if self._passed_over:
                self._contested_s = now_s
            self._period_s = silent_s if silent_s < _NAMED_FOR_S else 0.0
        elif self.sender is not None:
            self._passed_over += 1
            # One message proves nothing: this process may have been held up, and both be waiting.
            limit_s = max(_SILENT_PERIODS * self._period_s, _LEAST_SILENCE_S)
            if self._passed_over == 1 or silent_s < limit_s:
                return False
        self.sender = sender
        self._heard_s = now_s
        self._passed_over = 0
        return True

    def contested(self, now_s: float) -> bool:
        """Whether two have lately sent in turn. A driver that was restarted is no such case."""
        return now_s - self._contested_s < _NAMED_FOR_S
