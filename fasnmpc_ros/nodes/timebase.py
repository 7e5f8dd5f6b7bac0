"""The time in which a node works, and its relation to the stamps of messages."""

import math
import time
from collections.abc import Callable
from typing import Any

from fasnmpc_ros.messages.stamps import seconds, set_stamp

_LEAST_STEP_S = 1e-3  # a tenth of the fastest control period
_READING_S = 1e-4  # reading the clocks takes longer only if the thread was interrupted
_READING_TRIES = 5
_MOST_AHEAD_S = 2.0  # localisers date their transforms about 1 s ahead


class Timebase:
    """The clock as it is given. A simulator's may pause, race or start again."""

    def __init__(self, now_s: Callable[[], float]) -> None:
        self.now_s = now_s
        self.offset_s = 0.0  # stamps less this time
        self.steps = 0
        self.last_step_s = 0.0

    def from_stamp(self, stamp_s: float) -> float:
        return stamp_s

    def to_stamp(self, time_s: float) -> float:
        return time_s + self.offset_s

    def received(self, message: Any) -> Any:
        """Puts its header into this time."""
        stamp_s = seconds(message.header.stamp)
        if (time_s := self.from_stamp(stamp_s)) != stamp_s:
            set_stamp(message.header.stamp, time_s)
        return message

    def outgoing(self, message: Any) -> Any:
        """Takes its header out of this time."""
        if self.offset_s:
            set_stamp(message.header.stamp, self.to_stamp(seconds(message.header.stamp)))
        return message


class SteadyTimebase(Timebase):
    """The system's time as it would be if the clock had never been set.

    Linux slews the system clock and the monotonic one alike, so only a step parts them.
    """

    def __init__(
        self,
        system_s: Callable[[], float] = time.time,
        monotonic_s: Callable[[], float] = time.monotonic,
    ) -> None:
        super().__init__(self._now_s)
        self._system_s = system_s
        self._monotonic_s = monotonic_s
        self._epoch_s = self._clocks_apart_s()
        self._old_stamps_until_s = -math.inf

    def from_stamp(self, stamp_s: float) -> float:
        """A message that was on its way during the last step still bears the old time."""
        now_s = self._now_s()
        if not (self.steps and stamp_s):  # 0 is no stamp at all
            return stamp_s
        new_s = stamp_s - self.offset_s
        old_s = new_s + self.last_step_s
        is_old = old_s <= self._old_stamps_until_s and abs(old_s - now_s) < abs(new_s - now_s)
        return old_s if is_old else new_s

    def _now_s(self) -> float:
        now_s = self._monotonic_s() + self._epoch_s
        if abs(self._system_s() - self.offset_s - now_s) > _LEAST_STEP_S:
            self._follow_step(now_s)
        return now_s

    def _follow_step(self, now_s: float) -> None:
        step_s = self._clocks_apart_s() - self._epoch_s - self.offset_s
        if abs(step_s) > _LEAST_STEP_S:
            self.offset_s += step_s
            self.steps += 1
            self.last_step_s = step_s
            self._old_stamps_until_s = now_s + min(abs(step_s) / 2, _MOST_AHEAD_S)

    def _clocks_apart_s(self) -> float:
        for _ in range(_READING_TRIES):
            before_s = self._monotonic_s()
            apart_s = self._system_s() - before_s
            if self._monotonic_s() - before_s < _READING_S:
                break
        return apart_s
