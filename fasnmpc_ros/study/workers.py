"""Runs tasks in local processes or on a Dask cluster, yielding results as they finish."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor, as_completed

from fasnmpc_ros.errors import FasnmpcError, InputError
from fasnmpc_ros.study.runs import Outcome, Run

Task = Callable[[Run], Outcome]
_RESUME = "Run the same command again to resume."


def local(task: Task, runs: Sequence[Run], workers: int) -> Iterator[Outcome]:
    context = multiprocessing.get_context("spawn")
    pool = ProcessPoolExecutor(workers, context, initializer=_follow_parent)
    try:
        for future in as_completed([pool.submit(task, run) for run in runs]):
            yield future.result()
    except BrokenExecutor as error:
        raise FasnmpcError(f"a worker process died. {_RESUME}") from error
    finally:
        pool.shutdown(cancel_futures=True)


def cluster(task: Task, runs: Sequence[Run], address: str) -> Iterator[Outcome]:
    """The scheduler gives the runs of a lost worker to another."""
    try:
        import distributed
    except ImportError as error:
        raise InputError("--scheduler needs Dask: pip install 'fasnmpc_ros[cluster]'") from error
    try:
        client = distributed.Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"no Dask scheduler answers at {address}: {error}") from error
    with client:
        futures = client.map(task, runs, pure=False)
        for future in distributed.as_completed(futures, loop=client.loop):
            try:
                yield future.result()
            except (
                OSError,
                ImportError,
                distributed.KilledWorker,
                distributed.CancelledError,
            ) as error:
                raise FasnmpcError(f"the cluster failed: {error!r}. {_RESUME}") from error
            future.release()


def _follow_parent() -> None:
    """Leave Ctrl-C to the parent, and never outlive it, even if it is killed."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    parent = multiprocessing.parent_process()

    def watch() -> None:
        if parent is not None:
            parent.join()
            os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
