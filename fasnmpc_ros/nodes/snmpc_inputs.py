"""The controller's subscriptions, and what it makes of their newest messages in each cycle."""

import contextlib
import functools
import math
import time
from collections.abc import Callable, Iterator
from typing import Any

from nav_msgs.msg import Path
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rclpy.serialization import deserialize_message

from fasnmpc_ros import msg
from fasnmpc_ros.control.controller import Controller
from fasnmpc_ros.messages import own
from fasnmpc_ros.messages.frames import frame_name
from fasnmpc_ros.model.signals import VX, State
from fasnmpc_ros.nodes.base import NEWEST_QOS, SettingsNode, optional_messages
from fasnmpc_ros.nodes.reference_frame import ReferenceFrame
from fasnmpc_ros.nodes.reference_reader import ReferenceReader
from fasnmpc_ros.nodes.transforms import Transforms
from fasnmpc_ros.nodes.wiring import Port, Wiring

_REFUSAL_SHOWN_S = 3.0
_STANDING_MPS = 0.1
_AUTOWARE_TRAJECTORY = "autoware_planning_msgs/msg/Trajectory"


class SnmpcInputs:
    def __init__(
        self, node: SettingsNode, controller: Controller, on_state: Callable[[], None]
    ) -> None:
        self._on_state = on_state
        self._node = node
        self._controller = controller
        self._frame = ReferenceFrame(Transforms(node), node.settings)
        self._references = ReferenceReader(controller, self._frame)
        self._newest: dict[str, bytes] = {}
        self._heard: set[str] = set()
        self._detail: Any = None
        self._located = False
        self._refusal = ""
        self._refused_s = -math.inf
        self.state_stamp_s = -math.inf
        self.standing = False
        self._reference_ports = self._subscribe_to_references()
        self._ports: dict[str, Port] = {}
        # These come five times per cycle. Only the newest is decoded.
        for topic, kind in (("state", msg.State), ("friction", msg.Friction)):
            keep = functools.partial(self._keep, topic)
            node.create_subscription(kind, topic, keep, NEWEST_QOS, raw=True)
            self._ports[topic] = Port.of(node, topic, kind, NEWEST_QOS)
        node.create_subscription(msg.StateDetail, "state_detail", self._on_detail, NEWEST_QOS)

    @property
    def frame(self) -> str:
        """That of the controller's states and plans."""
        return self._frame.name

    @property
    def refusal(self) -> str:
        return self._refusal if time.monotonic() - self._refused_s < _REFUSAL_SHOWN_S else ""

    def hand_over(self) -> None:
        """Before a step. Whatever is wrong with a message, this does not raise."""
        state = None
        with self._refusing("state"):
            state = self._newest_state()
        with self._refusing("trajectory"):
            self._references.hand_over(state_follows=state is not None)
        with self._refusing("state"):
            if state is not None:
                self._set_state(state)
        with self._refusing("friction"):
            if data := self._newest.pop("friction", None):
                friction = own.friction_from(deserialize_message(data, msg.Friction))
                self._controller.set_friction(friction)

    def read_ahead(self) -> None:
        """After the command, so that a long trajectory uses idle time."""
        if self._located:
            with self._refusing("trajectory"):
                self._references.begin()

    def hints(self, wiring: Wiring) -> list[str]:
        """On each input that has never come."""
        unheard = [name for name in self._ports if name not in self._heard]
        # Both come from the estimator, so the first tells the story.
        hints = [f"{name}: {wiring.silent([self._ports[name]])}" for name in unheard[:1]]
        if "state" in self._heard and not self._located:
            hints.append("state: the estimator has no pose")
        if not self._references.heard:
            hints.append(
                f"trajectory: {wiring.silent(self._reference_ports, _AUTOWARE_TRAJECTORY)}"
            )
        return hints

    def _subscribe_to_references(self) -> list[Port]:
        node, ros = self._node, self._node.settings.ros
        kinds = {"trajectory": msg.Trajectory, "path": Path}
        if ros.autoware:
            planning = optional_messages("autoware_planning_msgs", "ros.autoware")
            kinds["autoware_trajectory"] = planning.Trajectory
        qos = QoSProfile(depth=1)
        if ros.latched_reference:
            qos.durability = DurabilityPolicy.TRANSIENT_LOCAL
        if ros.best_effort_reference:
            qos.reliability = ReliabilityPolicy.BEST_EFFORT
        for topic, kind in kinds.items():
            callback = functools.partial(self._on_reference, topic)
            node.create_subscription(kind, topic, callback, qos, raw=True)
        return [Port.of(node, topic, kind, qos) for topic, kind in kinds.items()]

    def _keep(self, topic: str, data: bytes) -> None:
        self._newest[topic] = data
        self._heard.add(topic)
        if topic == "state":
            self._on_state()

    def _on_detail(self, message: Any) -> None:
        self._detail = message

    def _on_reference(self, topic: str, data: bytes) -> None:
        self._references.keep(topic, data, self._node.now_s())

    def _newest_state(self) -> State | None:
        data = self._newest.pop("state", None)
        if data is None:
            return None
        message = deserialize_message(data, msg.State)
        state = own.state_from(message)
        if state.input_age_s < math.inf:  # an estimator without a pose knows no frame
            self._frame.pose_frame = frame_name(message.header.frame_id)
        return state if self._detail is None else own.with_detail(state, self._detail)

    def _set_state(self, state: State) -> None:
        carried = self._frame.carried(state)
        self._controller.set_faults(self._frame.faults)
        if carried is not None:
            self._controller.set_state(carried)
            self.state_stamp_s = state.stamp_s
            self.standing = abs(state.mean.item(VX)) < _STANDING_MPS
        self._located = state.input_age_s < math.inf

    @contextlib.contextmanager
    def _refusing(self, what: str) -> Iterator[None]:
        """Note why a message is refused: none may take the control loop down."""
        try:
            yield
        except Exception as error:
            news = time.monotonic() - self._refused_s > 1.0
            self._refusal = f"refused a {what}: {error}"
            self._refused_s = time.monotonic()
            if news:
                self._node.report()
