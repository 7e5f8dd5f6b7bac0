"""A recording's samples in batches, read ahead by a second process."""

import itertools
from collections.abc import Iterator
from typing import Any, NamedTuple

from fasnmpc_ros.logs.child import items_from_child
from fasnmpc_ros.logs.log import Log
from fasnmpc_ros.logs.signals import Entry
from fasnmpc_ros.logs.stamps import StampCheck

_BATCH = 300


class Batch(NamedTuple):
    entries: list[Entry]
    share: float  # of the log that has been read
    warnings: list[str]  # so far
    rates_hz: dict[type, float]  # of each kind of entry, so far


def batches(log: Log) -> Iterator[Batch]:
    for kinds, rows, *rest in items_from_child(lambda: _packed(log)):
        yield Batch(list(map(tuple.__new__, kinds, rows)), *rest)


def _packed(log: Log) -> Iterator[tuple[Any, ...]]:
    stamps = StampCheck()
    entries = stamps.without_strays(log.samples())

    def packed(batch: list[Entry], share: float) -> tuple[Any, ...]:
        # Plain tuples are pickled several times as quickly as named ones.
        plain = list(map(type, batch)), list(map(tuple, batch))
        return *plain, share, [*log.warnings(), *stamps.warnings()], stamps.rates_hz()

    while batch := list(itertools.islice(entries, _BATCH)):
        yield packed(batch, log.progress())
    yield packed([], 1.0)
