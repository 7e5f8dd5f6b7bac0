"""Keeps the navigation's last steps, so that they can be taken again without a faulty signal."""

from collections import deque

from fasnmpc_ros.estimation.navigation.navigation import Navigation, Snapshot
from fasnmpc_ros.estimation.navigation.signals import Step
from fasnmpc_ros.model.faults import Sensor

_PAGE_STEPS, _PAGES = 20, 25  # five seconds

_Entry = tuple[Step, frozenset[Sensor]]  # with the signals that it did without


class RewindBuffer:
    """A fault takes a while to prove, and by then the filter has already believed the signal."""

    def __init__(self, navigation: Navigation) -> None:
        self._navigation = navigation
        self._pages: deque[tuple[Snapshot, list[_Entry]]] = deque(maxlen=_PAGES)
        self._room = 0  # on the last page

    def advance(self, step: Step) -> int:
        """As `Navigation.advance`."""
        if not self._room:
            self._pages.append((self._navigation.snapshot(), []))
            self._room = _PAGE_STEPS
        self._pages[-1][1].append((step, self._navigation.excluded))
        self._room -= 1
        return self._navigation.advance(step)

    def redo(self, since_s: float, excluded: frozenset[Sensor]) -> None:
        """What a step did without then, it does without again, even if that is back by now."""
        undone: list[_Entry] = []
        while self._pages and (not undone or undone[0][0].stamp_s > since_s):
            snapshot, steps = self._pages.pop()
            self._navigation.restore(snapshot)
            undone = steps + undone
        self._room = 0
        for step, then_excluded in undone:
            self._navigation.exclude(excluded | then_excluded)
            self.advance(step)
