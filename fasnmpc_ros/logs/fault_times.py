"""When each sensor fault of a replay began, and how long it lasted in all."""

from collections.abc import Iterable
from dataclasses import dataclass

from fasnmpc_ros.model.signals import State

_LONGEST_STEP_S = 0.25


@dataclass
class _Times:
    first_s: float
    last_s: float
    total_s: float = 0.0


class FaultTimes:
    """A fault may come and go between two looks at the estimator's problems."""

    def __init__(self) -> None:
        self._times: dict[str, _Times] = {}

    def add(self, state: State) -> None:
        for fault in state.faults:
            times = self._times.setdefault(fault.text, _Times(state.stamp_s, state.stamp_s))
            if 0 < state.stamp_s - times.last_s < _LONGEST_STEP_S:
                times.total_s += state.stamp_s - times.last_s
            times.last_s = state.stamp_s

    def others(self, problems: Iterable[str]) -> list[str]:
        """The problems that are no sensor faults."""
        return [text for text in problems if text not in self._times]

    def timed(self) -> list[str]:
        return [
            f"{text} (first at t = {times.first_s:.1f} s, {times.total_s:.1f} s in all)"
            for text, times in self._times.items()
        ]
