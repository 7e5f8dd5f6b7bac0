"""Real-time scheduling, so that other programs on the computer cannot hold up a command."""

import contextlib
import os
from concurrent.futures import ThreadPoolExecutor

import psutil

from fasnmpc_ros.errors import InputError

_REAL_TIME = os.SCHED_FIFO, os.SCHED_RR


def take(priority: int) -> None:
    """For the whole process, since the middleware's threads carry the messages. 0 does nothing."""
    if not priority:
        return
    try:
        for thread in psutil.Process().threads():
            with contextlib.suppress(ProcessLookupError):  # it has ended meanwhile
                os.sched_setscheduler(thread.id, os.SCHED_RR, os.sched_param(priority))
    except OSError as error:
        raise InputError(
            f"ros.realtime_priority was refused ({error.strerror}): raise this user's rtprio limit "
            "(ulimit -r, or --ulimit rtprio=99 for a container), or set the parameter to 0"
        ) from error


def below(priority: int) -> int:
    """One less, but never out of real-time scheduling."""
    return priority - 1 if priority > 1 else priority


def worker() -> ThreadPoolExecutor:
    """A thread that gives way to the one that starts it."""
    return ThreadPoolExecutor(1, initializer=_give_way)


def _give_way() -> None:
    # At an equal priority it would keep the core. At an ordinary one, any program could halt it
    # while it holds the interpreter, and the loop with it.
    with contextlib.suppress(OSError):
        if os.sched_getscheduler(0) in _REAL_TIME:
            os.sched_setparam(0, os.sched_param(below(os.sched_getparam(0).sched_priority)))
