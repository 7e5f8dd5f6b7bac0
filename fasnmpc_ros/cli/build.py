"""fasnmpc build"""

import argparse
import importlib
import sys
from collections.abc import Iterator

from fasnmpc_ros.native import cache
from fasnmpc_ros.native.messages import ros_available
from fasnmpc_ros.native.processor import portable, this_processor
from fasnmpc_ros.settings.parameters import SPECS, Settings
from fasnmpc_ros.simulation.loop import ClosedLoop

_PLAIN_PYTHON = {"sim.plant"}  # its other choice is an optional package, and compiles nothing
_TRIAL_S = 0.1


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--portable",
        action="store_true",
        help="for every processor of this architecture, and so slower than for this one alone",
    )


def run(options: argparse.Namespace) -> int:
    with cache.ahead_of_time(portable() if options.portable else this_processor()) as entries:
        for settings in _every_choice():
            ClosedLoop(settings).run(_TRIAL_S)
        if ros_available():
            importlib.import_module("fasnmpc_ros.msg")
        else:
            print("ROS 2 was not found, so its messages are not built.", file=sys.stderr)
    print(*sorted(set(entries)), sep="\n")
    return 0


def _every_choice() -> Iterator[Settings]:
    """Driving with each one builds what it needs, so no list of builds can go stale."""
    yield Settings()
    for name, spec in SPECS.items():
        choices = (True, False) if isinstance(spec.default, bool) else spec.choices
        for choice in choices:
            if choice != spec.default and name not in _PLAIN_PYTHON:
                yield Settings().updated({name: choice})
