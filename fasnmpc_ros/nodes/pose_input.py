"""Makes one stream of poses, of the car's base and in one frame, out of `odom` and `pose`."""

import math
from typing import Any

from fasnmpc_ros.messages.frames import Easing, Planar, Trail, frame_name
from fasnmpc_ros.messages.sensors import stated_stds
from fasnmpc_ros.messages.stamps import set_pose
from fasnmpc_ros.model.signals import Array
from fasnmpc_ros.nodes.pose_correction import PoseCorrection
from fasnmpc_ros.nodes.transforms import Transforms
from fasnmpc_ros.settings.parameters import Settings

_SILENT_S = 1.0
_UNCORRECTED_WHEELBASES = 20.0


class PoseInput:
    """With both, `pose` only corrects the odometry, so it may be as rare and rough as GNSS.

    The `take_` methods change their message in place, and say whether it is to be used.
    """

    def __init__(self, settings: Settings, transforms: Transforms) -> None:
        self._settings = settings
        self._transforms = transforms
        self.frame = settings.ros.map_frame
        self.frame_changes = 0  # after the first pose
        self.note = ""  # on what is taken on trust
        self._problems = {"frame": "", "correction": ""}
        self._delivered_s = -math.inf
        self._trail = Trail()
        self._correction = PoseCorrection(settings.sensors)
        self._odometry_frame = ""
        self._odometry_covariance: Any = None
        self._easing = Easing(settings.vehicle.wheelbase_m)
        self._corrected_at = 0j

    def problems(self) -> list[str]:
        return [text for text in self._problems.values() if text]

    def take_odometry(self, message: Any, stamp_s: float) -> bool:
        _mend_speed(message, self._settings.ros.odom_speed)
        pose = self._of_the_base(message)
        if pose is None:
            return False
        if not math.isfinite(abs(pose.shift) + pose.yaw_rad + stamp_s):
            return True  # for the estimator to count
        self._trail.add(stamp_s, pose)
        self._odometry_frame = frame_name(message.header.frame_id)
        self._odometry_covariance = message.pose.covariance
        if self._correction.transform is None:
            return self._deliver(message, pose, self._odometry_frame, stamp_s)
        away_m = abs(pose.shift - self._corrected_at)
        if away_m > _UNCORRECTED_WHEELBASES * self._settings.vehicle.wheelbase_m:
            self._problems["correction"] = f"pose has not corrected the odometry for {away_m:.0f} m"
        correction = self._easing.follow(self._correction.transform, pose.shift, stamp_s)
        return self._deliver(message, correction.pose(pose), self.frame, stamp_s)

    def take_pose(self, message: Any, stamp_s: float, now_s: float) -> bool:
        pose, frame = Planar.from_pose(message.pose.pose), frame_name(message.header.frame_id)
        if not math.isfinite(abs(pose.shift) + pose.yaw_rad):
            return True  # for the estimator to count
        if min(now_s, stamp_s) - self._trail.newest_s > _SILENT_S:
            return self._deliver(message, pose, frame, stamp_s)
        driven = self._trail.at(stamp_s)
        if driven is None:
            apart_s = abs(stamp_s - self._trail.newest_s)
            self._problems["correction"] = f"pose is stamped {apart_s:.1f} s away from odom"
            return False
        self._problems["correction"] = ""
        if frame not in ("", self.frame):
            self._correction = PoseCorrection(self._settings.sensors)
        one_frame = "" in (frame, self._odometry_frame) or frame == self._odometry_frame
        odometry_stds = stated_stds(self._odometry_covariance) if one_frame else None
        pose_stds = stated_stds(message.pose.covariance)
        self._correction.add(stamp_s, pose, pose_stds, driven, odometry_stds)
        self._corrected_at = driven.shift
        self._adopt(frame)
        return False

    def _of_the_base(self, message: Any) -> Planar | None:
        """Odometry may describe another point of the car, such as an antenna.

        None while the transform is awaited, because its coming would look like a jump.
        """
        pose = Planar.from_pose(message.pose.pose)
        ros = self._settings.ros
        child = frame_name(message.child_frame_id or ros.odom_child_frame)
        base = frame_name(ros.base_frame)
        if child in ("", base):
            return pose
        matrix, problem, _ = self._transforms.mounting(base, child)
        if matrix is None and not message.child_frame_id:
            self.note = f"{problem}, which ros.odom_child_frame needs"
            return None
        if matrix is None:
            self.note = f"{problem}, so the two are taken for one" * self._transforms.settled
            return None if self._transforms.expected else pose
        self.note = ""
        _move_twist(message.twist.twist, matrix)
        return pose.pose(Planar.from_matrix(matrix).inverse())

    def _deliver(self, message: Any, pose: Planar, frame: str, stamp_s: float) -> bool:
        self._problems["frame"] = ""
        if abs(stamp_s - self._delivered_s) > _SILENT_S:
            self._adopt(frame)
        if frame not in ("", self.frame):
            matrix, problem, _ = self._transforms.lookup(self.frame, frame)
            if problem or matrix is None:
                self._problems["frame"] = f"a pose is in another frame, and {problem}"
                return False
            pose = Planar.from_matrix(matrix).pose(pose)
        target = message.pose.pose
        target.orientation.x = target.orientation.y = 0.0
        set_pose(target, pose.shift.real, pose.shift.imag, pose.yaw_rad)
        self._delivered_s = stamp_s
        return True

    def _adopt(self, frame: str) -> None:
        if frame not in ("", self.frame):
            self.frame = frame
            self.frame_changes += self._delivered_s > -math.inf


def _mend_speed(message: Any, how: str) -> None:
    if how == "ignored":
        message.twist.covariance = [-1.0] * 36  # which means absent
    elif how == "negated":
        # A wrong sign of the speed turns the yaw rate too, and so mirrors the track in the y axis.
        pose, twist = message.pose.pose, message.twist.twist
        pose.position.x = -pose.position.x
        pose.orientation.z = -pose.orientation.z
        twist.linear.x = -twist.linear.x
        twist.angular.z = -twist.angular.z


def _move_twist(twist: Any, matrix: Array) -> None:
    """Only the forward speed and the yaw rate are read afterwards."""
    linear, angular = twist.linear, twist.angular
    angular.z = float(matrix[2, :3] @ (angular.x, angular.y, angular.z))
    linear.x = float(matrix[0, :3] @ (linear.x, linear.y, linear.z) + angular.z * matrix[1, 3])
