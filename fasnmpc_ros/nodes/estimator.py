"""The estimator node. It has no timer: each IMU message drives it, or else each pose."""

import math
from collections.abc import Callable
from typing import Any

from geometry_msgs.msg import PoseWithCovarianceStamped, TwistStamped
from nav_msgs.msg import Odometry
from rclpy.serialization import serialize_message
from sensor_msgs.msg import Imu, JointState
from std_msgs.msg import Bool

from fasnmpc_ros import msg
from fasnmpc_ros.estimation.estimator import Estimator
from fasnmpc_ros.messages import own
from fasnmpc_ros.messages.packed import StateWriter, restamped
from fasnmpc_ros.messages.sensors import SensorReader, stamp_of
from fasnmpc_ros.model.friction import FrictionStatus
from fasnmpc_ros.model.signals import State
from fasnmpc_ros.nodes import priority
from fasnmpc_ros.nodes.base import (
    ERROR,
    LATCHED_QOS,
    OK,
    SENSOR_QOS,
    WARN,
    Health,
    SettingsNode,
    optional_messages,
    read_message,
)
from fasnmpc_ros.nodes.imu_mounting import ImuMounting
from fasnmpc_ros.nodes.needs import explained, lacking
from fasnmpc_ros.nodes.pose_input import PoseInput
from fasnmpc_ros.nodes.process import run_node
from fasnmpc_ros.nodes.rivals import SoleInput
from fasnmpc_ros.nodes.transforms import Transforms
from fasnmpc_ros.nodes.wiring import Port, Wiring

_SILENT_S = 0.5
_DETAIL_PERIOD_S = 0.045  # of the belief too: every fifth state at 100 Hz, whatever the jitter
_HEALTH_PERIOD_S = 0.1
Gate = Callable[[Any, float], bool]  # whether a message with that stamp is to be used


