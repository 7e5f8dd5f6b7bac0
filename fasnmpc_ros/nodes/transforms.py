"""The newest transforms on /tf and /tf_static. The first lookup subscribes to them."""

import functools
import importlib
import importlib.util
import math
import time
from typing import Any, NamedTuple

from rclpy.qos import DurabilityPolicy, QoSProfile
from rclpy.time import Time

from fasnmpc_ros.messages.frame_tree import FrameTree
from fasnmpc_ros.messages.frames import matrix_of
from fasnmpc_ros.messages.stamps import seconds
from fasnmpc_ros.model.signals import Array
from fasnmpc_ros.native.messages import TF2_MSGS, provide
from fasnmpc_ros.nodes.base import SENSOR_QOS, SettingsNode

_STATIC_QOS = QoSProfile(depth=100, durability=DurabilityPolicy.TRANSIENT_LOCAL)
_DISCOVERY_S = 1.0
_TIME_JUMP_S = 1.0


class Lookup(NamedTuple):
    matrix: Array | None  # None if there is no transform
    problem: str  # that it is missing or stale; else empty
    static: bool = False


class _Found(NamedTuple):
    matrix: Array
    stamp_s: float
    time_s: float  # that stamp in the node's time


class _Tf2Buffer:
    """tf2_ros behind the interface of `FrameTree`."""

    def __init__(self) -> None:
        self._tf2: Any = importlib.import_module("tf2_ros")
        self._buffer = self._tf2.Buffer()

    def add(self, stamped: Any, static: bool) -> None:
        keep = self._buffer.set_transform_static if static else self._buffer.set_transform
        keep(stamped, "fasnmpc_ros")

    def lookup(self, target: str, source: str) -> tuple[Array, float] | None:
        try:
            found = self._buffer.lookup_transform_core(target, source, Time())
        except self._tf2.TransformException:
            return None
        return matrix_of(found.transform), seconds(found.header.stamp) or math.inf


class Transforms:
    def __init__(self, node: SettingsNode) -> None:
        self._node = node
        provide(*TF2_MSGS)
        self._kind = importlib.import_module("tf2_msgs.msg").TFMessage
        self._new_tree = _Tf2Buffer if importlib.util.find_spec("tf2_ros") else FrameTree
        self._tree: _Tf2Buffer | FrameTree = self._new_tree()
        self._mountings = FrameTree()  # of /tf_static alone
        self._static: dict[str, Any] = {}
        self._found: dict[tuple[str, str], _Found] = {}
        self._subscribed_s = math.inf
        self._asked_s = -math.inf
        self._clock_steps = 0

    @property
    def settled(self) -> bool:
        """Whether there has been time to hear what is published."""
        return time.monotonic() - self._subscribed_s > _DISCOVERY_S

    @property
    def expected(self) -> bool:
        """Whether static transforms are published, and may still be on their way."""
        node = self._node
        return not self.settled and node.count_publishers(node.resolve_topic_name("/tf_static")) > 0

    def subscribe(self) -> None:
        if self._subscribed_s < math.inf:
            return
        self._subscribed_s = time.monotonic()
        for topic, qos, static in (("/tf", SENSOR_QOS, False), ("/tf_static", _STATIC_QOS, True)):
            callback = functools.partial(self._on_message, static)
            self._node.create_subscription(self._kind, topic, callback, qos)

    def lookup(self, target: str, source: str) -> Lookup:
        self.subscribe()
        now_s = self._node.now_s()
        if now_s < self._asked_s - _TIME_JUMP_S:  # as by a bag that loops
            self._found.clear()
            self._forget_the_future()
        if self._clock_steps != self._node.timebase.steps:
            self._clock_steps = self._node.timebase.steps
            self._forget_the_future()
        self._asked_s = now_s
        found, what = self._newest(target, source), f"transform from {source!r} to {target!r}"
        if found is None:
            return Lookup(None, f"there is no {what} on /tf or /tf_static")
        # A stamp may lie ahead: localisers date theirs to when they expire.
        if 0 < self._node.settings.ros.transform_timeout_s < now_s - found.time_s:
            return Lookup(found.matrix, f"the {what} is {now_s - found.time_s:.1f} s old")
        return Lookup(found.matrix, "", static=found.stamp_s == math.inf)

    def mounting(self, target: str, source: str) -> Lookup:
        """/tf_static wins here, because a localiser may give a sensor a second parent on /tf."""
        found = self._mountings.lookup(target, source)
        return Lookup(found[0], "", static=True) if found else self.lookup(target, source)

    def _newest(self, target: str, source: str) -> _Found | None:
        """The last one found bridges the moment after a step of the clock."""
        last = self._found.get((target, source))
        if found := self._tree.lookup(target, source):
            matrix, stamp_s = found
            time_s = self._node.timebase.from_stamp(stamp_s)
            if last and last.stamp_s == stamp_s:
                time_s = last.time_s
            last = self._found[target, source] = _Found(matrix, stamp_s, time_s)
        return last

    def _on_message(self, static: bool, message: Any) -> None:
        for stamped in message.transforms:
            self._tree.add(stamped, static)
            if static:
                self._mountings.add(stamped, static)
                self._static[stamped.child_frame_id] = stamped

    def _forget_the_future(self) -> None:
        """tf2 would keep to the latest stamp that it has seen. Static transforms come only once."""
        self._tree = self._new_tree()
        for stamped in self._static.values():
            self._tree.add(stamped, True)
