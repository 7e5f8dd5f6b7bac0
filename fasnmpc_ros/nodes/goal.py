"""The end of a drive: progress, cancelling, and falling silent once the car has come to rest."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from std_srvs.srv import Trigger

from fasnmpc_ros import msg
from fasnmpc_ros.control.controller import Controller
from fasnmpc_ros.messages import own
from fasnmpc_ros.model.progress import Progress
from fasnmpc_ros.model.signals import Command
from fasnmpc_ros.model.trajectory import Trajectory
from fasnmpc_ros.nodes.base import SettingsNode
from fasnmpc_ros.nodes.snmpc_inputs import SnmpcInputs

_AT_REST_AFTER_S = 0.5  # the last creep dies away, and several stops have reached the car


class Goal:
    """A cancel lasts until it is taken back, or a planner that streams would undo it at once."""

    def __init__(
        self,
        node: SettingsNode,
        controller: Controller,
        inputs: SnmpcInputs,
        on_silence: Callable[[], None],
    ) -> None:
        self._node = node
        self._controller = controller
        self._inputs = inputs
        self._on_silence = on_silence  # when it begins or ends
        self.cancelled = False  # by the service
        self.withdrawn = False  # by whoever gave the goal
        self.at_rest = True
        self.silent = False
        self._moving_s = -math.inf
        self._ended: Progress | None = None  # when the silence began
        self._driven: Trajectory | None = None  # not to be driven again unasked
        self._message = msg.Progress()
        self._publisher = node.create_publisher(msg.Progress, "progress", 10)
        node.create_service(Trigger, "cancel", self._on_cancel)
        node.create_service(Trigger, "resume", self._on_resume)

    @property
    def progress(self) -> Progress | None:
        """Whoever drives the car during the silence does not undo its arrival."""
        if self.silent and self._ended:
            return replace(self._ended, cancelled=self._ended.cancelled or self.cancelled)
        return self._controller.progress

    def renew(self) -> None:
        """The trajectory in force is to be driven, even if it has been before."""
        self._driven = None

    def before_step(self) -> None:
        if self.cancelled or self.withdrawn:
            self._controller.cancel()
        else:
            self._controller.resume()

    def after_step(self, command: Command | None, now_s: float) -> None:
        # Without a state, the controller's own dead reckoning must say when the car stands.
        lost = now_s - self._inputs.state_stamp_s > self._node.settings.controller.input_timeout_s
        stands = command is None or (command.speed_mps == 0 and (self._inputs.standing or lost))
        if not (stands or self.silent):
            self._moving_s = now_s
        self.at_rest = now_s - self._moving_s >= _AT_REST_AFTER_S
        if self.silent:
            self._consider_waking()
        elif self.at_rest and self._node.settings.ros.silent_at_goal:
            self._consider_silence()

    def publish(self, now_s: float) -> None:
        if self._publisher.get_subscription_count() and (progress := self.progress):
            message = own.fill_progress(self._message, progress, now_s)
            message.header.frame_id = self._inputs.frame
            message.silent = self.silent
            self._publisher.publish(self._node.timebase.outgoing(message))

    def _consider_silence(self) -> None:
        progress = self._controller.progress
        if progress and (progress.arrived or progress.cancelled):
            self._ended = progress
            self._driven = self._inputs.references.trajectory
            self.silent = True
            self._on_silence()

    def _consider_waking(self) -> None:
        trajectory = self._inputs.references.trajectory
        if trajectory is None or self.cancelled or self.withdrawn:
            return
        if trajectory is self._driven or trajectory.same_points_as(self._driven):
            return
        progress = self._controller.progress
        if progress and progress.arrived:  # a planner that goes on sending the last metres
            self._ended = progress
            self._driven = trajectory
        else:
            self.silent = False
            self._on_silence()

    def _on_cancel(self, _: Any, response: Any) -> Any:
        self.cancelled = True
        self._node.report()
        response.success = True
        response.message = "the car stops along its path, and stands until resume is called"
        return response

    def _on_resume(self, _: Any, response: Any) -> Any:
        response.success = self.cancelled or (self.silent and not self.withdrawn)
        response.message = "resumed" if response.success else "there is nothing to resume"
        self.cancelled = False
        self.renew()
        self._node.report()
        return response