class EstimatorNode(SettingsNode):
    def __init__(self, **options: Any) -> None:
        groups = "vehicle", "actuators", "sensors", "estimator", "ros"
        super().__init__("estimator", groups, **options)
        self._estimator = Estimator(self.settings)
        self._reader = SensorReader(self.settings.sensors)
        transforms = Transforms(self)
        self._poses = PoseInput(self.settings, transforms)
        self._mounting = ImuMounting(self.settings, self.given_names, transforms)
        self._frame_changes = 0
        self._engaged = True
        self._write_state = StateWriter(msg.State(), serialize_message)
        self._friction = msg.Friction()
        self._friction.header.frame_id = self.settings.ros.base_frame
        self._friction_data = b""
        self._detail = msg.StateDetail()
        self._detail.header.frame_id = self.settings.ros.base_frame
        self._estimated_s = -math.inf
        self._detailed_s = self._believed_s = -math.inf
        self._failure = ""
        self._detail_out = self.create_publisher(msg.StateDetail, "state_detail", 10)
        self._state_out = self.create_publisher(msg.State, "state", 10)
        self._friction_out = self.create_publisher(msg.Friction, "friction", 10)
        self._health_out = self.create_publisher(msg.SensorHealth, "sensor_health", 10)
        self._health_due_s = -math.inf
        self._slip = msg.WheelSlip()
        self._slip.header.frame_id = self.settings.ros.base_frame
        self._slip_out = self.create_publisher(msg.WheelSlip, "wheel_slip", 10)
        self._limits = msg.SteeringLimits()
        self._limits.header.frame_id = self.settings.ros.base_frame
        self._limits_out = self.create_publisher(msg.SteeringLimits, "steering_limits", 10)
        self._ports: dict[str, Port] = {}
        self._inputs: dict[str, SoleInput] = {}
        self._subscribe()
        # Working off a backlog of samples must not hold up the controller.
        priority.take(priority.below(self.settings.ros.realtime_priority))

    def health(self) -> Health:
        level, text = self._condition()
        rivalries = list(filter(None, (each.rivalry() for each in self._inputs.values())))
        if rivalries:
            level = max(level, WARN)
        notes = [*rivalries, self._mounting.note, self._poses.note]
        if lacks := lacking(self.settings.sensors, self._estimator.quality):
            wiring = Wiring(self, self._ports.values())
            notes += [*explained(lacks, self._ports, wiring), wiring.isolation()]
        return level, ". ".join(filter(None, (text, *notes))), self._figures()

    def _condition(self) -> tuple[bytes, str]:
        quality, sensors = self._estimator.quality, self.settings.sensors
        problems = self._reader.problems(quality["steering"].samples > 0)
        problems += self._estimator.problems()
        if self._failure:
            problems.append(self._failure)
            self._failure = ""
        if problems:
            state = self._estimator.state()
            only_faults = len(problems) == len(state.faults)
            driving_on = only_faults and state.input_age_s < _SILENT_S
            return WARN if driving_on else ERROR, "; ".join(problems)
        if self._poses.problems():
            return WARN, "; ".join(self._poses.problems())
        if self._estimated_s == -math.inf:
            return WARN, f"waiting for {', '.join(lacking(sensors, quality)) or 'usable samples'}"
        pacer = "imu" if sensors.imu_source == "imu" else "pose"
        if self.now_s() - self._estimated_s > _SILENT_S:
            return ERROR, f"the {pacer} has stopped"
        silent = [
            name
            for name, stream in quality.items()
            if stream.samples and quality[pacer].last_s - stream.last_s > _SILENT_S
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
        for name, numbers in self._mounting.values.items():
            figures[name.partition(".")[2]] = " ".join(f"{number:.2f}" for number in numbers)
        for name, stream in self._estimator.quality.items():
            if stream.samples:
                figures[f"{name}_hz"] = f"{stream.rate_hz:.1f}"
                figures[f"{name}_dropped"] = stream.dropped.total()
        return figures

    def _subscribe(self) -> None:
        sensors = self.settings.sensors
        if sensors.steering_source == "command":
            self.create_subscription(Bool, "engaged", self._on_engaged, LATCHED_QOS)
            self.create_subscription(msg.Command, "command", self._on_command, SENSOR_QOS)
        self._listen("joint_states", JointState)
        self._listen("velocity", TwistStamped)
        if self.settings.ros.autoware:
            reports = optional_messages("autoware_vehicle_msgs", "ros.autoware")
            self._listen("steering_report", reports.SteeringReport)
            self._listen("velocity_report", reports.VelocityReport)
        # What paces the estimator comes last, so that what is waiting with it is taken in first.
        self._listen("pose", PoseWithCovarianceStamped, self._admit_pose)
        self._listen("odom", Odometry, self._poses.take_odometry)
        if sensors.imu_source == "imu":
            self._listen("imu", Imu, self._admit_imu)

    def _listen(self, topic: str, kind: Any, admit: Gate | None = None) -> None:
        convert = self._reader.converter(kind.__name__)

        def on_message(data: bytes) -> None:
            try:
                message = read_message(data, kind)
                if not _is_from_the_sender_in_use(self._inputs[topic], topic, message):
                    return
                stamp_s = self.timebase.from_stamp(stamp_of(message)) or self.now_s()
                if admit is None or admit(message, stamp_s):
                    self._follow_frame()
                    for sample in convert(message, stamp_s):
                        if self._estimator.add(sample):
                            self._publish()
            except (ArithmeticError, ValueError, RuntimeError) as error:
                self._failure = f"a message on {topic} caused {error!r}"

        self._inputs[topic] = SoleInput(self, kind, topic, on_message, SENSOR_QOS)
        self._ports[topic] = Port.of(self, topic, kind, SENSOR_QOS)

    def _admit_pose(self, message: Any, stamp_s: float) -> bool:
        return self._poses.take_pose(message, stamp_s, self.now_s())

    def _admit_imu(self, message: Any, stamp_s: float) -> bool:
        if self._mounting.look(message.header.frame_id, stamp_s):
            self._start_afresh()
        return not self._mounting.pending

    def _on_engaged(self, message: Any) -> None:
        self._engaged = message.data

    def _on_command(self, message: Any) -> None:
        if self._engaged:  # else it only echoes our own estimate
            self._estimator.add(own.command_from(self.timebase.received(message)))

    def _follow_frame(self) -> None:
        """To the filter, a pose in a new frame would be a fault."""
        if self._poses.frame_changes != self._frame_changes:
            self._frame_changes = self._poses.frame_changes
            self._start_afresh()

    def _start_afresh(self) -> None:
        self._estimator = Estimator(self.settings.updated(self._mounting.values))

    def _publish(self) -> None:
        state, outgoing = self._estimator.state(), self.timebase.outgoing
        news = state.sensor_faults != self._detail.sensor_faults
        news |= state.steering_implied != self._detail.steering_implied
        if news or state.wheel_play_rad:  # the controller must have it when the state arrives
            self._publish_detail(state)
        if state.wheel_slip or self._slip.slip:
            self._slip_out.publish(outgoing(own.fill_wheel_slip(self._slip, state)))
        stamp_s = self.timebase.to_stamp(state.stamp_s)
        self._state_out.publish(self._write_state(state, self._poses.frame, stamp_s))
        if not 0 <= state.stamp_s - self._detailed_s < _DETAIL_PERIOD_S:
            self._publish_detail(state)
        self._publish_friction(state.stamp_s)
        if not 0 < self._health_due_s - state.stamp_s <= _HEALTH_PERIOD_S:
            self._health_due_s = state.stamp_s + 0.95 * _HEALTH_PERIOD_S
            self._publish_health()
        self._estimated_s = self.now_s()
        if news:
            self.report()

    def _publish_friction(self, stamp_s: float) -> None:
        """Reading the belief off the filter costs half as much as a step, and it changes slowly."""
        if not 0 <= stamp_s - self._believed_s < _DETAIL_PERIOD_S:
            own.fill_friction(self._friction, self._estimator.friction())
            self._friction_data = serialize_message(self._friction)
            self._believed_s = stamp_s
        self._friction_out.publish(restamped(self._friction_data, self.timebase.to_stamp(stamp_s)))

    def _publish_health(self) -> None:
        if self._health_out.get_subscription_count():
            message = msg.SensorHealth()
            message.header.frame_id = self.settings.ros.base_frame
            own.fill_sensor_health(message, self._estimator.health())
            self._health_out.publish(self.timebase.outgoing(message))

    def _publish_detail(self, state: State) -> None:
        outgoing = self.timebase.outgoing
        self._detail_out.publish(outgoing(own.fill_state_detail(self._detail, state)))
        if state.steering_delays_s is not None:
            self._limits_out.publish(outgoing(own.fill_steering_limits(self._limits, state)))
        self._detailed_s = state.stamp_s


def _is_from_the_sender_in_use(source: SoleInput, topic: str, message: Any) -> bool:
    if topic == "joint_states":
        return source.admits(subject=tuple(message.name))
    if topic == "imu":
        return source.admits(message.header.frame_id)
    # A pose may be set by hand beside the localiser, and each is weighed by its covariance.
    return source.admits() or topic == "pose"


def main() -> int:
    return run_node(EstimatorNode)


if __name__ == "__main__":
    raise SystemExit(main())
