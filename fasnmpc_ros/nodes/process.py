"""A node's life as a process: its start, its executor, and its end."""

import contextlib
import gc
import importlib
import sys
from collections.abc import Callable
from typing import Any

import rclpy
from rclpy.clock import Clock, ClockType
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.signals import SignalHandlerOptions
from rclpy.task import Future

from fasnmpc_ros import interrupts
from fasnmpc_ros.errors import FasnmpcError

_SIGNALS_EVERY_S = 0.1
_SPIN_S = 3600.0


def run_node(create: Callable[[], Node]) -> int:
    """However it ends, the node's `destroy_node` runs while it can still publish."""
    interrupts.exit_at_once()
    try:
        rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
    except RuntimeError as error:
        print(f"error: wrong ROS arguments or parameter file: {error}", file=sys.stderr)
        return 2
    try:
        _spin(create())
    except FasnmpcError as error:
        print(f"error: {error}", file=sys.stderr)
        return 2
    finally:
        interrupts.ignore()
        rclpy.try_shutdown()
    return 0


def executor_for(node: Node) -> Any:
    """The events executor, which needs half the CPU time, where rclpy has it.

    Not on a simulator's clock: with it, a run in Gazebo lost its path, for a cause not found.
    """
    kind = SingleThreadedExecutor
    if not node.get_parameter("use_sim_time").value:
        with contextlib.suppress(ImportError, AttributeError):
            kind = importlib.import_module("rclpy.experimental").EventsExecutor
    executor = kind()
    executor.add_node(node)
    return executor


def _spin(node: Node) -> None:
    # A full collection would walk every imported module, for longer than a control period.
    gc.collect()
    gc.freeze()
    executor = executor_for(node)
    signals: list[bool] = []
    interrupts.call(lambda: signals.append(True))  # so that no callback is cut short
    ended = Future()

    def look_for_signals() -> None:
        if signals and not ended.done():
            ended.set_result(None)

    node.create_timer(
        _SIGNALS_EVERY_S, look_for_signals, clock=Clock(clock_type=ClockType.STEADY_TIME)
    )
    try:
        # The events executor lists the node's entities anew in each call, so calls must be few.
        # In the rclpy wheel it also hangs if it has no timeout.
        while not ended.done():
            executor.spin_until_future_complete(ended, _SPIN_S)
    finally:
        executor.shutdown()
        node.destroy_node()
