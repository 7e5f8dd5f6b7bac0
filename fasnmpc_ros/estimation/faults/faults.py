"""Which signals are being done without, since when and why, and when each is taken back."""

import math
from dataclasses import dataclass

POSE, GYRO, ACCELEROMETER, SPEED, STEERING = "pose", "gyro", "accelerometer", "speed", "steering"
FORWARD, SIDEWAYS = "forward", "sideways"  # the accelerometer's channels
FROZEN, ZERO, JUMPED = "is frozen", "reads zero", "has jumped"
DISAGREES = "disagrees with the other sensors"

_INSTEAD = {
    POSE: "dead reckoning",
    GYRO: "the yaw rate comes from steering and pose",
    ACCELEROMETER: "the slope is unknown",
    SPEED: "it comes from pose and IMU",
    STEERING: "it comes from the yaw rate",
}
# In each of these, nothing is left to stand in for the others.
_INDISPENSABLE = {POSE}, {GYRO, STEERING}, {SPEED, ACCELEROMETER}, {GYRO, ACCELEROMETER}
TAKE_BACK_S = 1.0


def sensor(channel: str) -> str:
    return ACCELEROMETER if channel in (FORWARD, SIDEWAYS) else channel


def channels(signal: str) -> tuple[str, ...]:
    return (FORWARD, SIDEWAYS) if signal == ACCELEROMETER else (signal,)


@dataclass
class _Fault:
    why: str
    since_s: float
    agreed_s: float = 0.0


class Faults:
    def __init__(self) -> None:
        self._faults: dict[str, _Fault] = {}
        self.signals: frozenset[str] = frozenset()
        self.stuck: frozenset[str] = frozenset()
        self.texts: list[str] = []
        # When the rest does not allow driving on: since when.
        self.blind_since_s = math.inf

    def accuse(self, signal: str, why: str, now_s: float) -> None:
        """An empty `why` keeps the reason that is known."""
        fault = self._faults.setdefault(signal, _Fault(DISAGREES, now_s))
        fault.agreed_s = 0.0
        # A drop to zero is a jump too, and after a jump a signal is as steady as it was before.
        unstuck = why == DISAGREES and fault.why != JUMPED
        if why and (why == ZERO or unstuck or fault.why == DISAGREES):
            fault.why = why
        self._summarise()

    def review(self, signal: str, agrees: bool, step_s: float) -> None:
        """Take a signal back once it has agreed with the others for long enough."""
        fault = self._faults[signal]
        fault.agreed_s = fault.agreed_s + step_s if agrees else 0.0
        if fault.agreed_s >= TAKE_BACK_S:
            del self._faults[signal]
            self._summarise()

    def _summarise(self) -> None:
        faults = self._faults
        self.signals = frozenset(faults)
        self.stuck = frozenset(name for name, f in faults.items() if f.why in (FROZEN, ZERO))
        self.texts = [f"the {name} {f.why}: {_INSTEAD[name]}" for name, f in faults.items()]
        lost = [group for group in _INDISPENSABLE if group <= self.signals]
        onsets_s = [max(faults[name].since_s for name in group) for group in lost]
        self.blind_since_s = min(onsets_s, default=math.inf)
