"""The estimator node tells the controller and the operator of a sensor fault."""

# ruff: noqa: E402
from commands import skip_module_without_ros

skip_module_without_ros()

import pytest
from geometry_msgs.msg import TwistStamped
from sensor_msgs.msg import Imu, JointState
from wire import Wire

from fasnmpc_ros import msg
from fasnmpc_ros.bringup.graph import NodeSpec
from fasnmpc_ros.messages.stamps import set_stamp


def test_slope_faults_and_health_are_published():
    with Wire() as wire:
        wire.start(NodeSpec("estimator", {}, {}))
        details = wire.listen(msg.StateDetail, "state_detail")
        healths = wire.listen(msg.SensorHealth, "sensor_health")
        joints, twist, imu = JointState(name=["steering"], position=[0.0]), TwistStamped(), Imu()
        topics = {"joint_states": joints, "velocity": twist, "imu": imu}
        outs = [(wire.publisher(type(m), topic), m) for topic, m in topics.items()]
        wire.until(lambda: wire.diagnostics("estimator"))
        for k in range(200):
            imu.linear_acceleration.x = 1.0 * (k < 100)
            imu.linear_acceleration.z = 9.76 * (k < 100)
            for publisher, message in outs:
                set_stamp(message.header.stamp, 100 + k / 100)
                publisher.publish(message)
            wire.pause(0.005)
        wire.until_said("estimator", "accelerometer reads zero")
        healthy = [detail for detail in details if not detail.sensor_faults]
        assert any(abs(detail.forward_pull_mps2 + 1.0) < 0.1 for detail in healthy)
        assert "accelerometer reads zero" in details[-1].sensor_faults
        wire.until(lambda: healths and msg.SensorHealth.FAULTY in healths[-1].states)
        health = healths[-1]
        states = dict(zip(health.sensors, health.states, strict=True))
        assert (states["accelerometer"], states["pose"]) == (health.FAULTY, health.ABSENT)
        gravity = health.residuals.index("gravity")
        assert health.values[gravity] == pytest.approx(9.81)
        assert health.test_ratios[gravity] > 1


def test_without_a_steering_sensor_its_limits_are_published():
    with Wire() as wire:
        wire.start(NodeSpec("estimator", {"sensors.steering_source": "command"}, {}))
        limits = wire.listen(msg.SteeringLimits, "steering_limits")
        twist, imu = TwistStamped(), Imu()
        imu.linear_acceleration.z = 9.81
        outs = [(wire.publisher(type(m), t), m) for t, m in {"velocity": twist, "imu": imu}.items()]
        wire.until(lambda: wire.diagnostics("estimator"))
        for k in range(100):
            for publisher, message in outs:
                set_stamp(message.header.stamp, 100 + k / 100)
                publisher.publish(message)
            wire.pause(0.005)
        wire.until(lambda: limits)
        assert (limits[-1].lateral_jerk_mps3, limits[-1].rate_share) == (float("inf"), 1.0)
