"""Progress, cancelling, falling silent and grip hints, against a stand-in that owns the clock."""

# ruff: noqa: E402
import math

import numpy as np
import pytest
from commands import skip_module_without_ros

skip_module_without_ros()

import stand_ins
from foreign_messages import messages_of
from plain_car import bend
from std_srvs.srv import Trigger
from wire import Wire

from fasnmpc_ros import Settings, msg
from fasnmpc_ros.bringup import graph
from fasnmpc_ros.messages.stamps import set_stamp

CAR = {
    "vehicle.base_link_to_cog_m": 1.5,
    "sensors.steering_source": "command",
    "sensors.imu_source": "odom",
    "actuators.drive": "speed",
    "controller.period_s": 0.1,
    "controller.horizon_steps": 20,
    "ros.twist": True,
}


@pytest.fixture
def wire():
    with Wire() as wire:
        yield wire


def started(wire, values):
    return stand_ins.StandIn(wire, graph.tracker(Settings().updated({**CAR, **values})))


def test_a_drive_is_cancelled_resumed_and_finished_and_then_leaves_the_car_to_others(wire):
    stack = started(wire, {"ros.silent_at_goal": True, "reference.path_speed_mps": 3.0})
    car, progress, points = stack.car, wire.listen(msg.Progress, "progress"), np.arange(31) + 0j
    assert not wire.call(Trigger, "resume").success
    stack.send_path(points)
    stack.run_until(lambda: car.vx > 2.9 and progress)
    assert progress[-1].distance_left_m == pytest.approx(30 - car.at.real, abs=0.7)
    assert progress[-1].time_left_s == pytest.approx(progress[-1].distance_left_m / 3 + 1, abs=1)
    assert (progress[-1].arrived, progress[-1].speed_limited_by) == (False, "reference")

    assert wire.call(Trigger, "cancel").success
    stack.send_path(points[1:])  # as a planner that streams would
    stack.run_until(lambda: progress[-1].silent)
    assert (progress[-1].cancelled, progress[-1].arrived, car.at.real < 15) == (True, False, True)

    assert wire.call(Trigger, "resume").success
    stack.run_until(lambda: progress[-1].arrived and progress[-1].silent)
    assert abs(car.at - 30) < 0.2
    assert not stack.complaints()
    wire.until(lambda: stack.taken[-1].twist.linear.x == 0)
    stack.step()
    sent = len(stack.taken)
    car.take_twist(4.0, 0.4)  # by remote control
    stack.send_path(points[1:])
    stack.run_for(5.0)
    car.take_twist(0.0, 0.0)
    stack.run_for(2.0)
    assert (len(stack.taken), progress[-1].arrived) == (sent, True)
    assert stack.statuses[-1].mode == msg.Status.WAITING

    onward = car.at + np.arange(9) * np.exp(1j * car.yaw)
    stack.send_path(onward)
    stack.drive_to_a_stop()
    assert abs(car.at - onward[-1]) < 0.2
    assert not stack.complaints()


def test_a_hint_in_another_frame_slows_the_car_there_and_bad_ones_are_refused_by_name(wire):
    stack = started(wire, {"reference.path_speed_mps": 6.0, "reference.stated_friction": [0.9, 1]})
    hints, progress = (
        wire.publisher(msg.GripHint, "grip_hint"),
        wire.listen(msg.Progress, "progress"),
    )
    static = wire.node.create_publisher(
        messages_of("tf2_msgs").TFMessage, "/tf_static", stand_ins.LATCHED
    )
    static.publish(stack.transforms(("map", "odom", 500 + 0j, math.pi / 2)))

    def send(frame="", age_s=0.0, **fields):
        hint = msg.GripHint(**{"lowest": 0.1, "highest": 0.15, "lasts_s": 100.0, **fields})
        set_stamp(stack.stamped(hint, frame).header.stamp, stack.time_s - age_s)
        hints.publish(hint)

    def until_refused(text):
        def said():
            wire.pause(0.02)  # a transform is given a second of real time to come
            return any(text in status.message for status in wire.diagnostics("snmpc"))

        stack.run_until(said)

    send("map", x_m=497.0, y_m=40.0, radius_m=14.0)  # the bend; before there is any path
    stack.send_path(bend(1.0, radius=12.0, straight=30.0))
    stack.run_until(lambda: stack.car.yaw > 0.6)
    assert progress[-1].speed_limited_by == "grip"
    assert 2.0 < stack.car.vx < math.sqrt(0.15 * 9.81 * 12)
    for text, fields in (
        ("grip hint: a grip hint's highest must be positive, and not below", {"highest": 0.05}),
        ("lasts_s must be positive", {"lasts_s": 0.0}),
        ("is 200.0 s old", {"age_s": 200.0}),
        ("no transform from 'moon' to 'odom'", {"frame": "moon"}),
    ):
        send(**fields)
        until_refused(text)
