"""What the readers of channels have in common."""

import heapq
import importlib.util
import itertools
import operator
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple, Protocol

import numpy as np

from fasnmpc_ros.errors import InputError
from fasnmpc_ros.model.signals import Array

MAX_CHANNELS = 100_000
_PACKAGES = {"can": "python-can"}
_ORDER_WINDOW = 5


class Channel(NamedTuple):
    group: str  # a CAN message, a channel group or a struct; may be empty
    name: str
    unit: str
    place: Any  # where the reader finds it
    has_values: bool = True  # as far as the file's beginning shows

    @property
    def full_name(self) -> str:
        return f"{self.group}.{self.name}" if self.group else self.name


# The time to sort by, the stamp, and the new values by the place of their channel.
Row = tuple[float, float, dict[Any, float]]


class Source(Protocol):
    path: Path
    channels: list[Channel]
    share_read: float

    def rows(self, channels: Collection[Channel]) -> Iterator[Row]:
        """In the order of time."""

    def warnings(self) -> list[str]: ...


def require(what: str, *modules: str) -> None:
    """Raises an InputError that names the extra, if one of its libraries is missing."""
    if absent := [_PACKAGES.get(m, m) for m in modules if importlib.util.find_spec(m) is None]:
        raise InputError(
            f"reading {what} needs the extra `logs` of fasnmpc_ros, which ./run installs. "
            f"Otherwise: pip install {' '.join(absent)}"
        )


def merged(streams: Sequence[Iterable[Row]]) -> Iterator[Row]:
    """In the order of time, and with the values of one stamp in one row."""
    ordered = heapq.merge(*streams, key=operator.itemgetter(0))
    for stamp_s, rows in itertools.groupby(ordered, operator.itemgetter(1)):
        values: dict[Any, float] = {}
        for order_s, _, more in rows:
            if not values.keys().isdisjoint(more):  # a stamp that is repeated
                yield order_s, stamp_s, values
                values = {}
            values.update(more)
        yield order_s, stamp_s, values


def block_rows(stamps_s: Array, columns: Mapping[Any, Array]) -> Iterator[Row]:
    """Of channels that share their stamps. NaN means that there is no value."""
    table = np.column_stack(list(columns.values()))
    present, timed = np.isfinite(table), np.isfinite(stamps_s)
    stamps_s, table, present = stamps_s[timed], table[timed], present[timed]
    masks = itertools.repeat(None) if present.all() else present.tolist()
    times = sorting_times(stamps_s).tolist(), stamps_s.tolist()
    for order_s, stamp_s, values, mask in zip(*times, table.tolist(), masks, strict=False):
        pairs = zip(columns, values, strict=True)
        yield order_s, stamp_s, dict(itertools.compress(pairs, mask) if mask else pairs)


def sorting_times(stamps_s: Array) -> Array:
    """One stamp from the far future must not hold back all that follow it."""
    if len(stamps_s) < _ORDER_WINDOW or (np.diff(stamps_s) >= 0).all():
        return stamps_s
    padded = np.pad(stamps_s, _ORDER_WINDOW // 2, mode="reflect")
    return np.median(np.lib.stride_tricks.sliding_window_view(padded, _ORDER_WINDOW), axis=1)
