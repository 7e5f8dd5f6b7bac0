"""One run of a study, as a task that any process can do."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from fasnmpc_ros.resources import version
from fasnmpc_ros.settings.parameters import Settings
from fasnmpc_ros.simulation.calibration import AHEAD_S, QUANTITIES, coverage
from fasnmpc_ros.simulation.history import History
from fasnmpc_ros.simulation.loop import ClosedLoop
from fasnmpc_ros.simulation.presets import scenario
from fasnmpc_ros.simulation.trace import Trace

COVERAGE = tuple(
    f"inside_{quantity}_{ahead_s:g}s" for ahead_s in AHEAD_S for quantity in QUANTITIES
)
MEASURES = ("cost", "score", "diverged", "max_error_m", *COVERAGE)


class Run(NamedTuple):
    controller: str
    speed: float
    seed: int

    def settings(self, values: Mapping[str, Any]) -> Settings:
        return scenario(
            self.controller, {**values, "sim.speed_mps": self.speed, "sim.seed": self.seed}
        )


class Outcome(NamedTuple):
    run: Run
    measures: dict[str, float]
    trace: Trace | None
    version: str  # of the worker that drove it


def perform(run: Run, values: Mapping[str, Any], traced_seed: int) -> Outcome:
    loop = ClosedLoop(run.settings(values))
    loop.history = history = History()
    result = loop.run()
    numbers = (
        result.cost,
        result.score,
        result.diverged,
        result.max_error_m,
        *coverage(history).flat,
    )
    measures = dict(zip(MEASURES, map(float, numbers), strict=True))
    trace = Trace.of(history) if run.seed == traced_seed else None
    return Outcome(run, measures, trace, version())
