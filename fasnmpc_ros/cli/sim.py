"""fasnmpc sim"""

import argparse
import dataclasses
import json
import time
from pathlib import Path

import numpy as np

from fasnmpc_ros.cli.options import add_parameter_options, parameter_values
from fasnmpc_ros.cli.results import staged
from fasnmpc_ros.model.signals import STATE_SIZE, X, Y
from fasnmpc_ros.simulation.history import History
from fasnmpc_ros.simulation.loop import ClosedLoop
from fasnmpc_ros.simulation.presets import CONTROLLERS, DEFAULT_CONTROLLER, scenario


def add_drive_arguments(parser: argparse.ArgumentParser) -> None:
    """Those of `demo` too, which falls back on this verb where ROS cannot be had."""
    parser.add_argument("--controller", choices=CONTROLLERS, default=DEFAULT_CONTROLLER)
    add_parameter_options(
        parser, "speed", "seed", "conditions", "plant", "track", "surface", "dead_time", "duration"
    )
    parser.add_argument("--overwrite", action="store_true", help="replace an existing result")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_drive_arguments(parser)
    parser.add_argument("--json", action="store_true", help="print the result as JSON")
    parser.add_argument("--out", metavar="DIR", type=Path, help="also write a report there")


def run(options: argparse.Namespace) -> int:
    settings = scenario(options.controller, parameter_values(options))
    loop = ClosedLoop(settings)
    started_s = time.perf_counter()
    if options.out is None:
        result = loop.run()
    else:
        from fasnmpc_ros.report.run import write_run_report  # matplotlib takes a while to load

        with staged(options.out, ("summary.json", "report.html"), options.overwrite) as folder:
            loop.history = History.for_a_report()
            result = loop.run()
            loop.history.learned = loop.controller.learned.as_text()
            places = np.reshape(loop.history.states, (-1, STATE_SIZE))
            remembered = loop.controller.remembered_grip().at(places[:, X], places[:, Y])
            loop.history.remembered = remembered.tolist()
            summary = {"controller": options.controller, **dataclasses.asdict(result)}
            write_run_report(folder, summary, loop.history, settings)
    loop.controller.save_grip()
    if options.json:  # no timing, so that the same seed prints the same text
        print(json.dumps({"controller": options.controller, **dataclasses.asdict(result)}))
    else:
        elapsed_s = time.perf_counter() - started_s
        print(
            f"{options.controller}: {'DIVERGED, ' * result.diverged}cost {result.cost:.3f}, score "
            f"{result.score:.4f}, largest error {result.max_error_m:.3f} m; "
            f"{result.duration_s:.1f} s driven in {elapsed_s:.1f} s"
        )
    return 0
