"""Publishes each command in every form that the parameters ask for."""

from collections.abc import Callable
from typing import Any

from geometry_msgs.msg import Twist, TwistStamped
from rclpy.duration import Duration

from fasnmpc_ros import msg
from fasnmpc_ros.messages import commands, own
from fasnmpc_ros.model.learned import Learned
from fasnmpc_ros.model.signals import Command
from fasnmpc_ros.nodes.base import LATCHED_QOS, SettingsNode, optional_messages
from fasnmpc_ros.nodes.wiring import Port
from fasnmpc_ros.settings.parameters import Settings
from fasnmpc_ros.settings.ros import RosSettings

Fill = Callable[[Any, Command, Settings], Any]
_DELIVERY_S = 0.3


class Outputs:
    def __init__(self, node: SettingsNode) -> None:
        self._node = node
        forms = _forms(node.settings.ros)
        self.ports = [Port.of(node, topic, kind, LATCHED_QOS) for topic, kind, _ in forms]
        self._outputs = [
            (node.create_publisher(kind, topic, LATCHED_QOS), kind(), fill)
            for topic, kind, fill in forms
        ]
        self._last: Command | None = None
        self._in_use = self._made_from = node.settings

    def send(self, command: Command, learned: Learned) -> None:
        self._follow_delays(learned)
        self._publish(command)

    def send_standstill(self) -> None:
        """With straight wheels, before anything is known of the car."""
        at_rest = Command(0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0)
        self._publish(commands.stop_command(self._node.now_s(), at_rest, self._node.settings))

    def fall_silent(self) -> None:
        """Many cars obey their last command for ever. One never commanded is left alone."""
        if self._last is not None:
            stop = commands.stop_command(self._node.now_s(), self._last, self._node.settings)
            self._publish(stop)
        self._last = None

    def stop(self) -> None:
        if self._last is None:
            return
        self.fall_silent()
        for publisher, _, _ in self._outputs:
            publisher.wait_for_all_acked(Duration(seconds=_DELIVERY_S))

    def _publish(self, command: Command) -> None:
        self._last = command
        command = command._replace(stamp_s=self._node.timebase.to_stamp(command.stamp_s))
        for publisher, message, fill in self._outputs:
            if hasattr(message, "header"):
                message.header.frame_id = self._in_use.ros.base_frame
            publisher.publish(fill(message, command, self._in_use))

    def _follow_delays(self, learned: Learned) -> None:
        """A message's rate limit and due time depend on the delays in use."""
        settings, used = self._node.settings, self._in_use.actuators
        delays_s = learned.dead_time_s, learned.steering_lag_s
        if settings is not self._made_from or delays_s != (used.dead_time_s, used.steering_lag_s):
            self._made_from = settings
            self._in_use = settings.updated(
                {"actuators.dead_time_s": delays_s[0], "actuators.steering_lag_s": delays_s[1]}
            )


def _forms(ros: RosSettings) -> list[tuple[str, Any, Fill]]:
    forms: list[tuple[str, Any, Fill]] = [
        ("command", msg.Command, lambda message, command, _: own.fill_command(message, command))
    ]
    if ros.twist:
        forms.append(("cmd_vel", TwistStamped if ros.stamped else Twist, commands.fill_twist))
    if ros.ackermann:
        package = optional_messages("ackermann_msgs", "ros.ackermann")
        kind = package.AckermannDriveStamped if ros.stamped else package.AckermannDrive
        forms.append(("ackermann_command", kind, commands.fill_ackermann))
    if ros.autoware:
        kind = optional_messages("autoware_control_msgs", "ros.autoware").Control
        forms.append(("control_cmd", kind, commands.fill_autoware_control))
    return forms
