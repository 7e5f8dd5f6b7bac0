# ruff: noqa: E402
import time

import pytest
from commands import skip_module_without_ros

skip_module_without_ros()

from rclpy.clock import ROSClock
from rclpy.time import Time
from rclpy.time_source import TimeSource

from fasnmpc_ros.nodes.clock_rate import ClockRate


@pytest.mark.parametrize(("tick_s", "named"), [(0.001, True), (0.01, False)])
def test_fine_ticks_are_named_with_their_cure_and_a_simulator_that_races_is_not(tick_s, named):
    clock, source = ROSClock(), TimeSource()
    source.attach_clock(clock)
    source.ros_time_is_active = True
    rate = ClockRate(clock)
    for k in range(20_000):
        clock.set_ros_time_override(Time(seconds=k * tick_s, clock_type=clock.clock_type))
    time.sleep(0.51)
    assert ("throttle" in rate.note()) == named
