"""The figure that shows how well the signals agree before and after a calibration."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from fasnmpc_ros.calibration.findings import Comparison
from fasnmpc_ros.model.signals import Array
from fasnmpc_ros.report.plots import COLOURS, legend, panels

_SHOWN_S = 12.0
_BREAK_S = 0.25


def mismatch(pair: tuple[Array, Array]) -> float:
    """The root mean square of their difference."""
    return float(np.sqrt(np.nanmean((pair[0] - pair[1]) ** 2)))


def fit_figure(comparisons: Sequence[Comparison]) -> Figure:
    figure, axes = panels(len(comparisons), 2, 1.9)
    figure.subplots_adjust(left=0.08, wspace=0.16, hspace=0.45)
    for comparison, row in zip(comparisons, axes.reshape(-1, 2), strict=True):
        shown = _liveliest(comparison)
        time_s = comparison.stamp_s[shown] - comparison.stamp_s[shown][0]
        gaps = np.where(np.diff(time_s, prepend=0.0) > _BREAK_S, np.nan, 0.0)
        pairs = {"before": comparison.before, "after": comparison.after}
        for panel, (when, pair) in zip(row, pairs.items(), strict=True):
            for signal, label, colour, style in zip(
                pair, comparison.labels, COLOURS, ("-", "--"), strict=False
            ):
                panel.plot(time_s, signal[shown] + gaps, style, color=colour, lw=1.2, label=label)
            title = f"{comparison.title} {when}" if when == "before" else "After"
            title += f": RMS {mismatch(pair):.2g} {comparison.unit}"
            panel.set_title(title, fontsize=10, loc="left")
            panel.yaxis.set_major_locator(MaxNLocator(4))
        row[0].set_ylabel(comparison.unit)
        legend(row[1])
    for panel in axes[-2:]:
        panel.set_xlabel("time, s")
    return figure


def _liveliest(comparison: Comparison) -> slice:
    """The stretch in which the calibrated signal changes most."""
    steps_s = np.diff(comparison.stamp_s)
    # A log that loops or pauses counts as a break longer than what is shown.
    elapsed_s = np.append(0.0, np.cumsum(np.where(steps_s > 0, steps_s, 2 * _SHOWN_S)))
    change = np.append(0.0, np.nancumsum(np.abs(np.diff(comparison.after[1]))))
    ends = np.searchsorted(elapsed_s, elapsed_s + _SHOWN_S)
    start = int(np.argmax(change[ends - 1] - change))
    return slice(start, int(ends[start]))
