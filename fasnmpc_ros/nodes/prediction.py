"""Publishes the controller's plan, for planners and for RViz. It costs nothing unsubscribed."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from geometry_msgs.msg import Point, PoseStamped
from nav_msgs.msg import Path
from visualization_msgs.msg import Marker, MarkerArray

from fasnmpc_ros import msg
from fasnmpc_ros.messages.own import sequence
from fasnmpc_ros.messages.stamps import set_pose, set_stamp
from fasnmpc_ros.model.plan import Plan
from fasnmpc_ros.model.signals import STEERING, VX, YAW, YAW_RATE, Array, X, Y
from fasnmpc_ros.nodes.base import SettingsNode, optional_messages


class _View(NamedTuple):
    plan: Plan
    points: Array  # of base_link, complex
    lateral_std_m: Array


class PredictionPublisher:
    def __init__(self, node: SettingsNode) -> None:
        self._node, self._frame = node, ""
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

    def publish(self, plan: Plan, frame: str) -> None:
        wanted = [(out, make) for out, make in self._outputs if out.get_subscription_count()]
        if not wanted:
            return
        self._frame = frame
        heading = np.exp(1j * plan.states[:, YAW])
        points = plan.states[:, X] + 1j * plan.states[:, Y]
        points -= self._node.settings.vehicle.base_link_to_cog_m * heading
        view = _View(plan, points, np.sqrt(plan.lateral_variance_m2()))
        for publisher, make in wanted:
            publisher.publish(make(view))

    def _headed(self, message: Any, stamp_s: float) -> Any:
        message.header.frame_id = self._frame
        set_stamp(message.header.stamp, stamp_s)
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
        plan, message = view.plan, self._headed(self._planning.Trajectory(), view.plan.start_s)
        for k, (point, state) in enumerate(
            zip(view.points.tolist(), plan.states.tolist(), strict=True)
        ):
            entry = self._planning.TrajectoryPoint(
                longitudinal_velocity_mps=state[VX], heading_rate_rps=state[YAW_RATE],
                front_wheel_angle_rad=state[STEERING],
            )  # fmt: skip
            set_stamp(entry.time_from_start, k * plan.step_s)
            set_pose(entry.pose, point.real, point.imag, state[YAW])
            message.points.append(entry)
        return message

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
