"""The listener and the server together."""

import contextlib
from collections.abc import Iterator

from fasnmpc_ros import msg  # noqa: F401  (first, because it explains a missing ROS)

# isort: split
import rclpy
from rclpy.signals import SignalHandlerOptions

from fasnmpc_ros.watch.listener import Listener
from fasnmpc_ros.watch.server import PageServer


@contextlib.contextmanager
def live_page(host: str, port: int, namespace: str | None) -> Iterator[PageServer]:
    """In a process that has started rclpy."""
    listener = Listener(namespace)
    with listener.running():
        server = PageServer(host, port, listener.data)
        with server.running():
            yield server


@contextlib.contextmanager
def own_live_page(host: str, port: int, namespace: str | None) -> Iterator[PageServer]:
    rclpy.init(args=[], signal_handler_options=SignalHandlerOptions.NO)
    try:
        with live_page(host, port, namespace) as server:
            yield server
    finally:
        rclpy.try_shutdown()
