"""Poses and IMUs in other frames, through the real estimator node."""

# ruff: noqa: E402
import cmath
import math

import pytest
from commands import skip_module_without_ros

skip_module_without_ros()

from foreign_messages import messages_of
from geometry_msgs.msg import PoseWithCovarianceStamped, TransformStamped, TwistStamped
from nav_msgs.msg import Odometry
from sensor_msgs.msg import Imu, JointState
from stand_ins import LATCHED
from wire import Wire

from fasnmpc_ros import msg
from fasnmpc_ros.bringup.graph import NodeSpec
from fasnmpc_ros.messages.stamps import set_pose

FEW = {"sensors.steering_source": "command", "sensors.imu_source": "odom"}


@pytest.fixture
def wire():
    with Wire() as wire:
        yield wire


def publish_static(wire, parent, child, shift, quaternion):
    link = TransformStamped(child_frame_id=child)
    link.header.frame_id, moved, turned = (
        parent,
        link.transform.translation,
        link.transform.rotation,
    )
    moved.x, moved.y = shift.real, shift.imag
    turned.x, turned.y, turned.z, turned.w = quaternion
    kind = messages_of("tf2_msgs").TFMessage
    wire.node.create_publisher(kind, "/tf_static", LATCHED).publish(kind(transforms=[link]))


def stream(wire, period_s=0.02, **messages):
    """They have no stamps, and so count as new."""
    pairs = [(wire.publisher(type(m), topic), m) for topic, m in messages.items()]
    return wire.node.create_timer(period_s, lambda: [out.publish(m) for out, m in pairs])


def posed(message, frame, point, yaw_rad):
    message.header.frame_id = frame
    set_pose(message.pose.pose, point.real, point.imag, yaw_rad)
    return message


def is_at(states, frame, point, yaw_rad):
    if not states:
        return False
    state = states[-1]
    error = abs(complex(state.x_m, state.y_m) - point)
    error += abs(math.remainder(state.yaw_rad - yaw_rad, math.tau))
    return state.header.frame_id == frame and error < 0.01


def test_odometry_of_an_antenna_is_moved_to_the_base_and_a_seldom_pose_corrects_it(wire):
    wire.start(NodeSpec("estimator", FEW))
    states = wire.listen(msg.State, "state")
    odometry = posed(Odometry(child_frame_id="antenna"), "odom", 10 + 5j, 1.0)
    stream(wire, odom=odometry)
    wire.until_said("estimator", "there is no transform from 'antenna' to 'base_link'")
    publish_static(wire, "base_link", "antenna", 2 + 1j, (0.0, 0.0, math.sin(0.2), math.cos(0.2)))
    base = 10 + 5j - (2 + 1j) * cmath.rect(1, 0.6)
    wire.until(lambda: is_at(states, "odom", base, 0.6))

    located = posed(PoseWithCovarianceStamped(), "map", 100 - 50j, -1.0)
    timer = stream(wire, 0.2, pose=located)
    wire.until(lambda: is_at(states, "map", 100 - 50j, -1.0))
    timer.cancel()
    wire.pause(0.3)
    posed(odometry, "odom", 10 + 5j + cmath.rect(0.05, 0.6), 1.0)
    wire.until(lambda: is_at(states, "map", 100 - 50j + cmath.rect(0.05, -1.0), -1.0))


@pytest.mark.parametrize(
    ("given", "pull_mps2"), [({}, 1.0), ({"sensors.imu_rpy_deg": [0, 0, 0]}, -1)]
)
def test_the_imus_mounting_comes_from_tf_unless_it_is_given(wire, given, pull_mps2):
    publish_static(wire, "base_link", "imu", 0.5 + 0.2j, (0.0, 1.0, 0.0, 0.0))  # on its back
    wire.start(NodeSpec("estimator", given))
    states, details = wire.listen(msg.State, "state"), wire.listen(msg.StateDetail, "state_detail")
    imu = Imu()
    imu.header.frame_id, imu.linear_acceleration.x, imu.linear_acceleration.z = "imu", 1.0, -9.76
    stream(
        wire,
        joint_states=JointState(name=["steering"], position=[0.0]),
        velocity=TwistStamped(),
        pose=posed(PoseWithCovarianceStamped(), "map", 3 + 4j, 0.5),
        imu=imu,
    )
    wire.until(lambda: details and abs(details[-1].forward_pull_mps2 - pull_mps2) < 0.1)
    wire.until(lambda: is_at(states, "map", 3 + 4j, 0.5))
    wire.until_said("estimator", "is it upside down?" if given else "estimating")
    figures = {entry.key: entry.value for entry in wire.diagnostics("estimator")[-1].values}
    assert figures["imu_position_m"] == "0.50 0.20"
