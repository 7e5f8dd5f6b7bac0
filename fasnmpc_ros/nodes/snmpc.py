"""The controller node."""

import time
from typing import Any

from std_msgs.msg import Bool

from fasnmpc_ros import msg
from fasnmpc_ros.control.controller import Controller
from fasnmpc_ros.control.supervision.supervisor import Mode
from fasnmpc_ros.messages.stamps import set_stamp
from fasnmpc_ros.model.signals import Command
from fasnmpc_ros.nodes import priority
from fasnmpc_ros.nodes.autoware import AutowareLink
from fasnmpc_ros.nodes.base import ERROR, LATCHED_QOS, OK, WARN, Health, SettingsNode
from fasnmpc_ros.nodes.cadence import Cadence
from fasnmpc_ros.nodes.follow_path import FollowPath
from fasnmpc_ros.nodes.goal import Goal
from fasnmpc_ros.nodes.grip_map import GripMapOutput
from fasnmpc_ros.nodes.outputs import Outputs
from fasnmpc_ros.nodes.prediction import PredictionPublisher
from fasnmpc_ros.nodes.process import run_node
from fasnmpc_ros.nodes.rivals import crowded
from fasnmpc_ros.nodes.snmpc_inputs import SnmpcInputs
from fasnmpc_ros.nodes.wiring import Wiring
from fasnmpc_ros.settings.parameters import Settings

_LEVELS = {Mode.WAITING: WARN, Mode.TRACKING: OK, Mode.DEGRADED: WARN, Mode.STOPPING: ERROR}
_SHORTEST_WAIT_S = 1e-3
_SILENT_REASON = "waiting for trajectory; the last drive has ended, so no commands are sent"


