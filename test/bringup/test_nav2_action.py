"""Nav2's follow_path action over DDS, in the installed definition or else in Jazzy's."""

# ruff: noqa: E402
import numpy as np
import pytest
from commands import skip_module_without_ros

skip_module_without_ros()

import stand_ins
from action_msgs.msg import GoalStatus
from plain_car import bend
from wire import Wire

from fasnmpc_ros import read_parameters
from fasnmpc_ros.bringup import graph

CODES = {"none": 0, "transform": 102, "path": 103, "progress": 105}
LINE = np.arange(0.0, 12.0, 0.05) + 0j


@pytest.fixture(scope="module")
def nav2():
    values = {**read_parameters("car_1_10"), "controller.period_s": 0.05}
    values["reference.path_speed_mps"] = 1.0
    with pytest.MonkeyPatch.context() as patch, Wire() as wire:
        patch.delenv("ROS_DISTRO", raising=False)
        stack = stand_ins.Nav2Navigator(wire, graph.stack("nav2_action", values))
        stack.run_for(0.5)
        yield stack


def assert_ended(stack, goal, status, code="none", text=""):
    stack.run_until(goal.result.done)
    ended = goal.result.result()
    assert ended.status == status, ended
    assert getattr(ended.result, "error_code", CODES[code]) == CODES[code], ended
    assert text in getattr(ended.result, "error_msg", text)


def assert_silent_at_rest(stack):
    stack.step()
    sent = len(stack.taken)
    stack.run_for(0.3)
    assert (len(stack.taken), abs(stack.car.vx) < 0.01) == (sent, True)


def test_goals_succeed_and_are_replaced_limited_and_cancelled(nav2):
    car = nav2.car
    nav2.plan.publish(nav2.path(nav2.ahead(LINE)))  # a mere planning request
    assert_silent_at_rest(nav2)

    first = nav2.follow(nav2.ahead(LINE))
    nav2.run_until(lambda: car.vx > 0.95)
    left_m, speed_mps = first.feedback[-1]
    assert (left_m, speed_mps) == pytest.approx((abs(first.end - car.at), car.vx), abs=0.2)
    points = nav2.ahead(bend(1.0, radius=2.0, turn_rad=0.8, straight=1.0))
    second, speeds_mps = nav2.follow(points), []
    nav2.run_until(lambda: speeds_mps.append(car.vx) or abs(car.at - points[0]) > 1.0)
    assert_ended(nav2, first, GoalStatus.STATUS_ABORTED)
    assert min(speeds_mps) > 0.9
    assert_ended(nav2, second, GoalStatus.STATUS_SUCCEEDED)
    assert abs(car.at - points[-1]) < 0.1
    assert_silent_at_rest(nav2)
    assert_ended(nav2, nav2.follow(points[-1:]), GoalStatus.STATUS_SUCCEEDED)

    third = nav2.follow(nav2.ahead(LINE))
    nav2.run_until(lambda: car.vx > 0.9)
    for percentage, limit, expected_mps in (True, 70.0, 0.7), (False, 0.4, 0.4):
        nav2.limit_speed(percentage, limit)
        nav2.run_for(3.0)
        assert car.vx == pytest.approx(expected_mps, abs=0.04)
    nav2.limit_speed(False, 0.0)
    nav2.run_until(lambda: car.vx > 0.95)
    from_here = car.at
    nav2.cancel(third)
    assert_ended(nav2, third, GoalStatus.STATUS_CANCELED)
    # Braking at 1 m/s2, which is what an unknown road allows, after a delay of 0.3 s.
    assert abs(car.at - from_here) < 0.5 + 0.3
    assert_silent_at_rest(nav2)
    assert not nav2.complaints()


def test_goals_fail_with_nav2s_codes(nav2):
    aborted = GoalStatus.STATUS_ABORTED
    assert_ended(nav2, nav2.follow(LINE[:0]), aborted, "path", "no points")
    assert_ended(nav2, nav2.follow(nav2.ahead(LINE + 40j)), aborted, "path", "from the path")
    assert_ended(nav2, nav2.follow(LINE, "moon"), aborted, "transform", "'moon'")

    goal = nav2.follow(nav2.ahead(LINE))
    nav2.run_until(lambda: nav2.car.vx > 0.5)
    nav2.localised = False
    assert_ended(nav2, goal, aborted, "transform", "from 'odom' to 'map' is")
    nav2.localised = True
    assert_silent_at_rest(nav2)

    nav2.blocked = True
    assert_ended(nav2, nav2.follow(nav2.ahead(LINE)), aborted, "progress", "has not moved")
    nav2.blocked = False
    assert_silent_at_rest(nav2)
