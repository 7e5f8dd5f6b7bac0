"""A study's tables, with 95 % bootstrap intervals."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from fasnmpc_ros.model.signals import Array
from fasnmpc_ros.simulation.calibration import AHEAD_S, QUANTITIES
from fasnmpc_ros.simulation.presets import CONTROLLERS
from fasnmpc_ros.study.runs import COVERAGE, Run

Results = Mapping[Run, Mapping[str, float]]
_RESAMPLES = 2000


class Table(NamedTuple):
    title: str
    header: tuple[str, ...]
    rows: list[tuple[str, ...]]

    def markdown(self) -> str:
        lines = self.header, ("---",) * len(self.header), *self.rows
        return f"### {self.title}\n\n" + "".join(f"| {' | '.join(cells)} |\n" for cells in lines)


def ratio_with_interval(values: Array, paired: Array | None = None) -> tuple[float, float, float]:
    """The mean, or the ratio of two means over the same seeds; then its interval."""
    below = np.ones(len(values)) if paired is None else paired
    rng = np.random.default_rng(0)
    draws = (rng.integers(len(values), size=len(values)) for _ in range(_RESAMPLES))
    low, high = np.percentile([values[i].sum() / below[i].sum() for i in draws], (2.5, 97.5))
    return float(values.sum() / below.sum()), float(low), float(high)


def tables(results: Results) -> Iterator[Table]:
    header = (
        "Controller",
        "Runs",
        "Mean cost",
        "Max cost",
        "Mean score",
        "Max score",
        "Scored",
        "Diverged",
        "Cost / oracle's",
    )
    calibration = []
    for speed in sorted({run.speed for run in results}):
        rows = []
        for name, preset in CONTROLLERS.items():
            runs = sorted(run for run in results if run[:2] == (name, speed))
            if not runs:
                continue
            rows.append(_row(results, runs))
            if preset["controller.stochastic"]:
                shares = np.mean([[results[run][key] for key in COVERAGE] for run in runs], axis=0)
                cells = (
                    " / ".join(f"{100 * s:.1f}" for s in row)
                    for row in shares.reshape(len(AHEAD_S), -1)
                )
                calibration.append((name, f"{speed:g}", *cells))
        yield Table(f"{speed:g} m/s", header, rows)
    if calibration:
        title = f"Per cent of cycles within the predicted 95 % bound: {' / '.join(QUANTITIES)}"
        yield Table(title, ("Controller", "m/s", *(f"{s:g} s ahead" for s in AHEAD_S)), calibration)


def _row(results: Results, runs: list[Run]) -> tuple[str, ...]:
    cost, score, diverged = (
        np.array([results[run][key] for run in runs]) for key in ("cost", "score", "diverged")
    )
    oracles = [results.get(run._replace(controller="oracle")) for run in runs]
    ratio = ""
    if all(oracles) and runs[0].controller != "oracle":
        ratio = _interval(*ratio_with_interval(cost, np.array([o["cost"] for o in oracles if o])))
    return (
        runs[0].controller,
        str(len(runs)),
        _interval(*ratio_with_interval(cost)),
        _number(cost.max()),
        _interval(*ratio_with_interval(score)),
        _number(score.max()),
        str((score > 0).sum()),
        str(int(diverged.sum())),
        ratio,
    )


def _interval(value: float, low: float, high: float) -> str:
    return (
        _number(value) if low == high else f"{_number(value)} ({_number(low)} to {_number(high)})"
    )


def _number(value: float) -> str:
    return f"{value:.0f}" if value >= 100 else f"{value:.3g}" if value >= 0.01 else f"{value:.2g}"
