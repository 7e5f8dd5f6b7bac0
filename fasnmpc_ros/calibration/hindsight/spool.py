"""Keeps a whole recording's raw signals on disk, until its calibration is known."""

import pickle
from collections.abc import Iterator
from typing import IO, NamedTuple

from fasnmpc_ros.calibration.excerpts import Excerpt, joined
from fasnmpc_ros.model.signals import ImuSample

_WINDOWS = 8  # of half a minute each, that are smoothed at once


class Piece(NamedTuple):
    """A stretch without a break. What lies outside its span is only there to be smoothed with."""

    signals: Excerpt
    from_s: float
    to_s: float


class Spool:
    def __init__(self, scratch: IO[bytes]) -> None:
        self._file = scratch
        self._runs: list[list[int]] = []  # where the windows of each unbroken stretch are
        self._number = -2

    def add(self, number: int, window: Excerpt) -> None:
        """Consecutive numbers mean no break in between."""
        if number != self._number + 1:
            self._runs.append([])
        self._number = number
        self._runs[-1].append(self._file.tell())
        pickle.dump(window, self._file)

    def pieces(self) -> Iterator[Piece]:
        for run in self._runs:
            for first in range(0, len(run), _WINDOWS):
                start, end = max(first - 1, 0), first + _WINDOWS
                windows = [self._load(place) for place in run[start : end + 1]]
                starts_s = [float(window[ImuSample][0, 0]) for window in windows]
                to_s = starts_s[-1] if end < len(run) else float("inf")
                yield Piece(joined(windows), starts_s[first - start], to_s)

    def _load(self, place: int) -> Excerpt:
        self._file.seek(place)
        window: Excerpt = pickle.load(self._file)
        return window
