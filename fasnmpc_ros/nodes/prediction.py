"""Publishes the controller's plan, for planners and for RViz. It costs nothing unsubscribed."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from geometry_msgs.msg import Point, PoseStamped
from nav_msgs.msg import Path
from visualization_msgs.msg import Marker, MarkerArray

from fasnmpc_ros import msg
from fasnmpc_ros.messages import lookahead
from fasnmpc_ros.messages.own import fill_trajectory, sequence
from fasnmpc_ros.messages.stamps import set_pose, set_stamp
from fasnmpc_ros.model.plan import Plan
from fasnmpc_ros.model.signals import STEERING, VX, YAW, YAW_RATE, Array, X, Y
from fasnmpc_ros.model.trajectory import Trajectory
from fasnmpc_ros.nodes.base import SettingsNode, optional_messages
from fasnmpc_ros.nodes.snmpc_inputs import SnmpcInputs

# A long trajectory is large, so it is repeated seldom, and a stream of them is thinned.
_REPEAT_EVERY_S = 1.0
_RENEW_EVERY_S = 0.2


class _View(NamedTuple):
    plan: Plan
    points: Array  # of base_link, complex
    lateral_std_m: Array


class PredictionPublisher:
    def __init__(self, node: SettingsNode, inputs: SnmpcInputs) -> None:
        self._node = node
        self._inputs = inputs
        self._reference_out = node.create_publisher(msg.Trajectory, "active_trajectory", 1)
        self._shown: Trajectory | None = None
        self._shown_s = -math.inf
        self._autoware_points: list[Any] = []  # kept, because making them takes milliseconds
        kinds: list[tuple[Any, str, Callable[[_View], Any]]] = [
            (msg.Prediction, "prediction", self._prediction),
            (Path, "predicted_path", self._path),
            (MarkerArray, "markers", self._markers),
        ]
        if node.settings.ros.autoware:
            self._planning = optional_messages("autoware_planning_msgs", "ros.autoware")
            kinds.append((self._planning.Trajectory, "predicted_trajectory", self._autoware))
        self._outputs = [
            (node.create_publisher(kind, topic, 1), make) for kind, topic, make in kinds
        ]

    def publish_reference(self, now_s: float) -> None:
        trajectory = self._inputs.references.trajectory
        every_s = _REPEAT_EVERY_S if trajectory is self._shown else _RENEW_EVERY_S
        due = not 0 <= now_s - self._shown_s < every_s
        if trajectory is not None and due and self._reference_out.get_subscription_count():
            self._shown = trajectory
            self._shown_s = now_s
            message = fill_trajectory(msg.Trajectory(), trajectory)
            self._reference_out.publish(self._headed(message, trajectory.stamp_s))

    def publish(self, plan: Plan) -> None:
        wanted = [(out, make) for out, make in self._outputs if out.get_subscription_count()]
        if not wanted:
            return
        heading = np.exp(1j * plan.states[:, YAW])
        points = plan.states[:, X] + 1j * plan.states[:, Y]
        points -= self._node.settings.vehicle.base_link_to_cog_m * heading
        view = _View(plan, points, np.sqrt(plan.lateral_variance_m2()))
        for publisher, make in wanted:
            publisher.publish(make(view))

    def _headed(self, message: Any, stamp_s: float) -> Any:
        message.header.frame_id = self._inputs.frame
        set_stamp(message.header.stamp, self._node.timebase.to_stamp(stamp_s))
        return message

    def _prediction(self, view: _View) -> Any:
        plan = view.plan
        message = self._headed(msg.Prediction(step_s=plan.step_s), plan.start_s)
        message.x_m, message.y_m = sequence(view.points.real), sequence(view.points.imag)
        message.yaw_rad, message.speed_mps = (
            sequence(plan.states[:, YAW]),
            sequence(plan.states[:, VX]),
        )
        message.lateral_std_m = sequence(view.lateral_std_m)
        return message

    def _path(self, view: _View) -> Any:
        plan, message = view.plan, self._headed(Path(), view.plan.start_s)
        for k, point in enumerate(view.points.tolist()):
            pose = self._headed(PoseStamped(), plan.start_s + k * plan.step_s)
            set_pose(pose.pose, point.real, point.imag, plan.states[k, YAW])
            message.poses.append(pose)
        return message

    def _autoware(self, view: _View) -> Any:
        plan, references = view.plan, self._inputs.references
        planned_s = plan.step_s * np.arange(len(view.points))
        times_s = np.arange(0.0, planned_s[-1] + 1e-6, lookahead.STEP_S)
        points, yaw_rad, speed_mps, yaw_rate_radps, steering_rad = (
            np.interp(times_s, planned_s, column)
            for column in (view.points, *plan.states[:, [YAW, VX, YAW_RATE, STEERING]].T)
        )
        motion = lookahead.Motion(points, yaw_rad, speed_mps)
        if references.trajectory is not None:
            motion = lookahead.extended(motion, references.trajectory)
        count = len(motion.points)
        if references.heights is None:
            z_m = np.full(count, self._inputs.height_m())
        else:
            z_m = lookahead.heights_m(motion, references.heights)
        turning = np.zeros((2, count))  # which only the plan knows
        turning[:, : len(times_s)] = yaw_rate_radps, steering_rad
        entries = self._autoware_points
        while len(entries) < count:
            entries.append(self._planning.TrajectoryPoint())
            set_stamp(entries[-1].time_from_start, (len(entries) - 1) * lookahead.STEP_S)
        rows = zip(entries, *(column.tolist() for column in (*motion, z_m, *turning)), strict=False)
        for entry, point, yaw, speed, z, yaw_rate, steering in rows:
            set_pose(entry.pose, point.real, point.imag, yaw)
            entry.pose.position.z = z
            entry.longitudinal_velocity_mps = speed
            entry.heading_rate_rps = yaw_rate
            entry.front_wheel_angle_rad = steering
        return self._headed(self._planning.Trajectory(points=entries[:count]), plan.start_s)

    def _markers(self, view: _View) -> Any:
        """In the car's frame, so that RViz follows the car even where nobody publishes TF."""
        yaw, settings = view.plan.states[:, YAW], self._node.settings
        points = (view.points - view.points[0]) * np.exp(-1j * yaw[0])
        spread = 2j * view.lateral_std_m * np.exp(1j * (yaw - yaw[0]))
        outline = np.append(points + spread, (points - spread)[::-1])
        message = MarkerArray()
        for name, line, colour in (
            ("path", points, (0.0, 0.6, 1.0)),
            ("two_sigma", outline, (1.0, 0.6, 0.0)),
        ):
            marker = Marker(ns=name, type=Marker.LINE_STRIP)
            marker.header.frame_id, marker.lifetime.sec = settings.ros.base_frame, 1
            marker.pose.orientation.w, marker.scale.x = 1.0, settings.vehicle.wheelbase_m / 70
            marker.color.r, marker.color.g, marker.color.b, marker.color.a = *colour, 1.0
            marker.points = [Point(x=point.real, y=point.imag) for point in line.tolist()]
            message.markers.append(marker)
        return message
