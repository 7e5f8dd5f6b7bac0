"""What happened in a run, kept for plots and checks."""

from dataclasses import dataclass, field

from fasnmpc_ros.model.friction import Friction
from fasnmpc_ros.model.plan import Plan
from fasnmpc_ros.model.signals import Array, Command


@dataclass
class History:
    """One entry per control cycle in each list."""

    time_s: list[float] = field(default_factory=list)
    states: list[Array] = field(default_factory=list)  # true
    true_friction: list[Friction] = field(default_factory=list)
    friction: list[Friction] = field(default_factory=list)  # as the controller saw it
    commands: list[Command] = field(default_factory=list)
    step_s: list[float] = field(default_factory=list)  # computing time
    plans: list[Plan | None] = field(default_factory=list)
    remembered: list[float] = field(default_factory=list)  # of each place, afterwards; or NaN
    learned: dict[str, str] = field(default_factory=dict)  # at the end, as `Learned.as_text`
