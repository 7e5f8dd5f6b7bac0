"""Reads a recording in a second process, because decoding takes as long as estimating."""

import itertools
import multiprocessing
import signal
from collections.abc import Iterator
from multiprocessing.connection import Connection

from fasnmpc_ros.errors import FasnmpcError
from fasnmpc_ros.logs.bag_log import BagLog
from fasnmpc_ros.logs.csv_log import CsvLog
from fasnmpc_ros.model.signals import Sample

_BATCH = 300


def batches(log: BagLog | CsvLog) -> Iterator[tuple[list[Sample], float, list[str]]]:
    """Samples, the share of the log read, and its warnings so far. The pipe bounds the memory."""
    context = multiprocessing.get_context("fork")
    receiver, sender = context.Pipe(duplex=False)
    reader = context.Process(target=_read, args=(log, receiver, sender), daemon=True)
    reader.start()
    sender.close()
    try:
        while (item := receiver.recv()) is not None:
            if isinstance(item, Exception):
                raise item
            yield item
    except EOFError as error:
        raise FasnmpcError("the process that reads the log died") from error
    finally:
        reader.kill()
        reader.join()
        receiver.close()


def _read(log: BagLog | CsvLog, unused: Connection, sender: Connection) -> None:
    unused.close()  # so that sending fails, and this process ends, if the parent is killed
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    samples = log.samples()
    try:
        while batch := list(itertools.islice(samples, _BATCH)):
            sender.send((batch, log.progress(), log.warnings()))
        sender.send(([], 1.0, log.warnings()))
        sender.send(None)
    except BrokenPipeError:
        pass
    except Exception as error:
        sender.send(error)