class SnmpcNode(SettingsNode):
    _running = False  # rclpy also destroys a node whose construction has failed

    def __init__(self, **options: Any) -> None:
        groups = "vehicle", "actuators", "sensors", "controller", "reference", "ros"
        super().__init__("snmpc", groups, live=True, **options)
        self._controller = Controller(self._for_controller())
        self._status = msg.Status()
        self._usual_step_s = 0.0
        self._engaged = self.settings.controller.engaged
        self._status_out = self.create_publisher(msg.Status, "status", 10)
        self._engaged_out = self.create_publisher(Bool, "engaged", LATCHED_QOS)
        self._engaged_out.publish(Bool(data=self._engaged))
        self._grip_map = GripMapOutput(self, self._controller)
        self._inputs = SnmpcInputs(self, self._controller, self._on_state)
        self._prediction = PredictionPublisher(self, self._inputs)
        self._outputs = Outputs(self)
        self._goal = Goal(self, self._controller, self._inputs, self._on_silence)
        self._rivalries: list[str] = []
        self._autoware: AutowareLink | None = None
        if self.settings.ros.autoware:
            self._autoware = AutowareLink(self, self._controller, self.reconfigure)
        self._follow_path: FollowPath | None = None
        if self.settings.ros.follow_path:
            self._follow_path = FollowPath(self, self._controller, self._inputs, self._goal)
        # A simulator that owns the clock may wait for one command per tick of it.
        self._follows_states = not self.sim_time
        self._cadence = Cadence(self.settings.controller.period_s, self.now_s())
        self._timer = self.every(self.settings.controller.period_s, self._cycle)
        priority.take(self.settings.ros.realtime_priority)  # after the compiler has run
        if self._follow_path:
            self._follow_path.server.start()
        self._running = True

    def reconfigure(self) -> None:
        settings = self._for_controller()
        if self._goal.silent or (self._autoware and not self._autoware.in_control):
            settings = settings.updated({"controller.engaged": False})
        self._controller.configure(settings)
        self._engaged = settings.controller.engaged
        self._engaged_out.publish(Bool(data=self._engaged))

    def health(self) -> Health:
        self._rivalries = self._look_for_rivals()
        (mode, reason), status = self._mode_and_reason(), self._status
        level = _LEVELS[mode]
        parts = ["" if mode is Mode.WAITING else mode.value, reason]
        if self._goal.cancelled:
            parts.append("cancelled until resume is called")
        of_autoware = self._autoware.caution if self._autoware else ""
        for caution in (self._inputs.refusal, self._grip_map.caution, of_autoware):
            if caution:
                level = max(level, WARN)
                parts.append(caution)
        values = {
            "mode": mode.value,
            "engaged": self._engaged,
            "step_ms": f"{1e3 * self._usual_step_s:.2f}",
            "latency_ms": f"{1e3 * status.latency_s:.1f}",
            "missed_deadlines": status.missed_deadlines,
            **self._controller.learned.as_text(),
        }
        return level, ". ".join((": ".join(filter(None, parts)), *self._hints())), values

    def destroy_node(self) -> None:
        if self._running:
            self._running = False
            if self._autoware:
                self._autoware.report(ending=True)
            self._outputs.stop()
            if self._follow_path:
                self._follow_path.server.close()
            self._grip_map.close()
        super().destroy_node()

    def _for_controller(self) -> Settings:
        implied: dict[str, Any] = {}
        if self.settings.ros.follow_path:  # a goal stays in force until it is withdrawn
            implied["reference.timeout_s"] = 0.0
        if self.sim_time:  # a simulator or a bag
            implied["reference.simulated_road"] = True
        return self.settings.updated(implied)

    def _mode_and_reason(self) -> tuple[Mode, str]:
        """The controller's, with what only the node knows."""
        mode, reason = self._controller.mode, self._controller.reason
        if self._goal.silent:
            mode, reason = Mode.WAITING, _SILENT_REASON
        if not self._rivalries:
            return mode, reason
        reason = "; ".join(filter(None, (reason, *self._rivalries)))
        return Mode.DEGRADED if mode is Mode.TRACKING else mode, reason

    def _look_for_rivals(self) -> list[str]:
        """Other stacks' command topics are left out: their own nodes share them by design."""
        found = self._inputs.rivalries()
        if not self._goal.silent:
            found.append(crowded(self, "command"))
        if self._follow_path:
            found.append(self._follow_path.rivalry())
        return [text for text in found if text]

    def _hints(self) -> list[str]:
        """Looking at a large graph takes time, which only a car that stands can spare."""
        mode = self._controller.mode
        stuck = mode is Mode.DEGRADED and self._inputs.standing
        if self._goal.silent or (mode is not Mode.WAITING and not stuck):
            return []
        wiring = Wiring(self, self._outputs.ports)
        hints = [*self._inputs.hints(wiring), wiring.unheard(self._outputs.ports)]
        return [hint for hint in (*hints, wiring.isolation()) if hint]

    def _on_state(self) -> None:
        if self._follows_states and self._cadence.is_due(self.now_s()):
            self._cycle(on_state=True)

    def _on_silence(self) -> None:
        self.reconfigure()
        if self._goal.silent:
            self._outputs.fall_silent()

    def _cycle(self, on_state: bool = False) -> None:
        started_s, now_s, controller = time.perf_counter(), self.now_s(), self._controller
        mode, _ = self._mode_and_reason()
        self._inputs.hand_over()
        if self._follow_path:
            self._follow_path.before_step(now_s)
        self._goal.before_step()
        # The command leaves when the step is done, and its dead time counts from there.
        command = controller.step(now_s + self._usual_step_s)
        sent = self._send(command)
        step_s = time.perf_counter() - started_s
        self._usual_step_s += 0.05 * (min(step_s, 0.02) - self._usual_step_s)
        missed = self._cadence.ran(now_s, self.now_s(), on_state)
        self._publish_status(step_s, missed, sent)
        if self._follows_states:
            self._set_timer()
        self._goal.after_step(command, now_s)
        self._goal.publish(now_s)
        if self._follow_path:
            self._follow_path.after_step(now_s)
        if sent and controller.plan is not None:
            self._prediction.publish(controller.plan)
        self._prediction.publish_reference(now_s)
        self._grip_map.after_cycle(self._inputs.frame)
        self._inputs.read_ahead()
        if self._mode_and_reason()[0] is not mode:
            self.report()

    def _send(self, command: Command | None) -> bool:
        """Whether the controller's command went out."""
        if command is None or self._goal.silent:
            if self.settings.ros.stop_until_state and self._inputs.car is None:
                self._outputs.send_standstill()
            return False
        adapted = self._autoware.adapted(command) if self._autoware else command
        self._outputs.send(adapted, self._controller.learned)
        return True

    def _set_timer(self) -> None:
        wait_s = max(self._cadence.latest_s - self.now_s(), _SHORTEST_WAIT_S)
        self._timer.timer_period_ns = round(1e9 * wait_s)
        self._timer.reset()

    def _publish_status(self, step_s: float, missed: int, sent: bool) -> None:
        status, now_s = self._status, self.now_s()
        if sent:
            status.missed_deadlines += missed
        set_stamp(status.header.stamp, self.timebase.to_stamp(now_s))
        mode, status.reason = self._mode_and_reason()
        status.mode = getattr(msg.Status, mode.name)
        status.connected = sent or self.count_publishers(self.resolve_topic_name("state")) > 0
        status.step_s = step_s
        status.latency_s = now_s - self._inputs.state_stamp_s if sent else 0.0
        self._status_out.publish(status)


def main() -> int:
    return run_node(SnmpcNode)


if __name__ == "__main__":
    raise SystemExit(main())
