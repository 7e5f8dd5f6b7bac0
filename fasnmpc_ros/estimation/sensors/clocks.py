"""Notices a sensor that is still sending, but by another clock than the IMU's."""

import math

from fasnmpc_ros.model.faults import Fault, clock_fault
from fasnmpc_ros.model.signals import (
    ImuSample,
    PoseSample,
    Sample,
    SpeedSample,
    SteeringSample,
    WheelSample,
)

_NAMES = {
    SteeringSample: "steering",
    WheelSample: "wheels",
    SpeedSample: "velocity",
    PoseSample: "pose",
}
_LOOK_EVERY_S = 0.1
# Transport makes a sample old, but never new.
_MOST_BEHIND_S, _MOST_AHEAD_S = 0.5, 0.3
_LOOKS_TO_BE_SURE = 3


class Clocks:
    """Only what arrives between two IMU samples is compared, so silence is no mismatch."""

    def __init__(self) -> None:
        self._looked_s = -math.inf
        self._heard_s: dict[type, float] = {}
        self._strikes: dict[str, int] = {}
        self.faults: dict[str, Fault] = {}  # by stream

    def hear(self, sample: Sample) -> None:
        kind = type(sample)
        if kind is not ImuSample:
            self._heard_s[kind] = sample.stamp_s
        elif abs(sample.stamp_s - self._looked_s) >= _LOOK_EVERY_S and abs(sample.stamp_s) < 1e11:
            self._look(sample.stamp_s)

    def _look(self, now_s: float) -> None:
        for kind, stamp_s in self._heard_s.items():
            name = _NAMES[kind]
            if self._looked_s - _MOST_BEHIND_S <= stamp_s <= now_s + _MOST_AHEAD_S:
                self._strikes[name] = 0
                self.faults.pop(name, None)
            elif math.isfinite(stamp_s):
                self._strike(name, stamp_s - now_s)
        self._heard_s.clear()
        self._looked_s = now_s

    def _strike(self, name: str, ahead_s: float) -> None:
        self._strikes[name] = self._strikes.get(name, 0) + 1
        # The text is kept as first found, so that jitter in the figure is no news.
        if self._strikes[name] == _LOOKS_TO_BE_SURE:
            self.faults[name] = clock_fault(name, abs(ahead_s))
