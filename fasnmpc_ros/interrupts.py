"""What Ctrl-C and SIGTERM do in each phase of a process. It imports nothing slow."""

import contextlib
import os
import signal
from collections.abc import Callable, Iterator

_SIGNALS = signal.SIGINT, signal.SIGTERM


def exit_at_once(status: int = 0) -> None:
    """For the start, when there is nothing to put away yet.

    An exception would not do: an import turns it into another, or prints it and goes on.
    """

    def end() -> None:
        _kill_descendants(os.getpid())  # such as the compilers of a first use
        os._exit(status)

    call(end)


def call(handler: Callable[[], object]) -> None:
    for number in _SIGNALS:
        signal.signal(number, lambda *_: handler())
    # Our scripts hold Ctrl-C back while Python itself starts.
    signal.pthread_sigmask(signal.SIG_UNBLOCK, _SIGNALS)


def ignore() -> None:
    """For the end: a launcher passes on the Ctrl-C that the terminal has already delivered."""
    for number in _SIGNALS:
        signal.signal(number, signal.SIG_IGN)


@contextlib.contextmanager
def restored() -> Iterator[None]:
    """For a program that goes on after one of our commands."""
    before = {number: signal.getsignal(number) for number in _SIGNALS}
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


def _kill_descendants(pid: int) -> None:
    with contextlib.suppress(OSError):
        for thread in os.listdir(f"/proc/{pid}/task"):
            with contextlib.suppress(OSError), open(f"/proc/{pid}/task/{thread}/children") as file:
                for child in map(int, file.read().split()):
                    os.kill(child, signal.SIGSTOP)  # so that it starts no more
                    _kill_descendants(child)
                    os.kill(child, signal.SIGKILL)
