"""Options that several verbs share."""

import argparse
from typing import Any

from fasnmpc_ros.settings.files import parse_assignments, read_parameters
from fasnmpc_ros.settings.parameters import SHORTCUTS, SPECS


def add_parameter_options(parser: argparse.ArgumentParser, *shortcuts: str) -> None:
    for option in shortcuts:
        spec = SPECS[SHORTCUTS[option]]
        parser.add_argument(
            f"--{option.replace('_', '-')}", type=type(spec.default), choices=spec.choices or None,
            help=f"{spec.description} ({SHORTCUTS[option]})",
        )  # fmt: skip
    parser.add_argument(
        "--params", metavar="FILE", help="a ROS parameter file, or suv, bus or car_1_10"
    )
    parser.add_argument(
        "--set", metavar="NAME=VALUE", action="append", default=[], help="set one parameter"
    )


def parameter_values(options: argparse.Namespace) -> dict[str, Any]:
    """The command line wins over the file."""
    given = vars(options)
    shortcuts = {name: given[o] for o, name in SHORTCUTS.items() if given.get(o) is not None}
    from_file = read_parameters(options.params) if options.params else {}
    return {**from_file, **parse_assignments(options.set), **shortcuts}
