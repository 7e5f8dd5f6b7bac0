"""The controller's subscriptions, and what it makes of their newest messages in each cycle."""

import contextlib
import functools
import math
import time
from collections.abc import Callable, Iterator
from typing import Any

from nav_msgs.msg import Path
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy

from fasnmpc_ros import msg
from fasnmpc_ros.control.controller import Controller
from fasnmpc_ros.messages import own
from fasnmpc_ros.messages.frames import Planar, frame_name
from fasnmpc_ros.model.signals import VX, State
from fasnmpc_ros.nodes.base import NEWEST_QOS, SettingsNode, optional_messages, read_message
from fasnmpc_ros.nodes.hint_input import HintInput
from fasnmpc_ros.nodes.reference_frame import ReferenceFrame
from fasnmpc_ros.nodes.reference_reader import ReferenceReader
from fasnmpc_ros.nodes.rivals import SoleInput
from fasnmpc_ros.nodes.transforms import Transforms
from fasnmpc_ros.nodes.wiring import Port, Wiring

_REFUSAL_SHOWN_S = 3.0
_STANDING_MPS = 0.1
_HINTS_QUEUED = 100
_AUTOWARE_TRAJECTORY = "autoware_planning_msgs/msg/Trajectory"


class SnmpcInputs:
    def __init__(
        self, node: SettingsNode, controller: Controller, on_state: Callable[[], None]
    ) -> None:
        self._on_state = on_state
        self._node = node
        self._controller = controller
        transforms = Transforms(node)
        if node.settings.ros.follow_path:  # a goal comes once, and fails without its transform
            transforms.subscribe()
        self._frame = ReferenceFrame(transforms, node.settings)
        self.references = ReferenceReader(controller, self._frame, node.timebase)
        self._hints = HintInput(node, controller, self._frame)
        self._newest: dict[str, bytes] = {}
        self._heard: set[str] = set()
        self._detail: Any = None
        self._slip: Any = None
        self._limits: Any = None
        self._located = False
        self._refusal = ""
        self._refused_s = -math.inf
        self.state_stamp_s = -math.inf
        self.speed_mps = math.nan
        self._reference_ports = self._subscribe_to_references()
        self._ports: dict[str, Port] = {}
        self._sources: dict[str, SoleInput] = {}
        # These come five times per cycle. Only the newest is decoded.
        for topic, kind in (("state", msg.State), ("friction", msg.Friction)):
            keep = functools.partial(self._keep, topic)
            self._sources[topic] = SoleInput(node, kind, topic, keep, NEWEST_QOS)
            self._ports[topic] = Port.of(node, topic, kind, NEWEST_QOS)
        self._details = SoleInput(
            node, msg.StateDetail, "state_detail", self._on_detail, NEWEST_QOS
        )
        node.create_subscription(msg.WheelSlip, "wheel_slip", self._on_slip, NEWEST_QOS)
        node.create_subscription(msg.SteeringLimits, "steering_limits", self._on_limits, NEWEST_QOS)
        node.create_subscription(msg.GripHint, "grip_hint", self._on_hint, _HINTS_QUEUED)

    @property
    def frame(self) -> str:
        """That of the controller's states and plans."""
        return self._frame.name

    @property
    def car(self) -> Planar | None:
        """base_link in that frame."""
        return self._frame.car

    @property
    def standing(self) -> bool:
        return abs(self.speed_mps) < _STANDING_MPS

    @property
    def transform_faults(self) -> list[str]:
        return self._frame.faults

    @property
    def refusal(self) -> str:
        return self._refusal if time.monotonic() - self._refused_s < _REFUSAL_SHOWN_S else ""

    def height_m(self) -> float:
        return self._frame.height_m()

    def rivalries(self) -> list[str]:
        return [text for source in self._sources.values() if (text := source.rivalry())]

    def hand_over(self) -> None:
        """Before a step. Whatever is wrong with a message, this does not raise."""
        state = None
        with self.refusing("state"):
            state = self._newest_state()
        with self.refusing("trajectory"):
            self.references.hand_over(state_follows=state is not None)
        with self.refusing("state"):
            if state is not None:
                self._set_state(state)
        with self.refusing("friction"):
            if data := self._newest.pop("friction", None):
                message = self._node.timebase.received(read_message(data, msg.Friction))
                self._controller.set_friction(own.friction_from(message))

    def read_ahead(self) -> None:
        """After the command, so that a long trajectory uses idle time."""
        if self._located:
            with self.refusing("trajectory"):
                self.references.begin()
        if self.references.trajectory is not None:
            with self.refusing("grip hint"):
                self._hints.hand_over()

    def hints(self, wiring: Wiring) -> list[str]:
        """On each input that has never come."""
        unheard = [name for name in self._ports if name not in self._heard]
        # Both come from the estimator, so the first tells the story.
        hints = [f"{name}: {wiring.silent([self._ports[name]])}" for name in unheard[:1]]
        if "state" in self._heard and not self._located:
            hints.append("state: the estimator has no pose")
        if self._reference_ports and not self.references.heard:
            hints.append(
                f"trajectory: {wiring.silent(self._reference_ports, _AUTOWARE_TRAJECTORY)}"
            )
        return hints

    @contextlib.contextmanager
    def refusing(self, what: str) -> Iterator[None]:
        """Note why a message is refused: none may take the control loop down."""
        try:
            yield
        except Exception as error:
            news = time.monotonic() - self._refused_s > 1.0
            self._refusal = f"refused a {what}: {error}"
            self._refused_s = time.monotonic()
            if news:
                self._node.report()

    def _subscribe_to_references(self) -> list[Port]:
        node, ros = self._node, self._node.settings.ros
        if ros.follow_path:  # Nav2 publishes a path for a mere query too
            return []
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
        if not self._sources[topic].admits():
            return
        self._newest[topic] = data
        self._heard.add(topic)
        if topic == "state":
            self._on_state()

    def _on_detail(self, data: bytes) -> None:
        if self._details.admits():
            self._newest["state_detail"] = data

    def _on_slip(self, message: Any) -> None:
        self._slip = self._node.timebase.received(message) if message.slip else None

    def _on_limits(self, message: Any) -> None:
        self._limits = self._node.timebase.received(message)

    def _on_hint(self, message: Any) -> None:
        with self.refusing("grip hint"):
            self._hints.take(message)

    def _on_reference(self, topic: str, data: bytes) -> None:
        self.references.keep(topic, data, self._node.now_s())

    def _newest_state(self) -> State | None:
        data = self._newest.pop("state", None)
        if data is None:
            return None
        received = self._node.timebase.received
        if detail := self._newest.pop("state_detail", None):
            self._detail = received(read_message(detail, msg.StateDetail))
        message = received(read_message(data, msg.State))
        state = own.state_from(message)
        if state.input_age_s < math.inf:  # an estimator without a pose knows no frame
            self._frame.pose_frame = frame_name(message.header.frame_id)
        if self._slip is not None:
            state = own.with_wheel_slip(state, self._slip)
        if self._limits is not None:
            state = own.with_steering_limits(state, self._limits)
        return state if self._detail is None else own.with_detail(state, self._detail)

    def _set_state(self, state: State) -> None:
        carried = self._frame.carried(state)
        self._controller.set_faults(self._frame.faults)
        if carried is not None:
            self._controller.set_state(carried)
            self.state_stamp_s = state.stamp_s
            self.speed_mps = state.mean.item(VX)
        self._located = state.input_age_s < math.inf
