"""Our reading of and writing of serialised messages against rclpy's."""

from types import SimpleNamespace

import numpy as np
import pytest
from nav_msgs.msg import Odometry
from rclpy.serialization import deserialize_message, serialize_message
from sensor_msgs.msg import Imu, JointState

from fasnmpc_ros import State, msg
from fasnmpc_ros.messages import own
from fasnmpc_ros.messages.packed import StateWriter, restamped
from fasnmpc_ros.messages.serialised import read_quickly

KINDS = pytest.mark.parametrize("kind", [Imu, JointState, Odometry, msg.State, msg.Friction])


def filled(message, rng):
    def text():
        return "aé/"[rng.integers(3)] * rng.integers(9)

    for name, kind in message.get_fields_and_field_types().items():
        old = getattr(message, name)
        if hasattr(old, "get_fields_and_field_types"):
            filled(old, rng)
        elif "string" in kind:
            setattr(
                message,
                name,
                text() if kind == "string" else [text() for _ in range(rng.integers(4))],
            )
        elif kind == "sequence<double>":
            setattr(message, name, rng.normal(size=rng.integers(4)).tolist())
        elif kind == "uint8":
            setattr(message, name, int(rng.integers(256)))
        elif "int" in kind:
            setattr(message, name, int(rng.integers(10**9)))
        else:
            setattr(message, name, rng.normal(size=np.shape(old) or None))
    return message


def assert_same(ours, theirs):
    if isinstance(ours, SimpleNamespace):
        for name, value in vars(ours).items():
            assert_same(value, getattr(theirs, name))
    else:
        assert np.array_equal(ours, theirs)


@KINDS
def test_every_field_is_read_as_it_was_written(kind):
    rng = np.random.default_rng(0)
    for _ in range(100):
        message = filled(kind(), rng)
        ours = read_quickly(serialize_message(message), kind.__name__)
        assert ours is not None
        assert_same(ours, message)


@KINDS
def test_what_does_not_fit_is_left_to_rclpy(kind):
    data = serialize_message(filled(kind(), np.random.default_rng(1)))
    assert read_quickly(data[:22], kind.__name__) is None
    assert read_quickly(b"\0\0" + data[2:], kind.__name__) is None
    assert read_quickly(data, "TwistStamped") is None


def test_rclpy_reads_a_packed_state_as_one_that_it_has_filled():
    rng, write = np.random.default_rng(0), StateWriter(msg.State(), serialize_message)
    for size in range(18):
        mean, covariance = rng.normal(size=7), rng.normal(size=(7, 7))
        state, frame = State(rng.uniform(0, 2e9), mean, covariance, *rng.random(4)), "aé" * size
        expected = own.fill_state(msg.State(), state)
        expected.header.frame_id = frame
        assert deserialize_message(write(state, frame, state.stamp_s), msg.State) == expected


def test_restamping_changes_the_stamp_alone():
    message = filled(msg.Friction(), np.random.default_rng(0))
    data = restamped(serialize_message(message), 12.5)
    message.header.stamp.sec, message.header.stamp.nanosec = 12, 500_000_000
    assert deserialize_message(data, msg.Friction) == message
