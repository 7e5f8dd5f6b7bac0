"""Steps in a signal that are quicker than the car can be."""

import math
from dataclasses import dataclass

_CALM_S = 2.0
_MOST_STEPS = 2
_MOST_FRICTION = 1.1


@dataclass
class Leap:
    stamp_s: float
    size: float
    before: float  # the signal's value
    steps: int = 1
    error_before: float = math.nan  # against the other sensors
    peak_before: float = _MOST_FRICTION  # the friction that the road was believed to have
    watched_s: float = 0.0

    @property
    def fits_new_surface(self) -> bool:
        """An acceleration leaps toward zero onto a slippery patch, and away from zero off it."""
        most_share = _MOST_FRICTION / self.peak_before - 1
        if self.size * self.before < 0:
            most_share = 1.2
        return abs(self.size) < most_share * abs(self.before)


class LeapWatch:
    """Finds a lone leap. A signal that leaps all the time is merely rough."""

    def __init__(self, floor: float, max_rate: float) -> None:
        self._floor = floor
        self._max_rate = max_rate
        self._stamp_s = self._leapt_s = -math.inf
        self._value = 0.0
        self.pending: Leap | None = None
        # Some honest signals leap, as a command does that serves as the steering angle.
        self.proved_honest = False

    def add(self, stamp_s: float, value: float) -> bool:
        """True if `pending` has changed."""
        before = self._value
        most = self._floor + self._max_rate * abs(stamp_s - self._stamp_s)
        self._stamp_s = stamp_s
        self._value = value
        if -most <= value - before <= most:
            return False
        if self.pending:
            self.pending.size += value - before
            self.pending.steps += 1
            if self.pending.steps > _MOST_STEPS:
                self.pending = None
        elif stamp_s - self._leapt_s > _CALM_S:
            self.pending = Leap(stamp_s, value - before, before)
        self._leapt_s = stamp_s
        return True

    def settle(self, errors: list[float]) -> bool:
        """True if the leap has stayed, as each of these errors against the other sensors."""
        leap, self.pending = self.pending, None
        if leap is None or abs(leap.size) < self._floor:
            return False
        stayed = all(0.6 < (error - leap.error_before) / leap.size < 1.6 for error in errors)
        self.proved_honest |= not stayed
        # A leap back to the truth is no fault.
        return stayed and abs(errors[-1]) > abs(leap.size) / 3
