"""Runs a reader in a second process.

Decoding takes as long as estimating. And a library that crashes on a damaged file, or takes much
memory, then does so where it harms nothing.
"""

import logging
import multiprocessing
import os
import signal
import sys
from collections.abc import Callable, Iterator
from multiprocessing.connection import Connection
from typing import TypeVar

from fasnmpc_ros.errors import InputError

T = TypeVar("T")


def items_from_child(produce: Callable[[], Iterator[T]]) -> Iterator[T]:
    """The pipe bounds the memory. No item may be None."""
    context = multiprocessing.get_context("fork")
    receiver, sender = context.Pipe(duplex=False)
    child = context.Process(target=_send, args=(produce, receiver, sender), daemon=True)
    child.start()
    sender.close()
    try:
        while (item := receiver.recv()) is not None:
            if isinstance(item, Exception):
                raise item
            yield item
    except EOFError as error:
        raise InputError("the process that reads the log died; the file may be damaged") from error
    finally:
        child.kill()
        child.join()
        receiver.close()


def in_child(function: Callable[[], T]) -> T:
    (result,) = items_from_child(lambda: iter([function()]))
    return result


def _send(produce: Callable[[], Iterator[T]], unused: Connection, sender: Connection) -> None:
    unused.close()  # so that sending fails, and this process ends, if the parent is killed
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    # Libraries print tracebacks for damage that the readers report in a sentence.
    logging.disable()
    sys.stdout = sys.stderr = open(os.devnull, "w")  # noqa: SIM115  (until the process ends)
    try:
        for item in produce():
            sender.send(item)
        sender.send(None)
    except BrokenPipeError:
        pass
    except Exception as error:
        sender.send(error)
