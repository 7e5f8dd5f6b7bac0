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


class EstimatorNode(SettingsNode):
    def __init__(self, **options: Any) -> None:
        super().__init__("estimator", ("vehicle", "sensors", "estimator", "ros"), **options)
        self._estimator, self._reader = (
            Estimator(self.settings),
            SensorReader(self.settings.sensors),
        )
        self._state, self._friction = msg.State(), msg.Friction()
        self._state.header.frame_id = self.settings.ros.map_frame
        self._friction.header.frame_id = self.settings.ros.base_frame
        self._estimated_s, self._failure = -math.inf, ""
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
        estimator, quality = self._estimator, self._estimator.quality
        status = FrictionStatus(self._friction.status)
        values: dict[str, object] = {
            "friction": status.name.lower(),
            "restarts": estimator.restarts,
        }
        values |= {
            "usable_front": f"{self._friction.usable[0]:.2f}",
            "usable_rear": f"{self._friction.usable[1]:.2f}",
        }
        for name, stream in quality.items():
            if stream.samples:
                values |= {
                    f"{name}_hz": f"{stream.rate_hz:.1f}",
                    f"{name}_dropped": stream.dropped.total(),
                }
        problems = [*self._reader.problems(quality["steering"].samples > 0), *estimator.problems()]
        problems, self._failure = problems + [self._failure] * bool(self._failure), ""
        if problems:
            return ERROR, "; ".join(problems), values
        if self._estimated_s == -math.inf:
            sources = {
                "imu": ("imu",),
                "steering": ("steering",),
                "speed": ("wheels", "velocity", "pose"),
            }
            missing = [
                what
                for what, names in sources.items()
                if not any(quality[n].samples for n in names)
            ]
            return WARN, f"waiting for {', '.join(missing) or 'usable samples'}", values
        if self.now_s() - self._estimated_s > _SILENT_S:
            return ERROR, "the imu has stopped", values
        silent = [
            n
            for n, q in quality.items()
            if q.samples and quality["imu"].last_s - q.last_s > _SILENT_S
        ]
        if silent or status is FrictionStatus.LOST:
            return (
                WARN,
                f"{', '.join(silent)} has stopped" if silent else "lost, and restarted",
                values,
            )
        return OK, "estimating", values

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
        self._state_out.publish(own.fill_state(self._state, self._estimator.state()))
        self._friction_out.publish(own.fill_friction(self._friction, self._estimator.friction()))
        self._estimated_s = self.now_s()


def main() -> int:
    return run_node(EstimatorNode)


if __name__ == "__main__":
    raise SystemExit(main())
