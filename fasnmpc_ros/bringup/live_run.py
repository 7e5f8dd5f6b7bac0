"""One real-time drive of the three nodes, watched from a fourth."""

import contextlib
import os
import threading
import time
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import psutil
import rclpy
from rclpy.signals import SignalHandlerOptions

from fasnmpc_ros import interrupts
from fasnmpc_ros.bringup import graph, starter
from fasnmpc_ros.bringup.monitor import Monitor
from fasnmpc_ros.errors import FasnmpcError, InputError
from fasnmpc_ros.logs.recorder import Recorder
from fasnmpc_ros.nodes.process import executor_for
from fasnmpc_ros.settings.parameters import Settings
from fasnmpc_ros.simulation.history import History
from fasnmpc_ros.watch.live_page import live_page
from fasnmpc_ros.watch.server import DEFAULT_PORT, LOOPBACK

_START_TIMEOUT_S, _SETTLED_S = 60.0, 3.0
_WATCHER_NICENESS = 5  # where cores are few, watching must not hold the nodes up
Progress = Callable[[dict[str, dict[str, str]]], None]


class _Usage:
    """CPU time and memory of the nodes, counted from when they have settled."""

    def __init__(self, pids: dict[str, int]) -> None:
        self._processes = {name: psutil.Process(pid) for name, pid in pids.items()}
        self._first: dict[str, tuple[float, float, float]] = {}

    def begin(self) -> None:
        self._first = self._first or self._now()

    def summary(self) -> dict[str, float]:
        summary = {}
        for name, (time_s, cpu_s, megabytes) in self._now().items() if self._first else ():
            first = self._first[name]
            summary[f"{name}_cpu_share"] = (cpu_s - first[1]) / (time_s - first[0])
            summary[f"{name}_memory_mb"] = megabytes
            summary[f"{name}_memory_growth_mb"] = megabytes - first[2]
        return summary

    def _now(self) -> dict[str, tuple[float, float, float]]:
        return {
            name: (time.monotonic(), sum(process.cpu_times()[:2]), process.memory_info().rss / 1e6)
            for name, process in self._processes.items()
        }


def drive_live(
    settings: Settings, recorder: Recorder | None, progress: Progress, offer: Callable[[str], None]
) -> tuple[dict[str, Any], History]:
    """Returns the summary and the history, also of a run that Ctrl-C has cut short.

    `offer` gets the address of the live page.
    """
    with contextlib.ExitStack() as stack:
        interrupted = stack.enter_context(_interruptions())
        launched_s = time.time()
        nodes = {
            spec.executable: stack.enter_context(starter.started(spec))
            for spec in graph.simulation(settings)
        }
        usage = _Usage({name: process.pid for name, process in nodes.items()})
        os.nice(_WATCHER_NICENESS)
        rclpy.init(args=[], signal_handler_options=SignalHandlerOptions.NO)
        stack.callback(rclpy.try_shutdown)
        monitor = Monitor(recorder)
        try:
            page = stack.enter_context(live_page(LOOPBACK, DEFAULT_PORT, "/"))
        except InputError:  # the usual port is taken
            page = stack.enter_context(live_page(LOOPBACK, 0, "/"))
        offer(page.url)
        executor, car = executor_for(monitor), dict[str, str]()
        while car.get("finished") != "True" and not interrupted.is_set():
            pause_s = time.monotonic() + 0.1
            while time.monotonic() < pause_s:
                executor.spin_once(0.1)
            for name, process in nodes.items():
                if process.poll() is not None:
                    raise FasnmpcError(f"the {name} node ended with status {process.returncode}")
            car = monitor.diagnostics.get("vehicle_sim", {})
            if "start_s" not in car and time.time() - launched_s > _START_TIMEOUT_S:
                raise FasnmpcError(
                    "the nodes did not find each other: check that loopback UDP is allowed"
                )
            if float(car.get("duration_s", 0)) > _SETTLED_S:
                usage.begin()
            progress(monitor.diagnostics)
        used = usage.summary()
        executor.shutdown()
    if "start_s" not in car:
        raise KeyboardInterrupt
    summary: dict[str, Any] = {
        key: float(car[key]) for key in ("cost", "score", "max_error_m", "duration_s")
    }
    summary |= {"diverged": car["diverged"] == "True", "interrupted": interrupted.is_set()}
    summary |= {
        "estimator_hz": monitor.rate_hz("friction"),
        "controller_hz": monitor.rate_hz("command"),
    }
    summary |= {
        **_timing(monitor.statuses()),
        "startup_s": float(car["start_s"]) - launched_s,
        **used,
    }
    return summary, monitor.history()


def _timing(statuses: list[Any]) -> dict[str, float]:
    timing = {"missed_deadlines": statuses[-1].missed_deadlines if statuses else 0}
    for name in ("step", "latency") if statuses else ():
        median_s, p99_s = np.percentile(
            [getattr(s, f"{name}_s") for s in statuses], (50, 99)
        ).tolist()
        timing |= {f"{name}_median_s": median_s, f"{name}_p99_s": p99_s}
    return timing


@contextlib.contextmanager
def _interruptions() -> Iterator[threading.Event]:
    """Signals only set a flag, so that none can break into the shutdown of the nodes."""
    event = threading.Event()
    with interrupts.restored():
        interrupts.call(event.set)
        yield event
