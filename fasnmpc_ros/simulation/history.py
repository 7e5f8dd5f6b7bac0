"""What happened in a run, kept for plots and checks."""

import math
from dataclasses import dataclass, field
from typing import Any

from fasnmpc_ros.model.friction import Friction
from fasnmpc_ros.model.plan import Plan
from fasnmpc_ros.model.signals import Array, Command

REPORT_ENTRIES = 10_000  # several to each pixel of a plot


class Thinning:
    """Keeps lists within a length, and their entries evenly spread over however many came."""

    def __init__(self, most_entries: float = math.inf) -> None:
        self.most_entries = most_entries
        self._every = 1
        self._offered = 0

    def append(self, *pairs: tuple[list[Any], Any]) -> None:
        """Each list, which are all equally long, with its new entry."""
        self._offered += 1
        if (self._offered - 1) % self._every:
            return
        for entries, entry in pairs:
            entries.append(entry)
        if len(pairs[0][0]) > self.most_entries:
            self._every *= 2
            for entries, _ in pairs:
                del entries[1::2]


@dataclass
class History:
    """One entry per control cycle in each list, unless it is thinned."""

    time_s: list[float] = field(default_factory=list)
    states: list[Array] = field(default_factory=list)  # true
    true_friction: list[Friction] = field(default_factory=list)
    friction: list[Friction] = field(default_factory=list)  # as the controller saw it
    commands: list[Command] = field(default_factory=list)
    step_s: list[float] = field(default_factory=list)  # computing time
    plans: list[Plan | None] = field(default_factory=list)
    remembered: list[float] = field(default_factory=list)  # of each place, afterwards; or NaN
    learned: dict[str, str] = field(default_factory=dict)  # at the end, as `Learned.as_text`
    thinning: Thinning = field(default_factory=Thinning)
    keeps_plans: bool = True  # they are ten times the size of the rest

    @classmethod
    def for_a_report(cls) -> "History":
        """Of bounded size, however long the run."""
        return cls(thinning=Thinning(REPORT_ENTRIES), keeps_plans=False)

    def add(
        self,
        time_s: float,
        state: Array,
        true_friction: Friction,
        friction: Friction,
        command: Command,
        step_s: float,
        plan: Plan | None = None,
    ) -> None:
        self.thinning.append(
            (self.time_s, time_s),
            (self.states, state),
            (self.true_friction, true_friction),
            (self.friction, friction),
            (self.commands, command),
            (self.step_s, step_s),
            (self.plans, plan if self.keeps_plans else None),
        )
