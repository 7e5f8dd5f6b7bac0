"""Reads a recording in a second process, because decoding takes as long as estimating."""

import itertools
import multiprocessing
import signal
from collections.abc import Iterator
from multiprocessing.connection import Connection
from typing import NamedTuple

from fasnmpc_ros.errors import FasnmpcError
from fasnmpc_ros.logs.bag_log import BagLog
from fasnmpc_ros.logs.csv_log import CsvLog
from fasnmpc_ros.logs.signals import Entry
from fasnmpc_ros.logs.stamps import StampCheck

_BATCH = 300


class Batch(NamedTuple):
    entries: list[Entry]
    share: float  # of the log that has been read
    warnings: list[str]  # so far
    rates_hz: dict[type, float]  # of each kind of entry, so far


def batches(log: BagLog | CsvLog) -> Iterator[Batch]:
    """The pipe bounds the memory."""
    context = multiprocessing.get_context("fork")
    receiver, sender = context.Pipe(duplex=False)
    reader = context.Process(target=_read, args=(log, receiver, sender), daemon=True)
    reader.start()
    sender.close()
    try:
        while (item := receiver.recv()) is not None:
            if isinstance(item, Exception):
                raise item
            kinds, rows, *rest = item
            yield Batch(list(map(tuple.__new__, kinds, rows)), *rest)
    except EOFError as error:
        raise FasnmpcError("the process that reads the log died") from error
    finally:
        reader.kill()
        reader.join()
        receiver.close()


def _read(log: BagLog | CsvLog, unused: Connection, sender: Connection) -> None:
    unused.close()  # so that sending fails, and this process ends, if the parent is killed
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    stamps = StampCheck()
    entries = stamps.without_strays(log.samples())

    def send(batch: list[Entry], share: float) -> None:
        # Plain tuples are pickled several times as quickly as named ones.
        packed = list(map(type, batch)), list(map(tuple, batch))
        sender.send((*packed, share, [*log.warnings(), *stamps.warnings()], stamps.rates_hz()))

    try:
        while batch := list(itertools.islice(entries, _BATCH)):
            send(batch, log.progress())
        send([], 1.0)
        sender.send(None)
    except BrokenPipeError:
        pass
    except Exception as error:
        sender.send(error)
