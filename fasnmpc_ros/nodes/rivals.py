"""Names a second publisher on a topic that must have only one."""

import functools
import time
from collections.abc import Callable, Hashable
from typing import Any

from rclpy.node import Node
from rclpy.subscription import Subscription

from fasnmpc_ros.nodes.senders import FirstSender

_MOST_NAMED = 4
_MOST_SUBJECTS = 16


class SoleInput:
    """A raw subscription that can tell its publishers apart.

    From Kilted on rclpy names each message's publisher. Before, only the graph shows a second one.
    """

    def __init__(
        self, node: Node, kind: Any, topic: str, take: Callable[[bytes], None], qos: Any
    ) -> None:
        self._node = node
        self._topic = topic
        self._gid: bytes | None = None  # of the message in hand
        self._senders: dict[Hashable, FirstSender] = {}

        def take_with_info(data: bytes, info: Any) -> None:
            gid = info.get("publisher_gid")
            self._gid = gid["data"] if gid else None
            take(data)

        # rclpy asks the signature. Its events executor then passes both as one tuple.
        @functools.wraps(take_with_info)
        def take_either(*given: Any) -> None:
            take_with_info(*(given if len(given) == 2 else given[0]))

        callback = take_either if hasattr(Subscription, "CallbackType") else take
        node.create_subscription(kind, topic, callback, qos, raw=True)

    def admits(self, frame: str = "", subject: Hashable = None) -> bool:
        """Whether the message in hand is from the publisher in use for that subject.

        Where publishers have no identity, a sensor's `frame` serves as one.
        """
        senders = self._senders.get(subject)
        if senders is None:
            if len(self._senders) == _MOST_SUBJECTS:
                self._senders.clear()
            senders = self._senders[subject] = FirstSender()
        return senders.admits(self._gid or frame, time.monotonic())

    def rivalry(self) -> str:
        """Empty unless there is a second publisher."""
        now_s = time.monotonic()
        if any(senders.contested(now_s) for senders in self._senders.values()):
            return crowded(self._node, self._topic) or self._without_names()
        # Publishers of different subjects, as of two sets of joints, rightly share a topic.
        if self._gid is None and len(self._senders) == 1:
            return crowded(self._node, self._topic)
        return ""

    def _without_names(self) -> str:
        return f"{self._node.resolve_topic_name(self._topic)} has two sources: keep one"


def crowded(node: Node, topic: str, role: str = "publishers") -> str:
    """By the graph, which lists a process that was killed for some seconds more."""
    resolved = node.resolve_topic_name(topic)
    if node.count_publishers(resolved) < 2:
        return ""
    names = sorted(
        f"{info.node_namespace.rstrip('/')}/{info.node_name}"
        for info in node.get_publishers_info_by_topic(topic)
    )
    shown = resolved.partition("/_action/")[0]
    return f"{shown} has {len(names)} {role} ({', '.join(names[:_MOST_NAMED])}): keep one"
