"""What our nodes share: declared parameters and diagnostics."""

import difflib
import importlib
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rcl_interfaces.msg import (
    FloatingPointRange,
    IntegerRange,
    ParameterDescriptor,
    SetParametersResult,
)
from rclpy.clock import Clock, ClockType
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rclpy.serialization import deserialize_message

from fasnmpc_ros.errors import InputError
from fasnmpc_ros.messages.serialised import read_quickly
from fasnmpc_ros.nodes.clock_rate import ClockRate
from fasnmpc_ros.nodes.timebase import SteadyTimebase, Timebase
from fasnmpc_ros.settings.files import is_ros_parameter
from fasnmpc_ros.settings.parameters import SPECS, Settings
from fasnmpc_ros.settings.schema import Spec, ros_value

OK, WARN, ERROR = DiagnosticStatus.OK, DiagnosticStatus.WARN, DiagnosticStatus.ERROR
HARDWARE_ID = "fasnmpc_ros"
Health = tuple[bytes, str, Mapping[str, object]]  # level, message, values

# Best effort hears every kind of publisher; transient local is heard by every kind of subscriber.
SENSOR_QOS = QoSProfile(depth=100, reliability=ReliabilityPolicy.BEST_EFFORT)
NEWEST_QOS = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)
LATCHED_QOS = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)


class SettingsNode(Node):
    """Declares the parameter groups that it uses. Only with `live` may any change at run time."""

    def __init__(self, name: str, groups: Sequence[str], live: bool = False, **options: Any):
        super().__init__(name, **options)
        given = {key: _value(p) for key, p in self._parameter_overrides.items() if _is_ours(key)}
        self.settings = Settings().updated(given)
        self.given_names = frozenset(given)  # even if to their default
        for key, value in self.settings.values().items():
            if key.partition(".")[0] in groups:
                descriptor = _descriptor(SPECS[key], live)
                self.declare_parameter(key, ros_value(value), descriptor, ignore_override=True)
        self.add_on_set_parameters_callback(self._on_parameters)
        self.sim_time = bool(self.get_parameter("use_sim_time").value)
        self.timebase = Timebase(self._clock_s) if self.sim_time else SteadyTimebase()
        self._clock_steps = 0
        self._clock_rate = ClockRate(self.get_clock()) if self.sim_time else None
        self._diagnostics = self.create_publisher(DiagnosticArray, "/diagnostics", 10)
        # By the wall's clock, so that a node that waits for /clock can say so.
        self.create_timer(1.0, self.report, clock=Clock(clock_type=ClockType.STEADY_TIME))
        self._level: bytes | None = None
        self._message = ""

    def health(self) -> Health:
        raise NotImplementedError

    def reconfigure(self) -> None:
        """Called after `settings` has changed."""

    def now_s(self) -> float:
        """Never stepped by the system's clock. `timebase` relates it to stamps."""
        return self.timebase.now_s()

    def every(self, period_s: float, callback: Callable[[], None]) -> Any:
        """A timer that keeps to `now_s`."""
        return self.create_timer(period_s, callback, clock=timer_clock(self))

    def report(self) -> None:
        """Publish diagnostics: once a second, and whenever a node has news."""
        level, text, values = self.health()
        if self.now_s() == 0 and not self.count_publishers("/clock"):
            level = max(level, WARN)
            text += ". use_sim_time is set, but nobody publishes /clock"
        elif level != OK and self._ignores_a_clock():
            text += ". /clock is published: set use_sim_time if the stamps follow it"
        if self._clock_rate and (note := self._clock_rate.note()):
            text += f". {note}"
        if self.timebase.steps:
            values = {**values, "clock_steps": self.timebase.steps}
            self._log_clock_step()
        status = DiagnosticStatus(
            level=level, name=self.get_fully_qualified_name()[1:], message=text
        )
        status.hardware_id = HARDWARE_ID
        status.values = [KeyValue(key=key, value=str(value)) for key, value in values.items()]
        message = DiagnosticArray(status=[status])
        message.header.stamp = self.get_clock().now().to_msg()
        self._diagnostics.publish(message)
        # Ages and counts in the text change all the time, and are no news.
        wording = "".join(c for c in text if not c.isdigit())
        if (level, wording) != (self._level, self._message):
            self._level, self._message = level, wording
            if level == OK:
                self.get_logger().info(text)
            else:
                self.get_logger().warning(text)

    def _clock_s(self) -> float:
        return float(self.get_clock().now().nanoseconds * 1e-9)

    def _log_clock_step(self) -> None:
        if self._clock_steps != self.timebase.steps:
            self._clock_steps = self.timebase.steps
            self.get_logger().info(
                f"the system's clock stepped by {self.timebase.last_step_s:+.3f} s"
            )

    def _ignores_a_clock(self) -> bool:
        return not self.sim_time and self.count_publishers("/clock") > 0

    def _on_parameters(self, parameters: list[Any]) -> SetParametersResult:
        try:
            self.settings = self.settings.updated(
                {p.name: _value(p) for p in parameters if p.name in SPECS}
            )
        except InputError as error:
            return SetParametersResult(successful=False, reason=str(error))
        self.reconfigure()
        return SetParametersResult(successful=True)


def timer_clock(node: Node) -> Any:
    """A timer on the system's clock would sleep for as long as that is set back."""
    if node.get_parameter("use_sim_time").value:
        return node.get_clock()
    return Clock(clock_type=ClockType.STEADY_TIME)


def read_message(data: bytes, kind: Any) -> Any:
    return read_quickly(data, kind.__name__) or deserialize_message(data, kind)


def optional_messages(package: str, parameter: str, kind: str = "msg") -> Any:
    try:
        return importlib.import_module(f"{package}.{kind}")
    except ImportError as error:
        raise InputError(
            f"{parameter} needs the package {package}: install it, and source it"
        ) from error


def _is_ours(name: str) -> bool:
    """True for misspellings too. A stack may pass global parameters that are meant for others."""
    leaves = {known.partition(".")[2] for known in SPECS if "_" in known}
    resembles = name in leaves or difflib.get_close_matches(name.lower(), SPECS, 1, 0.85)
    in_our_group = "." in name and name.partition(".")[0] in vars(Settings())
    return not is_ros_parameter(name) and bool(resembles or in_our_group)


def _value(parameter: Any) -> Any:
    value = parameter.value
    return value.tolist() if hasattr(value, "tolist") else value


def _descriptor(spec: Spec, live: bool) -> ParameterDescriptor:
    """Dynamic typing, because ROS would otherwise refuse 1500 where it expects 1500.0."""
    descriptor = ParameterDescriptor(
        description=spec.description, read_only=not (live and spec.live), dynamic_typing=True
    )
    if spec.choices:
        descriptor.additional_constraints = f"one of {', '.join(spec.choices)}"
    elif spec.low is not None and spec.high is not None:
        if isinstance(spec.default, tuple):
            descriptor.additional_constraints = f"each from {spec.low:g} to {spec.high:g}"
        elif isinstance(spec.default, int):
            descriptor.integer_range = [IntegerRange(from_value=spec.low, to_value=spec.high)]
        else:
            descriptor.floating_point_range = [
                FloatingPointRange(from_value=spec.low, to_value=spec.high)
            ]
    return descriptor
