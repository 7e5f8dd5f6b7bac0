"""Keeps the most telling stretches of a recording, so that memory and work stay bounded."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np

from fasnmpc_ros.model.signals import (
    Array,
    Command,
    ImuSample,
    PoseSample,
    Sample,
    SpeedSample,
    SteeringSample,
    WheelSample,
)

_WINDOW_S = 30.0
_JUMP_S = 1.0
_OTHER_CLOCK_S = 3.0
_MAX_ROWS = 50_000  # of one kind in a window, should its clock stand still
_FINEST_STEP_S = 0.008
_LARGEST_VALUE = 1e8
_PIECES = 60
# How many windows are kept for turns, for tight turns, for changes of speed, and for commands.
_KEPT = (5, 2, 3, 2)

# By kind of sample: one row per sample, with its fields as columns and the stamp first.
Excerpt = dict[type, Array]


class _Window(NamedTuple):
    number: int  # consecutive numbers mean no break in between
    streams: Excerpt
    merits: tuple[float, ...]


class Excerpts:
    """Merits compare raw numbers within one log, so they hold whatever the units and signs."""

    def __init__(self, keep: Callable[[int, Excerpt], None] | None = None) -> None:
        """`keep` is given every window, with its number."""
        self._keep = keep
        self._rows: defaultdict[type, list[Any]] = defaultdict(list)
        self._windows: list[_Window] = []
        self._number = 0
        self._start_s = self._last_s = math.nan

    def add(self, entries: Iterable[Sample | Command]) -> None:
        for entry in entries:
            row: tuple[Any, ...] = entry
            if isinstance(entry, ImuSample):
                self._advance(entry.stamp_s)
                row = entry.stamp_s, *entry.accel, *entry.gyro
            rows = self._rows[type(entry)]
            rows.append(row)
            if len(rows) >= _MAX_ROWS:
                self._close()

    def finish(self) -> list[Excerpt]:
        """In the log's order, with neighbouring windows joined."""
        self._close()
        runs: list[list[_Window]] = []
        for window in self._windows:
            if runs and runs[-1][-1].number + 1 == window.number:
                runs[-1].append(window)
            else:
                runs.append([window])
        return [joined([window.streams for window in run]) for run in runs]

    def _advance(self, stamp_s: float) -> None:
        jumped = not abs(stamp_s - self._last_s) <= _JUMP_S
        if jumped or stamp_s - self._start_s >= _WINDOW_S:
            self._close()
            self._number += jumped
            self._start_s = stamp_s
        self._last_s = stamp_s

    def _close(self) -> None:
        rows = self._rows
        if len(rows[ImuSample]) < 2:
            # What came before the first IMU sample may belong to the window that it opens.
            rows[ImuSample].clear()
            for other in rows.values():
                del other[:-10]
            return
        self._rows = defaultdict(list)
        span_s = self._start_s - _OTHER_CLOCK_S, self._last_s + _OTHER_CLOCK_S
        streams = {kind: _tidy(kind, np.array(r, float), *span_s) for kind, r in rows.items() if r}
        streams = {kind: table for kind, table in streams.items() if len(table)}
        self._number += 1
        if ImuSample in streams:
            self._windows.append(_Window(self._number, streams, _merits(streams)))
            self._prune()
            if self._keep:
                self._keep(self._number, streams)

    def _prune(self) -> None:
        if len(self._windows) <= sum(_KEPT):
            return
        rest = list(self._windows)
        for which, count in enumerate(_KEPT):
            rest = sorted(rest, key=lambda window: -window.merits[which])[count:]
        self._windows = [window for window in self._windows if window.number != rest[0].number]


def _tidy(kind: type, table: Array, from_s: float, to_s: float) -> Array:
    table = _rising(table[(table[:, 0] >= from_s) & (table[:, 0] <= to_s)])
    values = table[:, 1:]
    values[~(np.abs(values) < _LARGEST_VALUE)] = np.nan
    if len(table) < 2:
        return table
    merged = int(1.25 * _FINEST_STEP_S * (len(table) - 1) / (table[-1, 0] - table[0, 0]) + 0.01)
    if merged < 2 or merged > len(table):
        return table
    if kind in (PoseSample, Command):  # headings wrap, and commands are steps
        return table[::merged].copy()
    whole = len(table) // merged * merged
    return table[:whole].reshape(-1, merged, table.shape[1]).mean(axis=1)


def _rising(table: Array) -> Array:
    latest_s = np.maximum.accumulate(table[:, 0])
    return table[np.diff(latest_s, prepend=-np.inf) > 0]


def joined(parts: list[Excerpt]) -> Excerpt:
    kinds = dict.fromkeys(kind for part in parts for kind in part)
    return {k: _rising(np.vstack([part[k] for part in parts if k in part])) for k in kinds}


def _merits(streams: Excerpt) -> tuple[float, ...]:
    def variation(kind: type, columns: slice) -> float:
        """Of the medians of short pieces, so that neither noise nor a spike counts."""
        table = np.nan_to_num(streams.get(kind, np.zeros((0, 1)))[:, columns])
        length = len(table) // _PIECES
        if not length:
            return 0.0
        medians = np.median(table[: length * _PIECES].reshape(_PIECES, length, -1), axis=1)
        return float(medians.std(axis=0).max())

    duration_s = float(np.ptp(streams[ImuSample][:, 0]))
    turning = variation(ImuSample, slice(4, 7))
    speeding = (
        variation(WheelSample, slice(1, 3))
        or variation(SpeedSample, slice(1, 2))
        or variation(PoseSample, slice(6, 7))
    )
    steering = variation(SteeringSample, slice(1, 2))
    merits = turning, turning * steering, speeding, variation(Command, slice(1, 2))
    return tuple(duration_s * merit for merit in merits)
