"""How commands reach the wheels: dead time, then a rate-limited, lagging steering."""

import math
from collections import deque
from collections.abc import Iterator

from fasnmpc_ros.model.signals import Command
from fasnmpc_ros.settings.car import VehicleSettings

_INSTANT_S = 1e-6  # stamps near 1e9 s resolve no finer


class CommandQueue:
    """Commands by the time at which they start to act."""

    def __init__(self) -> None:
        self._entries: deque[tuple[float, Command]] = deque(maxlen=2000)

    def add(self, acts_at_s: float, command: Command) -> None:
        while self._entries and self._entries[-1][0] >= acts_at_s:
            self._entries.pop()
        self._entries.append((acts_at_s, command))

    def clear(self) -> None:
        self._entries.clear()

    def forget_before(self, time_s: float) -> None:
        while len(self._entries) > 1 and self._entries[1][0] <= time_s:
            self._entries.popleft()

    def segments(
        self, start_s: float, end_s: float, max_step_s: float
    ) -> Iterator[tuple[float, Command | None]]:
        """Cut an interval into (duration, command in force); None before the first command."""
        active = None
        for switch_s, command in (*self._entries, (math.inf, None)):
            span_s = min(switch_s, end_s) - start_s
            if span_s > _INSTANT_S:
                steps = max(math.ceil(span_s / max_step_s - 1e-3), 1)
                for _ in range(steps):
                    yield span_s / steps, active
                start_s += span_s
            if switch_s >= end_s:
                return
            active = command


def steering_rate_radps(
    steering_rad: float, command: Command, step_s: float, lag_s: float, vehicle: VehicleSettings
) -> float:
    """Mean steering rate over a step.

    A lagging actuator closes on the target angle exponentially. One without lag moves there at
    the commanded rate, or as fast as it can if that is 0.
    """
    limit_rad, limit_radps = vehicle.max_steering_rad, vehicle.max_steering_rate_radps
    gap_rad = clip(command.steering_rad, limit_rad) - steering_rad
    if lag_s == 0 and command.steering_rate_radps != 0:
        limit_radps = min(limit_radps, abs(command.steering_rate_radps))
    return clip(gap_rad * lag_response(step_s, lag_s) / step_s, limit_radps)


def lag_response(step_s: float, lag_s: float) -> float:
    """The share of a step in the target that the steering has covered after `step_s`."""
    return -math.expm1(-step_s / lag_s) if lag_s > 0 else 1.0


def clip(value: float, limit: float) -> float:
    return limit if value > limit else -limit if value < -limit else value
