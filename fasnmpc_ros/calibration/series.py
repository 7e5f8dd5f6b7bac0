"""Signals on one even time grid, where NaN marks what was not recorded."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from fasnmpc_ros.calibration.excerpts import Excerpt
from fasnmpc_ros.model.signals import Array, ImuSample

STEP_S = 0.01
MAX_SHIFT_S = 0.8
_BREAK_STEPS = 200  # between two excerpts: more than any filter or shift reaches
_GAP_S, _MAX_GAP_S = 0.3, 1.2
_SPIKE_STEPS = 8.0

Rows = NDArray[np.intp]


class Grid:
    """The excerpts one after another. `stamp_s` is the log's time at each step."""

    def __init__(self, excerpts: Sequence[Excerpt]) -> None:
        self.excerpts = excerpts
        spans_s = [excerpt[ImuSample][[0, -1], 0] for excerpt in excerpts]
        self._times_s = [
            start + STEP_S * np.arange((end - start) // STEP_S + 1) for start, end in spans_s
        ]
        self.stamp_s = _with_breaks(self._times_s)

    def sampled(self, kind: type, column: int, is_angle: bool = False) -> Array:
        """A measured signal: without spikes, and interpolated."""
        pieces = []
        for excerpt, time_s in zip(self.excerpts, self._times_s, strict=True):
            stamp_s, values = known(excerpt, kind, column)
            piece = np.full(len(time_s), np.nan)
            if len(values) > 4:
                values = without_spikes(np.unwrap(values) if is_angle else values)
                piece = np.where(
                    _covered(time_s, stamp_s), np.interp(time_s, stamp_s, values), piece
                )
            pieces.append(piece)
        return _with_breaks(pieces)

    def held(self, kind: type, column: int) -> Array:
        """A command: its mean over each step, which keeps the exact time of every change."""
        pieces = []
        for excerpt, time_s in zip(self.excerpts, self._times_s, strict=True):
            stamp_s, values = known(excerpt, kind, column)
            piece = np.full(len(time_s), np.nan)
            if len(values) > 4:
                integral = np.append(0.0, np.cumsum(values[:-1] * np.diff(stamp_s)))
                edges_s = time_s[0] - stamp_s[0] + STEP_S * (np.arange(len(time_s) + 1) - 0.5)
                means = np.diff(np.interp(edges_s, stamp_s - stamp_s[0], integral)) / STEP_S
                covered = _covered(time_s - STEP_S, stamp_s) & _covered(time_s + STEP_S, stamp_s)
                piece = np.where(covered, means, piece)
            pieces.append(piece)
        return _with_breaks(pieces)


def known(excerpt: Excerpt, kind: type, column: int) -> tuple[Array, Array]:
    """The stamps and values of one field, where it has a value."""
    table = excerpt.get(kind, np.zeros((0, column + 1)))
    present = np.isfinite(table[:, column])
    return table[present, 0], table[present, column]


def without_spikes(values: Array) -> Array:
    medians = ndimage.median_filter(values, 5, mode="nearest")
    large_step = np.percentile(np.abs(np.diff(values)), 90)
    return np.where(np.abs(values - medians) > _SPIKE_STEPS * large_step, medians, values)


def smooth(values: Array, width_s: float) -> Array:
    """A Gaussian filter, which delays nothing."""
    return ndimage.gaussian_filter1d(values, width_s / STEP_S, axis=0, truncate=3.5)


def rate(values: Array) -> Array:
    return np.gradient(values, STEP_S, axis=0)


def later(values: Array, rows: Rows, shift_s: float) -> Array:
    """What the signal shows `shift_s` after each row."""
    steps = min(max(shift_s, -MAX_SHIFT_S), MAX_SHIFT_S) / STEP_S
    whole = math.floor(steps)
    share = steps - whole
    first, second = (values.take(rows + whole + i, mode="clip") for i in (0, 1))
    return first + share * (second - first)


def shiftable(values: Array, reach_s: float = MAX_SHIFT_S) -> Array:
    """NaN wherever a shift of up to `reach_s` could meet a NaN."""
    size = 2 * round(reach_s / STEP_S) + 5
    return np.where(ndimage.maximum_filter1d(np.isnan(values), size), np.nan, values)


def rows_with(width_s: float, *signals: Array) -> Rows:
    """Where all signals have values, as densely as signals smoothed over `width_s` need."""
    stride = max(round(width_s / 2 / STEP_S), 1)
    present = np.all([np.isfinite(signal[::stride]) for signal in signals], axis=0)
    return stride * np.flatnonzero(present)


def row_step_s(rows: Rows) -> float:
    return STEP_S * float(np.diff(rows).min()) if len(rows) > 1 else STEP_S


def duration_s(rows: Rows) -> float:
    return len(rows) * row_step_s(rows)


def without_drift(values: Array, rows: Rows, window_s: float) -> Array:
    """Takes off what changes slowly, as a road's slope and bank do. `values` are at `rows`."""
    size = 2 * round(window_s / row_step_s(rows) / 2) + 1
    once = ndimage.uniform_filter1d(values, size, axis=0)
    return values - ndimage.uniform_filter1d(once, size, axis=0)


def without_rows(values: Array, rows: Rows) -> Array:
    """NaN at these rows, and between neighbouring ones."""
    marks = np.zeros(len(values))
    marks[rows] = np.nan
    return values + shiftable(marks, row_step_s(rows) / 2)


def above(values: Array, least: float) -> Array:
    return np.where(values > least, values, np.nan)


def size_of(values: Array) -> float:
    """A magnitude that the signal often reaches; 0 if it has no values."""
    present = np.abs(values[np.isfinite(values)])
    return float(np.percentile(present, 95)) if len(present) else 0.0


def _covered(time_s: Array, stamp_s: Array) -> NDArray[np.bool_]:
    spans_s = np.diff(stamp_s)
    longest_s = min(max(_GAP_S, 2.5 * float(np.median(spans_s))), _MAX_GAP_S)
    bridged = np.concatenate(([False], spans_s <= longest_s, [False]))
    return bridged[np.searchsorted(stamp_s, time_s)]


def _with_breaks(pieces: Sequence[Array]) -> Array:
    pause = np.full(_BREAK_STEPS, np.nan)
    return np.concatenate([pause, *(part for piece in pieces for part in (piece, pause))])
