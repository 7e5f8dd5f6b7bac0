"""The controller node."""

import time
from typing import Any

from std_msgs.msg import Bool

from fasnmpc_ros import msg
from fasnmpc_ros.control.controller import Controller
from fasnmpc_ros.control.supervision.supervisor import Mode
from fasnmpc_ros.messages.stamps import set_stamp
from fasnmpc_ros.nodes import priority
from fasnmpc_ros.nodes.autoware import AutowareLink
from fasnmpc_ros.nodes.base import ERROR, LATCHED_QOS, OK, WARN, Health, SettingsNode
from fasnmpc_ros.nodes.cadence import Cadence
from fasnmpc_ros.nodes.grip_map import GripMapOutput
from fasnmpc_ros.nodes.outputs import Outputs
from fasnmpc_ros.nodes.prediction import PredictionPublisher
from fasnmpc_ros.nodes.process import run_node
from fasnmpc_ros.nodes.snmpc_inputs import SnmpcInputs
from fasnmpc_ros.nodes.wiring import Wiring

_LEVELS = {Mode.WAITING: WARN, Mode.TRACKING: OK, Mode.DEGRADED: WARN, Mode.STOPPING: ERROR}
_SHORTEST_WAIT_S = 1e-3


class SnmpcNode(SettingsNode):
    _running = False  # rclpy also destroys a node whose construction has failed

    def __init__(self, **options: Any) -> None:
        groups = "vehicle", "actuators", "sensors", "controller", "reference", "ros"
        super().__init__("snmpc", groups, live=True, **options)
        self._controller = Controller(self.settings)
        self._status = msg.Status()
        self._usual_step_s = 0.0
        self._engaged = self.settings.controller.engaged
        self._status_out = self.create_publisher(msg.Status, "status", 10)
        self._engaged_out = self.create_publisher(Bool, "engaged", LATCHED_QOS)
        self._engaged_out.publish(Bool(data=self._engaged))
        self._prediction = PredictionPublisher(self)
        self._grip_map = GripMapOutput(self, self._controller)
        self._inputs = SnmpcInputs(self, self._controller, self._on_state)
        self._outputs = Outputs(self)
        self._autoware: AutowareLink | None = None
        if self.settings.ros.autoware:
            self._autoware = AutowareLink(self, self._controller, self.reconfigure)
        # A simulator that owns the clock may wait for one command per tick of it.
        self._follows_states = not self.get_parameter("use_sim_time").value
        self._cadence = Cadence(self.settings.controller.period_s, self.now_s())
        self._timer = self.create_timer(self.settings.controller.period_s, self._cycle)
        priority.take(self.settings.ros.realtime_priority)  # after the compiler has run
        self._running = True

    def reconfigure(self) -> None:
        settings = self.settings
        if self._autoware and not self._autoware.in_control:
            settings = settings.updated({"controller.engaged": False})
        self._controller.configure(settings)
        self._engaged = settings.controller.engaged
        self._engaged_out.publish(Bool(data=self._engaged))

    def health(self) -> Health:
        mode, status = self._controller.mode, self._status
        level = _LEVELS[mode]
        parts = ["" if mode is Mode.WAITING else mode.value, self._controller.reason]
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
            self._grip_map.close()
        super().destroy_node()

    def _hints(self) -> list[str]:
        """Looking at a large graph takes time, which only a car that stands can spare."""
        mode = self._controller.mode
        stuck = mode is Mode.DEGRADED and self._inputs.standing
        if mode is not Mode.WAITING and not stuck:
            return []
        wiring = Wiring(self, self._outputs.ports)
        hints = [*self._inputs.hints(wiring), wiring.unheard(self._outputs.ports)]
        return [hint for hint in (*hints, wiring.isolation()) if hint]

    def _on_state(self) -> None:
        if self._follows_states and self._cadence.is_due(self.now_s()):
            self._cycle(on_state=True)

    def _cycle(self, on_state: bool = False) -> None:
        started_s, now_s, controller = time.perf_counter(), self.now_s(), self._controller
        mode = controller.mode
        self._inputs.hand_over()
        # The command leaves when the step is done, and its dead time counts from there.
        command = controller.step(now_s + self._usual_step_s)
        if command is not None:
            adapted = self._autoware.adapted(command) if self._autoware else command
            self._outputs.send(adapted, controller.learned)
        step_s = time.perf_counter() - started_s
        self._usual_step_s += 0.05 * (min(step_s, 0.02) - self._usual_step_s)
        missed = self._cadence.ran(now_s, self.now_s(), on_state)
        self._publish_status(step_s, missed, command is not None)
        if self._follows_states:
            self._set_timer()
        if command is not None and controller.plan is not None:
            self._prediction.publish(controller.plan, self._inputs.frame)
        self._grip_map.after_cycle(self._inputs.frame)
        self._inputs.read_ahead()
        if controller.mode is not mode:
            self.report()

    def _set_timer(self) -> None:
        wait_s = max(self._cadence.latest_s - self.now_s(), _SHORTEST_WAIT_S)
        self._timer.timer_period_ns = round(1e9 * wait_s)
        self._timer.reset()

    def _publish_status(self, step_s: float, missed: int, sent: bool) -> None:
        status, now_s = self._status, self.now_s()
        if sent:
            status.missed_deadlines += missed
        set_stamp(status.header.stamp, now_s)
        status.mode = getattr(msg.Status, self._controller.mode.name)
        status.reason = self._controller.reason
        status.connected = sent or self.count_publishers(self.resolve_topic_name("state")) > 0
        status.step_s = step_s
        status.latency_s = now_s - self._inputs.state_stamp_s if sent else 0.0
        self._status_out.publish(status)


def main() -> int:
    return run_node(SnmpcNode)


if __name__ == "__main__":
    raise SystemExit(main())
