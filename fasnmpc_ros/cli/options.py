"""Options that several verbs share."""

import argparse
import math
from collections.abc import Callable
from typing import Any

from fasnmpc_ros.settings.files import parse_assignments, read_parameters
from fasnmpc_ros.settings.parameters import SPECS

# Options that are short for a parameter.
SHORTCUTS = {
    "speed": "sim.speed_mps", "seed": "sim.seed", "conditions": "sim.conditions",
    "plant": "sim.plant", "track": "sim.track", "surface": "sim.surface",
    "dead_time": "actuators.dead_time_s", "estimator": "estimator.name",
}  # fmt: skip


def add_parameter_options(parser: argparse.ArgumentParser, *shortcuts: str) -> None:
    for option in shortcuts:
        spec = SPECS[SHORTCUTS[option]]
        parser.add_argument(
            f"--{option.replace('_', '-')}", type=type(spec.default), choices=spec.choices or None,
            help=f"{spec.description} ({SHORTCUTS[option]})",
        )  # fmt: skip
    parser.add_argument("--params", metavar="FILE", help="a ROS parameter file, or suv or car_1_10")
    parser.add_argument(
        "--set", metavar="NAME=VALUE", action="append", default=[], help="set one parameter"
    )


def parameter_values(options: argparse.Namespace) -> dict[str, Any]:
    """The command line wins over the file."""
    given = vars(options)
    shortcuts = {name: given[o] for o, name in SHORTCUTS.items() if given.get(o) is not None}
    from_file = read_parameters(options.params) if options.params else {}
    return {**from_file, **parse_assignments(options.set), **shortcuts}


def bounded(kind: type, low: float, high: float = math.inf) -> Callable[[str], Any]:
    def number(text: str) -> Any:
        if not low <= kind(text) <= high:
            raise argparse.ArgumentTypeError(f"must lie between {low:g} and {high:g}")
        return kind(text)

    return number
