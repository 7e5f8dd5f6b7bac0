"""The estimator node. It has no timer: each IMU message drives it."""

import math
from typing import Any

from geometry_msgs.msg import TwistStamped
from nav_msgs.msg import Odometry
from sensor_msgs.msg import Imu, JointState

from fasnmpc_ros import msg
from fasnmpc_ros.estimation.estimator import Estimator
from fasnmpc_ros.messages import own
from fasnmpc_ros.messages.sensors import SensorReader, stamp_of
from fasnmpc_ros.model.friction import FrictionStatus
from fasnmpc_ros.nodes.base import (
    ERROR,
    OK,
    SENSOR_QOS,
    WARN,
    Health,
    SettingsNode,
    optional_messages,
    run_node,
)

_SILENT_S = 0.5
_DETAIL_PERIOD_S = 0.045  # every fifth state at 100 Hz, whatever the jitter
_NEEDED = {"imu": ("imu",), "steering": ("steering",), "speed": ("wheels", "velocity", "pose")}


class EstimatorNode(SettingsNode):
    def __init__(self, **options: Any) -> None:
        super().__init__("estimator", ("vehicle", "sensors", "estimator", "ros"), **options)
        self._estimator = Estimator(self.settings)
        self._reader = SensorReader(self.settings.sensors)
        self._state = msg.State()
        self._state.header.frame_id = self.settings.ros.map_frame
        self._friction = msg.Friction()
        self._friction.header.frame_id = self.settings.ros.base_frame
        self._detail = msg.StateDetail()
        self._detail.header.frame_id = self.settings.ros.base_frame
        self._estimated_s = -math.inf
        self._detailed_s = -math.inf
        self._failure = ""
        self._detail_out = self.create_publisher(msg.StateDetail, "state_detail", 10)
        self._state_out = self.create_publisher(msg.State, "state", 10)
        self._friction_out = self.create_publisher(msg.Friction, "friction", 10)
        inputs = {"joint_states": JointState, "velocity": TwistStamped, "odom": Odometry}
        if self.settings.ros.autoware:
            reports = optional_messages("autoware_vehicle_msgs", "ros.autoware")
            inputs |= {
                "steering_report": reports.SteeringReport,
                "velocity_report": reports.VelocityReport,
            }
        # The IMU comes last, so that what is waiting with it is taken in first.
        for topic, kind in (*inputs.items(), ("imu", Imu)):
            self._listen(topic, kind)

    def health(self) -> Health:
        level, text = self._condition()
        return level, text, self._figures()

    def _condition(self) -> tuple[bytes, str]:
        quality = self._estimator.quality
        problems = self._reader.problems(quality["steering"].samples > 0)
        problems += self._estimator.problems()
        if self._failure:
            problems.append(self._failure)
            self._failure = ""
        if problems:
            text = "; ".join(problems)
            driving_on = self._estimator.state().input_age_s < _SILENT_S
            return WARN if driving_on and text == self._detail.sensor_faults else ERROR, text
        if self._estimated_s == -math.inf:
            missing = [
                what
                for what, streams in _NEEDED.items()
                if not any(quality[name].samples for name in streams)
            ]
            return WARN, f"waiting for {', '.join(missing) or 'usable samples'}"
        if self.now_s() - self._estimated_s > _SILENT_S:
            return ERROR, "the imu has stopped"
        silent = [
            name
            for name, stream in quality.items()
            if stream.samples and quality["imu"].last_s - stream.last_s > _SILENT_S
        ]
        if silent:
            return WARN, f"{', '.join(silent)} has stopped"
        if self._friction.status == FrictionStatus.LOST:
            return WARN, "lost, and restarted"
        return OK, "estimating"

    def _figures(self) -> dict[str, object]:
        figures: dict[str, object] = {
            "friction": FrictionStatus(self._friction.status).name.lower(),
            "restarts": self._estimator.restarts,
            "usable_front": f"{self._friction.usable[0]:.2f}",
            "usable_rear": f"{self._friction.usable[1]:.2f}",
            "sensor_faults": self._detail.sensor_faults or "none",
        }
        for name, stream in self._estimator.quality.items():
            if stream.samples:
                figures[f"{name}_hz"] = f"{stream.rate_hz:.1f}"
                figures[f"{name}_dropped"] = stream.dropped.total()
        return figures

    def _listen(self, topic: str, kind: Any) -> None:
        convert = self._reader.converter(kind.__name__)

        def on_message(message: Any) -> None:
            if kind is Odometry and message.header.frame_id:
                self._state.header.frame_id = message.header.frame_id
            try:
                for sample in convert(message, stamp_of(message) or self.now_s()):
                    if self._estimator.add(sample):
                        self._publish()
            except (ArithmeticError, ValueError) as error:
                self._failure = f"a message on {topic} caused {error!r}"

        self.create_subscription(kind, topic, on_message, SENSOR_QOS)

    def _publish(self) -> None:
        state = self._estimator.state()
        news = state.sensor_faults != self._detail.sensor_faults
        # The detail goes first, so that the controller has it when the state arrives.
        if news or not 0 <= state.stamp_s - self._detailed_s < _DETAIL_PERIOD_S:
            self._detail_out.publish(own.fill_state_detail(self._detail, state))
            self._detailed_s = state.stamp_s
        self._state_out.publish(own.fill_state(self._state, state))
        self._friction_out.publish(own.fill_friction(self._friction, self._estimator.friction()))
        self._estimated_s = self.now_s()
        if news:
            self.report()


def main() -> int:
    return run_node(EstimatorNode)


if __name__ == "__main__":
    raise SystemExit(main())
