"""Parses the command line, runs the verb, and turns errors into messages."""

import argparse
import importlib
import logging
import os
import sys
from collections.abc import Sequence

from fasnmpc_ros import interrupts
from fasnmpc_ros.errors import FasnmpcError, InputError

_INTERRUPTED = 130
VERBS = {
    "demo": "drive in real time with three ROS 2 nodes, then write a report (the default)",
    "sim": "the same loop without ROS: deterministic, and as fast as it goes",
    "study": "Monte-Carlo runs of several controllers, with tables and plots",
    "replay": "estimate friction and sideslip from a bag or a CSV file",
    "watch": "a live page in the browser, for nodes that are running",
    "build": "compile everything that any parameter can need, so that the car needs no compiler",
}


def main(arguments: Sequence[str] | None = None) -> int:
    if arguments is None:
        return _run(sys.argv[1:])
    with interrupts.restored():
        return _run(list(arguments))


def _run(words: list[str]) -> int:
    interrupts.exit_at_once(_INTERRUPTED)
    # The matrices are tiny, and BLAS threads would only spin. This must precede numpy's import.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    logging.basicConfig(format="%(message)s")
    signals: list[bool] = []

    def interrupt() -> None:
        signals.append(True)
        raise KeyboardInterrupt

    try:
        options = _parsed(words)
        interrupts.call(interrupt)
        try:
            return int(options.run(options))
        finally:
            interrupts.ignore()
    except (KeyboardInterrupt, Exception) as error:
        # An import or a build that Ctrl-C breaks into fails with an error of its own.
        if signals or isinstance(error, KeyboardInterrupt):
            print("\ninterrupted", file=sys.stderr)
            return _INTERRUPTED
        if not isinstance(error, FasnmpcError | OSError):
            raise
        print(f"error: {printable(str(error))}", file=sys.stderr)
        return 2 if isinstance(error, InputError) else 1


def _parsed(words: list[str]) -> argparse.Namespace:
    if not words or (words[0].startswith("-") and words[0] not in ("-h", "--help")):
        words.insert(0, "demo")
    parser = argparse.ArgumentParser(prog="fasnmpc", description="Friction-adaptive path tracking.")
    verbs = parser.add_subparsers(dest="verb", required=True)
    for name, text in VERBS.items():
        verb = verbs.add_parser(name, help=text, description=text)
        if name == words[0]:  # only the chosen verb pays for its imports
            module = importlib.import_module(f"fasnmpc_ros.cli.{name}")
            module.add_arguments(verb)
            verb.set_defaults(run=module.run)
    return parser.parse_args(words)


def printable(text: str) -> str:
    """Names from a user's file must not be able to drive the terminal."""
    return "".join(c if c.isprintable() or c == "\n" else repr(c)[1:-1] for c in text)
