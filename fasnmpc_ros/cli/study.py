"""fasnmpc study"""

import argparse
import functools
import os
from collections.abc import Callable
from pathlib import Path

from tqdm import tqdm

from fasnmpc_ros.cli.options import add_parameter_options, parameter_values
from fasnmpc_ros.report.study import write_study_report
from fasnmpc_ros.simulation.loop import ClosedLoop
from fasnmpc_ros.simulation.presets import CONTROLLERS
from fasnmpc_ros.study import store, workers
from fasnmpc_ros.study.runs import Run, perform

MAX_RUNS = 10_000


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--runs",
        metavar="N",
        type=_whole(1, MAX_RUNS),
        default=200,
        help="seeds per controller and speed (200)",
    )
    parser.add_argument("--first-seed", metavar="N", type=_whole(0, 2**30), default=0)
    parser.add_argument(
        "--speeds", metavar="V", type=float, nargs="+", default=[19.0, 22.0], help="in m/s (19 22)"
    )
    parser.add_argument(
        "--controllers",
        metavar="NAME",
        choices=CONTROLLERS,
        nargs="+",
        default=list(CONTROLLERS),
        help=f"any of {', '.join(CONTROLLERS)} (all)",
    )
    parser.add_argument(
        "--workers",
        metavar="N",
        type=_whole(1, 1024),
        default=len(os.sched_getaffinity(0)),
        help="local processes (one per core)",
    )
    parser.add_argument("--scheduler", metavar="ADDRESS", help="use this Dask cluster instead")
    parser.add_argument(
        "--out",
        metavar="DIR",
        type=Path,
        required=True,
        help="a study that is already there is resumed",
    )
    add_parameter_options(
        parser, "conditions", "plant", "track", "surface", "dead_time", "duration"
    )


def run(options: argparse.Namespace) -> int:
    values = parameter_values(options)
    seeds = range(options.first_seed, options.first_seed + options.runs)
    # Seed by seed, so that an interrupted study is already paired.
    runs = list(
        dict.fromkeys(
            Run(name, speed, seed)
            for seed in seeds
            for speed in options.speeds
            for name in options.controllers
        )
    )
    for first in runs[: len(runs) // len(seeds)]:
        settings = first.settings(values)
        if not options.scheduler:
            # Wrong input fails, and the solver builds, before any worker starts.
            ClosedLoop(settings)
    with store.opened(options.out, values) as study:
        pending = [run for run in runs if run not in study.results]
        task = functools.partial(perform, values=values, traced_seed=seeds[0])
        if options.scheduler:
            outcomes = workers.cluster(task, pending, options.scheduler)
        else:
            outcomes = workers.local(task, pending, options.workers)
        done = len(runs) - len(pending)
        for outcome in tqdm(outcomes, total=len(runs), initial=done, unit="run", smoothing=0.02):
            study.add(outcome)
        print(write_study_report(study, values))
    print(f"Report: {options.out / 'report.html'}")
    return 0


def _whole(low: int, high: int) -> Callable[[str], int]:
    def number(text: str) -> int:
        if not low <= int(text) <= high:
            raise argparse.ArgumentTypeError(f"must lie between {low} and {high}")
        return int(text)

    return number
