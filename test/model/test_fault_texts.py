"""A fault's text says which sensor and which kind, to a reader and to the controller."""

import itertools

import pytest

from fasnmpc_ros import FaultKind, Sensor
from fasnmpc_ros.model.faults import clock_fault, describe, fault, parse, spoils


@pytest.mark.parametrize("has_imu", [True, False])
def test_every_fault_is_read_back_as_it_was_written(has_imu):
    kinds = [kind for kind in FaultKind if kind is not FaultKind.CLOCK]
    faults = [fault(*pair, has_imu) for pair in itertools.product(Sensor, kinds)]
    faults += [clock_fault(name, 3.0) for name in ("wheels", "velocity", "pose", "steering")]
    assert list(parse(describe(faults))) == faults


def test_the_texts_in_bags_of_earlier_releases_name_their_sensors():
    text = (
        "the yaw rate disagrees with the pose: it comes from the pose; "
        "the pose has jumped: its new place is taken over; "
        "the accelerometer reads zero: the slope is unknown"
    )
    assert [each.sensor for each in parse(text)] == [Sensor.GYRO, Sensor.POSE, Sensor.ACCELEROMETER]
    assert not spoils(parse(text), Sensor.STEERING, Sensor.SPEED)


def test_a_text_from_another_estimator_may_concern_any_sensor():
    assert spoils(parse("lidar 2 is dirty"), Sensor.STEERING)
    assert not spoils(parse(""), *Sensor)
