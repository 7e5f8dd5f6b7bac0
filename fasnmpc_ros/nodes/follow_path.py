"""Drives the goals of Nav2's follow_path action, and judges how each one ends."""

import math
from typing import Any

from std_msgs.msg import Header

from fasnmpc_ros.control.controller import Controller
from fasnmpc_ros.control.supervision.supervisor import Mode
from fasnmpc_ros.messages import nav2
from fasnmpc_ros.messages.stamps import set_stamp
from fasnmpc_ros.model.progress import Progress
from fasnmpc_ros.nodes.base import SettingsNode, optional_messages
from fasnmpc_ros.nodes.follow_path_server import Code, FollowPathServer, Outcome, Request
from fasnmpc_ros.nodes.goal import Goal
from fasnmpc_ros.nodes.reference_frame import NoTransform
from fasnmpc_ros.nodes.rivals import crowded
from fasnmpc_ros.nodes.snmpc_inputs import SnmpcInputs

# The defaults of Nav2's own progress checker.
_PROGRESS_M = 0.5
_PROGRESS_WITHIN_S = 10.0


class FollowPath:
    """A goal ends only once the car is at rest, because Nav2's recoveries then take the wheel."""

    def __init__(
        self, node: SettingsNode, controller: Controller, inputs: SnmpcInputs, goal: Goal
    ) -> None:
        self._node = node
        self._controller = controller
        self._inputs = inputs
        self._goal = goal
        self._name = node.settings.ros.follow_path
        self.server = FollowPathServer(node, self._name)
        self._taken: Request | None = None  # the last, even if it has ended
        self._active: Request | None = None
        self._placed = False  # whether the controller has its path
        self._outcome: Outcome | None = None  # once it is decided
        self._waypoint: complex | None = None
        self._waypoint_s = 0.0
        kind = optional_messages("nav2_msgs", "ros.follow_path").SpeedLimit
        node.create_subscription(kind, "speed_limit", self._on_speed_limit, 10)

    def rivalry(self) -> str:
        return crowded(self._node, f"{self._name}/_action/status", "servers")

    def before_step(self, now_s: float) -> None:
        """After the inputs have been handed over."""
        references, newest = self._inputs.references, self.server.newest
        if newest is not None and newest is not self._taken:
            self._take(newest, now_s)
        if self._active is None or self._outcome is not None:
            return
        if self._active.cancelling:
            self._decide(Outcome(False))
        elif references.failure is not None:
            self._decide(self._refusal(self._active, references.failure))
        elif not (self._placed or references.pending):
            self._placed = True
            self._goal.withdrawn = False
            self._goal.renew()

    def after_step(self, now_s: float) -> None:
        request = self._active
        if request is None:
            return
        progress = self._goal.progress if self._placed else None
        if progress:
            self._send_feedback(request, progress, now_s)
        if self._outcome is None:
            if outcome := self._verdict(progress, now_s):
                self._decide(outcome)
        elif self._goal.at_rest:  # a cycle later, so that the silence has begun
            if self._outcome.text:
                self._node.get_logger().warning(f"follow_path failed: {self._outcome.text}")
            request.finish(self._outcome)
            self._active = None

    def _take(self, request: Request, now_s: float) -> None:
        if self._active is None or self._outcome is not None:  # replanning is no progress
            self._waypoint_s = now_s
        self._taken = self._active = request
        self._placed = False
        self._outcome = None
        self._inputs.references.keep("path", request.data, now_s)

    def _decide(self, outcome: Outcome) -> None:
        self._outcome = outcome
        self._inputs.references.drop()
        self._goal.withdrawn = True

    def _refusal(self, request: Request, error: Exception) -> Outcome:
        if isinstance(error, NoTransform):
            return Outcome(False, Code.TF_ERROR, f"the path is refused: {error}")
        # On top of its goal, a planner returns a single pose.
        comparable = request.end is not None and request.frame in ("", self._inputs.frame)
        if comparable and self._miss_m(request.end) <= self._node.settings.ros.goal_tolerance_m:
            return Outcome(True)
        return Outcome(False, Code.INVALID_PATH, f"the path is refused: {error}")

    def _verdict(self, progress: Progress | None, now_s: float) -> Outcome | None:
        """None while the goal may still be reached."""
        stalled = self._is_stalled(now_s)
        if self._goal.cancelled:  # the operator holds the car, and the goal waits
            return None
        controller, path = self._controller, self._inputs.references.trajectory
        if progress and path and self._goal.at_rest:
            if progress.arrived and controller.mode is not Mode.STOPPING:
                return self._arrival(complex(path.points[-1]))
            if controller.mode is Mode.STOPPING:
                return Outcome(False, self._code_of_fault(now_s), controller.reason)
        if not stalled:
            return None
        if self._inputs.car is None:
            return Outcome(False, Code.TF_ERROR, f"the car's pose is unknown: {controller.reason}")
        text = f"the car has not moved by {_PROGRESS_M} m in {_PROGRESS_WITHIN_S:.0f} s"
        return Outcome(False, Code.FAILED_TO_MAKE_PROGRESS, text)

    def _arrival(self, end: complex) -> Outcome:
        miss_m = self._miss_m(end)
        if miss_m <= self._node.settings.ros.goal_tolerance_m:
            return Outcome(True)
        text = f"the car stands {miss_m:.2f} m from the goal, over ros.goal_tolerance_m"
        return Outcome(False, Code.FAILED_TO_MAKE_PROGRESS, text)

    def _code_of_fault(self, now_s: float) -> Code:
        settings = self._node.settings
        stale = now_s - self._inputs.state_stamp_s > settings.controller.input_timeout_s
        if stale or self._inputs.transform_faults:
            return Code.TF_ERROR  # which Nav2 gives whenever it lacks the robot's pose
        path, car = self._inputs.references.trajectory, self._inputs.car
        if path and car and abs(path.points - car.shift).min() > settings.reference.max_offset_m:
            return Code.INVALID_PATH
        return Code.NO_VALID_CONTROL

    def _is_stalled(self, now_s: float) -> bool:
        car = self._inputs.car
        if car and self._miss_m(self._waypoint) > _PROGRESS_M:
            self._waypoint = car.shift
            self._waypoint_s = now_s
        if self._goal.cancelled or now_s < self._waypoint_s:
            self._waypoint_s = now_s
        return now_s - self._waypoint_s > _PROGRESS_WITHIN_S

    def _miss_m(self, point: complex | None) -> float:
        car = self._inputs.car
        return math.inf if car is None or point is None else abs(point - car.shift)

    def _send_feedback(self, request: Request, progress: Progress, now_s: float) -> None:
        inputs, path = self._inputs, self._inputs.references.trajectory
        if path and inputs.car:
            header = Header(frame_id=inputs.frame)
            set_stamp(header.stamp, self._node.timebase.to_stamp(now_s))
            message = self.server.action.Feedback()
            nav2.fill_feedback(message, header, progress, path, inputs.car, inputs.speed_mps)
            request.handle.publish_feedback(message)

    def _on_speed_limit(self, message: Any) -> None:
        with self._inputs.refusing("speed limit"):
            self._controller.set_speed_limit(*nav2.speed_limit_from(message))
