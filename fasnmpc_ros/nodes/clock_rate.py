"""Notices a /clock that ticks far more often than any of our nodes has use for."""

import time
from typing import Any

from rclpy.clock import JumpThreshold
from rclpy.duration import Duration

_FAST_HZ = 300.0  # three times the rate of the fastest control period
_LEAST_SPAN_S = 0.5


class ClockRate:
    """rclpy takes each tick in Python, so Gazebo's 1 kHz doubles the CPU time of a node."""

    def __init__(self, clock: Any) -> None:
        self._clock = clock
        self._ticks = 0
        self._since_s = time.monotonic()
        self._since_simulated_s = 0.0
        self._note = ""
        every_tick = JumpThreshold(min_forward=Duration(nanoseconds=1), min_backward=None)
        self._handle = clock.create_jump_callback(every_tick, pre_callback=self._count)

    def note(self) -> str:
        """Empty unless it is fast, by its own time too: a simulator may just run ahead."""
        now_s, simulated_s = time.monotonic(), 1e-9 * self._clock.now().nanoseconds
        if now_s - self._since_s > _LEAST_SPAN_S:
            span_s = max(now_s - self._since_s, simulated_s - self._since_simulated_s)
            rate_hz = self._ticks / span_s
            self._note = (rate_hz > _FAST_HZ) * (
                f"/clock ticks {rate_hz:.0f} times a second, which costs CPU time: throttle it to "
                "100 Hz, as with `ros2 run topic_tools throttle messages /fast_clock 100 /clock`"
            )
            self._ticks = 0
            self._since_s = now_s
            self._since_simulated_s = simulated_s
        return self._note

    def _count(self) -> None:
        self._ticks += 1
