"""What the reports' figures have in common."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from fasnmpc_ros.model.signals import Array

# Okabe and Ito's palette, which colour-blind readers can tell apart.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#999999", "#000000")
LONGEST_PAUSE_S = 10.0
AXLES = ("front", "rear")
_LEGEND_ROW_IN = 0.2  # a line of 9 points, and the space below it


def panels(
    rows: int, columns: int = 1, height_in: float = 2.3, **shared: Any
) -> tuple[Figure, Any]:
    """A figure and its flat list of axes. Fixed margins draw in half the time of fitted ones."""
    total_in = rows * height_in + 0.7
    figure = Figure((11, total_in))
    # The left margin holds a label beside ticks as long as -0.0125.
    figure.subplots_adjust(0.088, 0.5 / total_in, 0.98, 1 - 0.35 / total_in, 0.12, 0.3)
    axes = figure.subplots(rows, columns, squeeze=False, **shared).ravel()
    for panel in axes:
        panel.grid(alpha=0.3)
        panel.ticklabel_format(useOffset=False)
    return figure, axes


def elapsed_s(stamps_s: list[float]) -> Array:
    """A log that loops is drawn pass after pass, and a long pause would squeeze the rest."""
    steps_s = np.diff(stamps_s, prepend=stamps_s[0])
    return np.cumsum(steps_s.clip(0, LONGEST_PAUSE_S + np.median(steps_s)))


def band(panel: Any, x: Array, mean: Array, std: Array, colour: str, label: str) -> None:
    panel.plot(x, mean, color=colour, linewidth=1.3, label=label)
    panel.fill_between(x, mean - 2 * std, mean + 2 * std, color=colour, alpha=0.2, linewidth=0)


def legend(panel: Any, columns: int = 8) -> None:
    """Above the panel, where it hides no data. The top margin grows by each row after the first."""
    figure, (_, labels) = panel.figure, panel.get_legend_handles_labels()
    more_rows = max(len(labels) - 1, 0) // columns
    added = more_rows * _LEGEND_ROW_IN / figure.get_figheight()
    figure.subplots_adjust(top=figure.subplotpars.top - added)
    panel.legend(
        loc="lower right",
        bbox_to_anchor=(1, 0.98),
        ncol=columns,
        frameon=False,
        fontsize=9,
        handlelength=1.4,
        columnspacing=0.9,
        handletextpad=0.4,
    )
