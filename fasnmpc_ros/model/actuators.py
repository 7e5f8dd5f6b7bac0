"""How commands reach the wheels: dead time, then a rate-limited, lagging steering."""

import bisect
import math
from collections import deque
from collections.abc import Iterator
from typing import Generic, NamedTuple, TypeVar

from fasnmpc_ros.model.signals import Command
from fasnmpc_ros.settings.car import VehicleSettings

_INSTANT_S = 1e-6  # stamps near 1e9 s resolve no finer
T = TypeVar("T")


class Delays(NamedTuple):
    dead_time_s: float
    lag_s: float


class Timeline(Generic[T]):
    """Commands by the time at which they were sent. Each is in force until the next."""

    def __init__(self) -> None:
        self._entries: deque[tuple[float, T]] = deque(maxlen=2000)

    def add(self, sent_s: float, command: T) -> None:
        while self._entries and self._entries[-1][0] >= sent_s:
            self._entries.pop()
        self._entries.append((sent_s, command))

    def items(self) -> list[tuple[float, T]]:
        return list(self._entries)

    def clear(self) -> None:
        self._entries.clear()

    def forget_before(self, time_s: float) -> None:
        while len(self._entries) > 1 and self._entries[1][0] <= time_s:
            self._entries.popleft()

    def at(self, time_s: float) -> T | None:
        for sent_s, command in reversed(self._entries):
            if sent_s <= time_s:
                return command
        return None

    def since(self, time_s: float) -> list[T]:
        """The commands that have been in force from then on, newest first."""
        found = []
        for sent_s, command in reversed(self._entries):
            found.append(command)
            if sent_s <= time_s + _INSTANT_S:
                break
        return found

    def segments(
        self, start_s: float, end_s: float, max_step_s: float = math.inf
    ) -> Iterator[tuple[float, T | None]]:
        """Cut an interval into (duration, command in force); None before the first command."""
        active = None
        later: list[tuple[float, T | None]] = [(math.inf, None)]
        for entry in reversed(self._entries):
            later.append(entry)
            if entry[0] <= start_s:
                break
        for switch_s, command in reversed(later):
            span_s = min(switch_s, end_s) - start_s
            if span_s > _INSTANT_S:
                steps = max(math.ceil(span_s / max_step_s - 1e-3), 1)
                for _ in range(steps):
                    yield span_s / steps, active
                start_s += span_s
            if switch_s >= end_s:
                return
            active = command


class Forecast(NamedTuple):
    """The speed that a drive will give, at rising times."""

    times_s: list[float]
    speeds_mps: list[float]

    def speed_at(self, time_s: float) -> float:
        times_s, speeds_mps = self
        k = bisect.bisect(times_s, time_s)
        if k in (0, len(times_s)):
            return speeds_mps[max(k - 1, 0)]
        share = (time_s - times_s[k - 1]) / (times_s[k] - times_s[k - 1])
        return speeds_mps[k - 1] + share * (speeds_mps[k] - speeds_mps[k - 1])


class Underway(NamedTuple):
    """The commands that have been sent, and how the car will answer them."""

    sent: Timeline[Command]
    steering: Delays
    drive_dead_time_s: float
    forecast: Forecast | None  # None if the wheels turn as they are told
    pull_mps2: float  # what slope and drag add to the forward acceleration
    unled_s: float = 0.0  # the part of the steering's lag that the commands cannot lead
    steering_radps: float = math.inf  # the most that the steering has been seen to reach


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
    """The share of a step in the target that a lagging actuator has covered after `step_s`."""
    return -math.expm1(-step_s / lag_s) if lag_s > 0 else 1.0


def clip(value: float, limit: float) -> float:
    return limit if value > limit else -limit if value < -limit else value
