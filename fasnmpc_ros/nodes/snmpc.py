"""The controller node."""

import contextlib
import functools
import math
import time
from collections.abc import Iterator
from typing import Any

from nav_msgs.msg import Path
from rclpy.serialization import deserialize_message

from fasnmpc_ros import msg
from fasnmpc_ros.control.controller import Controller
from fasnmpc_ros.control.supervisor import Mode
from fasnmpc_ros.messages import commands, own
from fasnmpc_ros.messages.stamps import set_stamp
from fasnmpc_ros.model.signals import Command
from fasnmpc_ros.nodes.base import (
    ERROR,
    LATCHED_QOS,
    NEWEST_QOS,
    OK,
    WARN,
    Health,
    SettingsNode,
    optional_messages,
    run_node,
)
from fasnmpc_ros.nodes.prediction import PredictionPublisher
from fasnmpc_ros.nodes.reference_reader import ReferenceReader

_LEVELS = {Mode.WAITING: WARN, Mode.TRACKING: OK, Mode.DEGRADED: WARN, Mode.STOPPING: ERROR}
_REFUSAL_SHOWN_S = 3.0


class SnmpcNode(SettingsNode):
    def __init__(self, **options: Any) -> None:
        groups = "vehicle", "actuators", "controller", "reference", "ros"
        super().__init__("snmpc", groups, live=True, **options)
        self._controller = Controller(self.settings)
        self._follow_delays(
            self.settings.actuators.dead_time_s, self.settings.actuators.steering_lag_s
        )
        self._status = msg.Status()
        self._newest: dict[str, bytes] = {}
        self._detail: Any = None
        self._references = ReferenceReader(self._controller)
        self._frame = ""
        self._state_stamp_s = -math.inf
        self._located = False
        self._refusal, self._refused_s = "", -math.inf
        self._usual_step_s = 0.0
        self._due_s = math.nan
        self._status_out = self.create_publisher(msg.Status, "status", 10)
        self._prediction = PredictionPublisher(self)
        self._connect()
        self._timer = self.create_timer(self.settings.controller.period_s, self._cycle)

    def reconfigure(self) -> None:
        self._controller.configure(self.settings)
        self._follow_delays(*self._delays_s)

    def health(self) -> Health:
        mode, status = self._controller.mode, self._status
        level = _LEVELS[mode]
        parts = ["" if mode is Mode.WAITING else mode.value, self._controller.reason]
        if time.monotonic() - self._refused_s < _REFUSAL_SHOWN_S:
            level = max(level, WARN)
            parts.append(self._refusal)
        values = {
            "mode": mode.value,
            "engaged": self.settings.controller.engaged,
            "step_ms": f"{1e3 * self._usual_step_s:.2f}",
            "latency_ms": f"{1e3 * status.latency_s:.1f}",
            "missed_deadlines": status.missed_deadlines,
            **self._controller.learned.as_text(),
        }
        return level, ": ".join(filter(None, parts)), values

    def _connect(self) -> None:
        ros = self.settings.ros
        outputs = [(msg.Command, "command", lambda m, command, _: own.fill_command(m, command))]
        references = {"trajectory": msg.Trajectory, "path": Path}
        if ros.ackermann:
            kind = optional_messages("ackermann_msgs", "ros.ackermann").AckermannDriveStamped
            outputs.append((kind, "ackermann_command", commands.fill_ackermann))
        if ros.autoware:
            kind = optional_messages("autoware_control_msgs", "ros.autoware").Control
            outputs.append((kind, "control_cmd", commands.fill_autoware_control))
            references["autoware_trajectory"] = optional_messages(
                "autoware_planning_msgs", "ros.autoware"
            ).Trajectory
        for topic, kind in references.items():
            qos = LATCHED_QOS if ros.latched_reference else 1
            self.create_subscription(
                kind, topic, functools.partial(self._on_reference, topic), qos, raw=True
            )
        # These come five times per cycle. Only the newest is decoded.
        for topic, kind in (("state", msg.State), ("friction", msg.Friction)):
            keep = functools.partial(self._keep, topic)
            self.create_subscription(kind, topic, keep, NEWEST_QOS, raw=True)
        self.create_subscription(msg.StateDetail, "state_detail", self._on_detail, NEWEST_QOS)
        self._outputs = [
            (self.create_publisher(kind, topic, LATCHED_QOS), kind(), fill)
            for kind, topic, fill in outputs
        ]

    def _keep(self, topic: str, data: bytes) -> None:
        self._newest[topic] = data

    def _on_detail(self, message: Any) -> None:
        self._detail = message

    def _on_reference(self, topic: str, data: bytes) -> None:
        self._references.keep(topic, data, self.now_s())

    def _take_state(self) -> None:
        if data := self._newest.pop("state", None):
            message = deserialize_message(data, msg.State)
            state = own.state_from(message)
            if self._detail is not None:
                state = own.with_detail(state, self._detail)
            self._controller.set_state(state)
            self._frame = message.header.frame_id
            self._state_stamp_s = state.stamp_s
            self._located = state.input_age_s < math.inf

    def _take_friction(self) -> None:
        if data := self._newest.pop("friction", None):
            self._controller.set_friction(
                own.friction_from(deserialize_message(data, msg.Friction))
            )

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
                self.report()

    def _cycle(self) -> None:
        started_s, now_s, controller = time.perf_counter(), self.now_s(), self._controller
        due_s, mode = now_s + 1e-9 * self._timer.time_until_next_call(), controller.mode
        with self._refusing("state"):
            self._take_state()
        with self._refusing("friction"):
            self._take_friction()
        with self._refusing("trajectory"):
            self._references.hand_over()
        # The command leaves when the step is done, and its dead time counts from there.
        command = controller.step(now_s + self._usual_step_s)
        if command is not None:
            self._send(command)
        step_s = time.perf_counter() - started_s
        self._usual_step_s += 0.05 * (min(step_s, 0.02) - self._usual_step_s)
        self._publish_status(step_s, due_s, command is not None)
        if command is not None and controller.plan is not None:
            self._prediction.publish(controller.plan, self._frame)
        if self._located:  # after the command, so that a long trajectory uses idle time
            self._references.begin(self._frame)
        if controller.mode is not mode:
            self.report()

    def _send(self, command: Command) -> None:
        learned = self._controller.learned
        if (learned.dead_time_s, learned.steering_lag_s) != self._delays_s:
            self._follow_delays(learned.dead_time_s, learned.steering_lag_s)
        for publisher, message, fill in self._outputs:
            if hasattr(message, "header"):
                message.header.frame_id = self.settings.ros.base_frame
            publisher.publish(fill(message, command, self._in_use))

    def _follow_delays(self, dead_time_s: float, lag_s: float) -> None:
        """A message's rate limit and due time depend on the delays in use."""
        self._delays_s = dead_time_s, lag_s
        self._in_use = self.settings.updated(
            {"actuators.dead_time_s": dead_time_s, "actuators.steering_lag_s": lag_s}
        )

    def _publish_status(self, step_s: float, due_s: float, sent: bool) -> None:
        status, now_s = self._status, self.now_s()
        periods = (due_s - self._due_s) / self.settings.controller.period_s
        self._due_s = due_s
        if sent and 0 < periods < 1000:  # anything else is a jump of the clock
            status.missed_deadlines += max(round(periods) - 1, 0) + (now_s > due_s)
        set_stamp(status.header.stamp, now_s)
        status.mode, status.reason = (
            getattr(msg.Status, self._controller.mode.name),
            self._controller.reason,
        )
        status.connected = sent or self.count_publishers(self.resolve_topic_name("state")) > 0
        status.step_s, status.latency_s = step_s, now_s - self._state_stamp_s if sent else 0.0
        self._status_out.publish(status)


def main() -> int:
    return run_node(SnmpcNode)


if __name__ == "__main__":
    raise SystemExit(main())
