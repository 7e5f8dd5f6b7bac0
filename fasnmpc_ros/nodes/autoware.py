"""What Autoware asks of its trajectory follower besides commands."""

import importlib.util
from collections.abc import Callable
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus

from fasnmpc_ros.control.controller import Controller
from fasnmpc_ros.control.supervision.supervisor import Mode
from fasnmpc_ros.messages.commands import stop_command
from fasnmpc_ros.model.signals import Command
from fasnmpc_ros.nodes.base import ERROR, LATCHED_QOS, OK, WARN, SettingsNode, optional_messages

_DIAGNOSTIC = "controller_node_exe: control_state"
_DIAGNOSTIC_PERIOD_S = 0.1  # Autoware gives up on it after 1 s
# Anything but OK withdraws the autonomous mode, and so starts an emergency stop. A degraded
# controller is still driving, and has its warning in our own diagnostic.
_LEVELS = {Mode.WAITING: WARN, Mode.TRACKING: OK, Mode.DEGRADED: OK, Mode.STOPPING: ERROR}
_MODE_PACKAGE = "autoware_adapi_v1_msgs"
_STANDING_MPS = 0.1


class AutowareLink:
    """Until an operation mode has come, Autoware is taken to be in control."""

    def __init__(
        self, node: SettingsNode, controller: Controller, on_change: Callable[[], None]
    ) -> None:
        self._node = node
        self._controller = controller
        self._on_change = on_change
        self.in_control = True
        self.caution = ""
        self._diagnostics = node.create_publisher(DiagnosticArray, "/diagnostics", 10)
        node.every(_DIAGNOSTIC_PERIOD_S, self.report)
        if importlib.util.find_spec(_MODE_PACKAGE) is None:
            self.caution = f"the operation mode is not followed without {_MODE_PACKAGE}"
        else:
            kind = optional_messages(_MODE_PACKAGE, "ros.autoware").OperationModeState
            node.create_subscription(kind, "operation_mode", self._on_mode, LATCHED_QOS)

    def adapted(self, command: Command) -> Command:
        """Like its own follower, hold a standing car until Autoware is in control."""
        if self.in_control or abs(command.speed_mps) > _STANDING_MPS:
            return command
        return stop_command(command.stamp_s, command, self._node.settings)

    def report(self, ending: bool = False) -> None:
        mode, reason = self._controller.mode, self._controller.reason
        status = DiagnosticStatus(name=_DIAGNOSTIC, hardware_id="fasnmpc_ros", level=_LEVELS[mode])
        status.message = f"{mode.value}: {reason}" if reason else mode.value
        if ending:
            status.level = ERROR
            status.message = "the controller has ended"
        message = DiagnosticArray(status=[status])
        message.header.stamp = self._node.get_clock().now().to_msg()
        self._diagnostics.publish(message)

    def _on_mode(self, message: Any) -> None:
        in_control = message.is_autoware_control_enabled and message.mode == message.AUTONOMOUS
        if in_control != self.in_control:
            self.in_control = in_control
            self._on_change()
