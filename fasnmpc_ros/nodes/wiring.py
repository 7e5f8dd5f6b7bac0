"""Says why a topic is silent, from what the ROS graph shows, and what would mend it."""

import difflib
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, ReliabilityPolicy

WATCH_NODE = "fasnmpc_watch"
_OUR_NODES = "estimator", "snmpc"
_MOST_NAMED = 3
_ALIKE = 0.75
# The command topics of other stacks, with our own name for each and how to turn it on.
_COMMANDS = {
    "geometry_msgs/msg/TwistStamped": ("cmd_vel", "ros.twist"),
    "geometry_msgs/msg/Twist": ("cmd_vel", "ros.twist with ros.stamped false"),
    "ackermann_msgs/msg/AckermannDriveStamped": ("ackermann_command", "ros.ackermann"),
    "ackermann_msgs/msg/AckermannDrive": (
        "ackermann_command",
        "ros.ackermann with ros.stamped false",
    ),
    "autoware_control_msgs/msg/Control": ("control_cmd", "ros.autoware"),
}


class Port(NamedTuple):
    """One of our subscriptions or publishers."""

    name: str  # before remapping
    topic: str  # after it
    kind: str
    qos: Any

    @classmethod
    def of(cls, node: Node, name: str, kind: Any, qos: Any) -> "Port":
        package = kind.__module__.partition(".")[0]
        return cls(name, node.resolve_topic_name(name), f"{package}/msg/{kind.__name__}", qos)


class Wiring:
    """One look at the graph."""

    def __init__(self, node: Node, ports: Iterable[Port]) -> None:
        self._node = node
        self._names = {port.topic: port.name for port in ports}
        self._kinds: Mapping[str, list[str]] = dict(node.get_topic_names_and_types())

    def silent(self, ports: Sequence[Port], autoware_kind: str = "") -> str:
        """Why nothing comes, where any one of the ports would do."""
        found = [text for port in ports if (text := self._mismatch(port, ports))]
        if found:
            return "; ".join(found)
        topics = " or ".join(f"{port.topic} ({_short(port.kind)})" for port in ports)
        hints = [text for port in ports for text in self._of_its_kind(port)]
        if autoware_kind not in {port.kind for port in ports}:
            hints += [
                f"{topic} is Autoware's: use preset:=autoware"
                for topic in self._published(autoware_kind)[:1]
            ]
        hints = hints or self._namesakes(ports)
        return "; ".join((f"nobody publishes {topics}", *hints))

    def unheard(self, ports: Sequence[Port]) -> str:
        """Empty if anybody takes one of these commands."""
        if any(port.kind in self._taken_as(port.topic) for port in ports):
            return ""
        hints = []
        for topic, kinds in sorted(self._kinds.items()):
            for kind in sorted(_COMMANDS.keys() & kinds):
                if kind in self._taken_as(topic):
                    hints.append(self._command_cure(topic, kind, ports))
        topics = " or ".join(port.topic for port in ports)
        return "; ".join((f"nobody takes the commands on {topics}", *hints[:_MOST_NAMED]))

    def isolation(self) -> str:
        names = self._node.get_node_names_and_namespaces()
        if any(not self._is_ours(*name) for name in names):
            return ""
        return "No node of another package is visible: check ROS_DOMAIN_ID and RMW_IMPLEMENTATION"

    def _mismatch(self, port: Port, alternatives: Sequence[Port]) -> str:
        """Empty if the topic has no publisher."""
        publishers = self._node.get_publishers_info_by_topic(port.name)
        if not publishers:
            return ""
        offers = [info.qos_profile for info in publishers if info.topic_type == port.kind]
        if offers:
            return f"{port.topic} {_qos_problem(port.qos, offers)}"
        kind = publishers[0].topic_type
        text = f"{port.topic} is a {_short(kind)}, but must be a {_short(port.kind)}"
        for other in alternatives:
            if other.kind == kind:
                text += f": remap {other.name}:={port.topic} {port.name}:=unused"
        return text

    def _of_its_kind(self, port: Port) -> list[str]:
        topics = [topic for topic in self._published(port.kind) if "cmd" not in topic]
        topics.sort(key=lambda topic: -_likeness(port.name, topic))
        return [
            f"{topic} has that type: remap {port.name}:={topic}" for topic in topics[:_MOST_NAMED]
        ]

    def _namesakes(self, ports: Sequence[Port]) -> list[str]:
        alike = [
            f"{topic} is a {_short(kinds[0])}, which is not taken here"
            for topic, kinds in sorted(self._kinds.items())
            if any(_likeness(port.name, topic) >= _ALIKE for port in ports)
            and topic in self._published(kinds[0])
        ]
        return alike[:_MOST_NAMED]

    def _command_cure(self, topic: str, kind: str, ports: Sequence[Port]) -> str:
        name, parameter = _COMMANDS[kind]
        cures = [] if any(port.kind == kind for port in ports) else [f"set {parameter}"]
        if self._node.resolve_topic_name(name) != topic:
            cures.append(f"remap {name}:={topic}")
        return f"{topic} takes a {_short(kind)}: {' and '.join(cures)}"

    def _published(self, kind: str) -> list[str]:
        """By others, or by our own nodes in another namespace."""
        ends, count = self._node.get_publishers_info_by_topic, self._node.count_publishers
        return [
            topic
            for topic, kinds in sorted(self._kinds.items())
            if kind in kinds and kind in self._foreign_kinds(topic, ends, count)
        ]

    def _taken_as(self, topic: str) -> set[str]:
        node = self._node
        return self._foreign_kinds(
            topic, node.get_subscriptions_info_by_topic, node.count_subscribers
        )

    def _foreign_kinds(
        self, topic: str, ends: Callable[[str], Sequence[Any]], count: Callable[[str], int]
    ) -> set[str]:
        # rclpy remaps the name that `ends` is asked for, which hides a topic that is remapped away.
        name = self._names.get(topic, topic)
        if self._node.resolve_topic_name(name) != topic:
            return set(self._kinds.get(topic, ())) if count(topic) else set()
        return {
            e.topic_type for e in ends(name) if not self._is_ours(e.node_name, e.node_namespace)
        }

    def _is_ours(self, name: str, namespace: str) -> bool:
        known = name in _OUR_NODES or name == self._node.get_name()
        return name == WATCH_NODE or (known and namespace == self._node.get_namespace())


def _qos_problem(wanted: Any, offers: Sequence[Any]) -> str:
    """Only the references are subscribed to with more than the least demands."""
    reliable, latched = ReliabilityPolicy.RELIABLE, DurabilityPolicy.TRANSIENT_LOCAL
    if wanted.reliability == reliable and all(qos.reliability != reliable for qos in offers):
        return "is published best-effort: publish it reliably, or set ros.best_effort_reference"
    any_latched = any(qos.durability == latched for qos in offers)
    if wanted.durability == latched and not any_latched:
        return "is published volatile: make it transient-local, or unset ros.latched_reference"
    if wanted.reliability == reliable and wanted.durability != latched and any_latched:
        return "is published transient-local: set ros.latched_reference to hear what came before"
    return "has a publisher, but nothing usable has come"


def _likeness(name: str, topic: str) -> float:
    if name in topic.lower():
        return 1.0 + len(name) / len(topic)
    return difflib.SequenceMatcher(None, name, topic.lower().rpartition("/")[2]).ratio()


def _short(kind: str) -> str:
    return kind.replace("/msg/", "/")
