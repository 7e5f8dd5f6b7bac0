"""fasnmpc demo"""

import argparse
import contextlib
import importlib
import os
import platform
import sys
import time
from pathlib import Path
from typing import Any

from tqdm import tqdm

from fasnmpc_ros.cli import sim
from fasnmpc_ros.cli.options import parameter_values
from fasnmpc_ros.cli.results import staged
from fasnmpc_ros.logs.recorder import recording
from fasnmpc_ros.native.messages import ros_available
from fasnmpc_ros.report.run import write_run_report
from fasnmpc_ros.simulation.loop import ClosedLoop
from fasnmpc_ros.simulation.presets import LIVE_DEAD_TIME_S, scenario


def add_arguments(parser: argparse.ArgumentParser) -> None:
    sim.add_drive_arguments(parser)
    parser.add_argument(
        "--out", metavar="DIR", type=Path, help="for the results (a new folder in out/)"
    )
    parser.add_argument("--record", action="store_true", help="also write a ROS 2 bag, DIR/bag")


def run(options: argparse.Namespace) -> int:
    options.out = options.out or Path("out") / time.strftime("demo-%Y%m%d-%H%M%S")
    if not ros_available() and platform.machine() != "x86_64":
        print(
            "ROS 2 has no wheels for this processor and none is sourced: running `sim`.",
            file=sys.stderr,
        )
        return sim.run(argparse.Namespace(**vars(options), json=False))
    settings = scenario(options.controller, parameter_values(options), LIVE_DEAD_TIME_S)
    os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
    if os.environ.get("ROS_DISTRO") not in ("iron", "jazzy"):  # which warn that it is outdated
        os.environ["ROS_LOCALHOST_ONLY"] = "1"  # Humble knows no other way
    os.environ.pop("ROS_STATIC_PEERS", None)
    domain = os.environ.setdefault("ROS_DOMAIN_ID", str(1 + os.getpid() % 100))
    with staged(options.out, ("summary.json", "report.html", "bag"), options.overwrite) as folder:
        # Wrong input fails, and all first-use builds happen, before any node starts.
        ClosedLoop(settings.updated({"sim.known_tires": "none"}))
        importlib.import_module("fasnmpc_ros.msg")
        from fasnmpc_ros.bringup.live_run import drive_live

        print(
            f"Three nodes on loopback, ROS_DOMAIN_ID={domain}. Ctrl-C ends the run early.",
            file=sys.stderr,
        )
        with (
            recording(folder / "bag") if options.record else contextlib.nullcontext() as recorder,
            tqdm(total=100, bar_format="{percentage:3.0f}%|{bar:25}| {desc}", mininterval=1) as bar,
        ):
            measures, history = drive_live(
                settings,
                recorder,
                lambda news: _show(bar, news),
                lambda url: bar.write(f"Watch it live: {url}", sys.stderr),
            )
        write_run_report(folder, {"controller": options.controller, **measures}, history, settings)
    print(
        "DIVERGED. " * measures["diverged"]
        + "Cost {cost:.2f}, score {score:.4f}; estimator {estimator_hz:.1f} Hz, controller "
        "{controller_hz:.1f} Hz, {missed_deadlines} missed deadlines.".format(**measures)
    )
    print(f"Report: {options.out / 'report.html'}")
    return 130 if measures["interrupted"] else 0


def _show(bar: "tqdm[Any]", diagnostics: dict[str, dict[str, str]]) -> None:
    car, estimator, controller = (
        diagnostics.get(name, {}) for name in ("vehicle_sim", "estimator", "snmpc")
    )
    text = "starting"
    if "progress" in car:
        text = (
            f"{float(car['duration_s']):.0f} s on {car['surface']}, usable friction "
            f"{estimator.get('usable_front', '?')}, {controller.get('mode', 'waiting')}"
        )
    if text != bar.desc:
        bar.n = 100 * float(car.get("progress", 0))
        bar.set_description_str(text)
