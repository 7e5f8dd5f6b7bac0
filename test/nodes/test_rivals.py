"""A second publisher beside the simulated car's own."""

# ruff: noqa: E402
import inspect

import pytest
from commands import skip_module_without_ros

skip_module_without_ros()

from rclpy import subscription
from sensor_msgs.msg import Imu, JointState
from wire import Wire

from fasnmpc_ros import msg, scenario
from fasnmpc_ros.bringup import graph
from fasnmpc_ros.nodes.base import LATCHED_QOS, OK, WARN


@pytest.mark.skipif(
    "publisher_gid" not in inspect.getsource(subscription),
    reason="this rclpy does not tell a topic's publishers apart",
)
def test_each_is_named_and_the_car_keeps_to_the_first():
    with Wire() as wire:
        wire.start(*graph.simulation(scenario("tire-snmpc", {"sim.speed_mps": 15}, 0.05)))
        node, statuses, ours = wire.node, wire.listen(msg.Status, "status"), f"/{wire.namespace}"
        wire.until(lambda: statuses and statuses[-1].mode == msg.Status.TRACKING)

        def keep_sending(topic, message):
            publisher = wire.publisher(type(message), topic)

            def send():
                message.header.stamp = node.get_clock().now().to_msg()
                publisher.publish(message)

            node.create_timer(0.01, send)

        keep_sending("joint_states", JointState(name=["wiper"], position=[1.0]))
        wire.until_more(statuses, 10)
        wire.until_said("estimator", "estimating")
        assert wire.diagnostics("estimator")[-1].level == OK

        upside_down = Imu()
        upside_down.header.frame_id = "camera_imu"
        upside_down.linear_acceleration.z, upside_down.angular_velocity.z = -9.81, 0.3
        keep_sending("imu", upside_down)
        keep_sending("state", msg.State(y_m=20.0))
        node.create_publisher(msg.Command, "command", LATCHED_QOS)
        wire.until_said(
            "estimator", f"{ours}/imu has 2 publishers ({ours}/test, {ours}/vehicle_sim)"
        )
        assert wire.diagnostics("estimator")[-1].level == WARN
        wire.until(lambda: all(f"/{t} has 2" in statuses[-1].reason for t in ("state", "command")))
        wire.until_more(statuses, 40)
        car = wire.figures("vehicle_sim")
    # A busy machine may make an input stale for a moment.
    assert msg.Status.DEGRADED in {status.mode for status in statuses[-40:]}
    assert msg.Status.TRACKING not in {status.mode for status in statuses[-40:]}
    assert float(car["max_error_m"]) < 0.5
