"""Listens to a live run, for the demo's progress, report and recording."""

import bisect
import functools
import math
from typing import Any

import numpy as np
from diagnostic_msgs.msg import DiagnosticArray
from nav_msgs.msg import OccupancyGrid, Odometry
from rclpy.node import Node
from rclpy.serialization import deserialize_message
from sensor_msgs.msg import Imu, JointState

from fasnmpc_ros import msg
from fasnmpc_ros.logs.recorder import Recorder
from fasnmpc_ros.messages import own
from fasnmpc_ros.messages.grip import friction_in_grid
from fasnmpc_ros.model.signals import POSITION
from fasnmpc_ros.nodes.base import SENSOR_QOS
from fasnmpc_ros.simulation.history import History

_WATCHED = {
    "ground_truth/state": msg.State,
    "ground_truth/friction": msg.Friction,
    "friction": msg.Friction,
    "command": msg.Command,
    "status": msg.Status,
}
_RECORDED = {
    "imu": Imu,
    "joint_states": JointState,
    "odom": Odometry,
    "state": msg.State,
    "trajectory": msg.Trajectory,
}
_GRID_SPAN_S = 5.0


class Monitor(Node):
    """Messages stay serialised until the run is over, so that watching takes little from it."""

    def __init__(self, recorder: Recorder | None) -> None:
        super().__init__("demo", enable_rosout=False)
        self.diagnostics: dict[str, dict[str, str]] = {}  # by node; the text is under "message"
        self._recorder = recorder
        self._heard: dict[str, list[tuple[float, bytes]]] = {topic: [] for topic in _WATCHED}
        self._grids: dict[int, bytes] = {}  # the last of each span of time
        self.create_subscription(OccupancyGrid, "grip_map", self._on_grid, 1, raw=True)
        self.create_subscription(DiagnosticArray, "/diagnostics", self._on_diagnostics, 50)
        for topic, kind in {**_WATCHED, **(_RECORDED if recorder else {})}.items():
            name = f"{kind.__module__.partition('.')[0]}/msg/{kind.__name__}"
            callback = functools.partial(self._on_message, topic, name)
            self.create_subscription(kind, topic, callback, SENSOR_QOS, raw=True)

    def rate_hz(self, topic: str) -> float:
        heard = self._heard[topic]
        return (len(heard) - 1) / (heard[-1][0] - heard[0][0]) if len(heard) > 1 else 0.0

    def statuses(self) -> list[Any]:
        """Of the cycles that sent a command."""
        every = (deserialize_message(data, msg.Status) for _, data in self._heard["status"])
        return [status for status in every if status.mode != msg.Status.WAITING]

    def history(self) -> History:
        history, start_s = History(), float(self.diagnostics["vehicle_sim"]["start_s"])
        news = self.diagnostics.get("snmpc", {})
        history.learned = {key: text for key, text in news.items() if key.startswith("learned_")}
        if not all(self._heard.values()):
            return history
        for time_s, data in self._heard["command"]:
            state = own.state_from(self._near("ground_truth/state", time_s))
            history.time_s.append(state.stamp_s - start_s)
            history.states.append(np.array(state.mean))
            history.true_friction.append(
                own.friction_from(self._near("ground_truth/friction", time_s))
            )
            history.friction.append(own.friction_from(self._near("friction", time_s)))
            history.commands.append(own.command_from(deserialize_message(data, msg.Command)))
            history.step_s.append(self._near("status", time_s + 0.01).step_s)
            history.remembered.append(self._remembered(time_s, *state.mean[POSITION]))
        return history

    def _remembered(self, time_s: float, x_m: float, y_m: float) -> float:
        """By a map from a little later, which has the place and is still near it."""
        span = min(int(time_s / _GRID_SPAN_S) + 1, max(self._grids, default=0))
        if span not in self._grids:
            return math.nan
        return friction_in_grid(deserialize_message(self._grids[span], OccupancyGrid), x_m, y_m)

    def _on_grid(self, data: bytes) -> None:
        self._grids[int(1e-9 * self.get_clock().now().nanoseconds / _GRID_SPAN_S)] = data

    def _near(self, topic: str, time_s: float) -> Any:
        heard = self._heard[topic]
        _, data = heard[max(bisect.bisect(heard, (time_s, b"")) - 1, 0)]
        return deserialize_message(data, _WATCHED[topic])

    def _on_message(self, topic: str, kind: str, data: bytes) -> None:
        time_ns = self.get_clock().now().nanoseconds
        if topic in self._heard:
            self._heard[topic].append((1e-9 * time_ns, data))
        if self._recorder:
            self._recorder.write(f"/{topic}", kind, time_ns, data)

    def _on_diagnostics(self, message: Any) -> None:
        for status in message.status:
            values = {entry.key: entry.value for entry in status.values}
            self.diagnostics[status.name] = {**values, "message": status.message}
