"""Listens to the nodes, but only while a page is asking."""

import contextlib
import functools
import json
import logging
import math
import posixpath
import threading
import time
from collections.abc import Iterator
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray
from nav_msgs.msg import OccupancyGrid
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.serialization import deserialize_message
from std_msgs.msg import Bool

from fasnmpc_ros import msg
from fasnmpc_ros.nodes.base import HARDWARE_ID, LATCHED_QOS, NEWEST_QOS, SENSOR_QOS
from fasnmpc_ros.nodes.wiring import WATCH_NODE
from fasnmpc_ros.watch.view import Heard, View

# Best effort, so that a slow viewer can never hold up a node.
_TOPICS = {
    "status": (msg.Status, NEWEST_QOS),
    "progress": (msg.Progress, NEWEST_QOS),
    "state": (msg.State, NEWEST_QOS),
    "friction": (msg.Friction, NEWEST_QOS),
    "sensor_health": (msg.SensorHealth, NEWEST_QOS),
    "prediction": (msg.Prediction, NEWEST_QOS),
    "active_trajectory": (msg.Trajectory, NEWEST_QOS),
    "grip_map": (OccupancyGrid, NEWEST_QOS),
    "engaged": (Bool, LATCHED_QOS),
}
_SIGNS_OF_A_TRACKER = {"fasnmpc_ros/msg/Status", "fasnmpc_ros/msg/SensorHealth"}
_PERIOD_S = 0.2
_UNWATCHED_AFTER_S = 3.0
_LOOK_AROUND_EVERY_S = 1.0
_MOST_TAKEN = 200  # in one period
_NOTHING_YET = b"{}"


class Listener:
    """Without a `namespace`, it takes the first tracker that it finds."""

    def __init__(self, namespace: str | None) -> None:
        self._wanted = namespace
        self._node = Node(WATCH_NODE, enable_rosout=False, start_parameter_services=False)
        self._executor = SingleThreadedExecutor()
        self._executor.add_node(self._node)
        self._subscriptions: list[Any] = []
        self._namespace: str | None = None  # that is subscribed to
        self._found: list[str] = []
        self._looked_s = -math.inf
        self._view = View()
        self._taken = False
        self._asked = threading.Event()
        self._asked_s = -math.inf
        self._ending = False
        self._data = _NOTHING_YET

    def data(self) -> bytes:
        """The newest, as JSON. Any thread may ask."""
        self._asked_s = time.monotonic()
        self._asked.set()
        return self._data

    @contextlib.contextmanager
    def running(self) -> Iterator[None]:
        thread = threading.Thread(target=self._run, daemon=True)
        thread.start()
        try:
            yield
        finally:
            self._ending = True
            self._asked.set()
            thread.join()
            self._executor.shutdown()
            self._node.destroy_node()

    def _run(self) -> None:
        while self._asked.wait() and not self._ending:
            self._asked.clear()
            while time.monotonic() - self._asked_s < _UNWATCHED_AFTER_S and not self._ending:
                try:
                    self._refresh()
                except Exception as error:  # the page then says that its data are stale
                    logging.getLogger(__name__).warning("The live page failed: %r", error)
                time.sleep(_PERIOD_S)
            self._listen_to(None)
            if not self._ending:  # the next viewer must not take the last picture for new
                self._data = _NOTHING_YET

    def _refresh(self) -> None:
        now_s = time.monotonic()
        if now_s - self._looked_s > _LOOK_AROUND_EVERY_S:
            self._looked_s = now_s
            self._look_around()
        # Taking only now and then leaves all but the newest of each topic unread.
        for _ in range(_MOST_TAKEN):
            self._taken = False
            self._executor.spin_once(0.0)
            if not self._taken:
                break
        data = self._view.data(now_s)
        data |= {"made_s": now_s, "namespace": self._namespace, "namespaces": self._found}
        self._data = json.dumps(data, allow_nan=False, separators=(",", ":")).encode()

    def _look_around(self) -> None:
        node = self._node
        self._found = sorted(
            {
                posixpath.dirname(topic)
                for topic, kinds in node.get_topic_names_and_types()
                if _SIGNS_OF_A_TRACKER.intersection(kinds) and node.count_publishers(topic)
            }
        )
        # Once it has been shown, a car is never swapped for another behind the viewer's back.
        namespace = self._wanted or self._namespace or next(iter(self._found), None)
        if namespace != self._namespace:
            self._listen_to(namespace)

    def _listen_to(self, namespace: str | None) -> None:
        for subscription in self._subscriptions:
            self._node.destroy_subscription(subscription)
        self._subscriptions = []
        self._namespace = namespace
        self._looked_s = -math.inf
        self._view = View()
        if namespace is None:
            return
        subscribe = functools.partial(self._node.create_subscription, raw=True)
        for topic, (kind, qos) in _TOPICS.items():
            take = functools.partial(self._on_message, topic, kind)
            self._subscriptions.append(subscribe(kind, posixpath.join(namespace, topic), take, qos))
        self._subscriptions.append(
            subscribe(DiagnosticArray, "/diagnostics", self._on_diagnostics, SENSOR_QOS)
        )

    def _on_message(self, topic: str, kind: Any, data: bytes) -> None:
        self._taken = True
        self._view.heard[topic] = Heard(deserialize_message(data, kind), time.monotonic())

    def _on_diagnostics(self, data: bytes) -> None:
        self._taken = True
        if HARDWARE_ID.encode() not in data:  # a large stack sends hundreds a second
            return
        # A replay's topics lie under replay/, beside its nodes.
        homes = self._namespace, posixpath.normpath((self._namespace or "").removesuffix("replay"))
        for status in deserialize_message(data, DiagnosticArray).status:
            home, name = posixpath.split(f"/{status.name}")
            if status.hardware_id == HARDWARE_ID and home in homes and name.isidentifier():
                self._view.nodes[name] = Heard(status, time.monotonic())
