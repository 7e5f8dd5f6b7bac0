"""Tells a stray stamp from a pause or a loop in a recording, by the stamps that follow it."""

import itertools
import math
from collections import defaultdict, deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from fasnmpc_ros.logs.signals import Entry
from fasnmpc_ros.model.signals import ImuSample

_JUMP_S = 1.0
_LONE_S = 60.0  # a first or last stamp this far from all others is stray
_LOOKAHEAD, _WITNESSES = 500, 5


@dataclass
class _Stream:
    last_s: float = math.nan
    steps: int = 0
    steps_s: float = 0.0
    pauses: int = 0
    pauses_s: float = 0.0
    first_pause_at_s: float = math.nan

    @property
    def is_steady(self) -> bool:
        return self.steps > self.pauses

    @property
    def rate_hz(self) -> float:
        if self.is_steady:
            return self.steps / self.steps_s
        return (self.steps + self.pauses) / (self.steps_s + self.pauses_s) if self.pauses else 0.0

    def count(self, stamp_s: float) -> None:
        span_s = stamp_s - self.last_s
        if 0 < span_s <= _JUMP_S:
            self.steps += 1
            self.steps_s += span_s
        elif _JUMP_S < span_s < math.inf:
            if not self.pauses:
                self.first_pause_at_s = self.last_s
            self.pauses += 1
            self.pauses_s += span_s
        if math.isfinite(stamp_s):
            self.last_s = stamp_s

    def is_stray(self, stamp_s: float, next_s: list[float]) -> bool:
        if math.isnan(self.last_s):
            steady = len(next_s) > 1 and abs(next_s[-1] - next_s[-2]) <= _JUMP_S
            return steady and all(abs(later_s - stamp_s) > _LONE_S for later_s in next_s)
        if not next_s:
            return self.is_steady and abs(stamp_s - self.last_s) > _LONE_S
        # The stream goes on from where it was, and this stamp does not lie on the way.
        return any(
            later_s >= self.last_s and not self.last_s <= stamp_s <= later_s + _JUMP_S
            for later_s in next_s
        )


class StampCheck:
    def __init__(self) -> None:
        self._streams: defaultdict[type, _Stream] = defaultdict(_Stream)
        self._strays = 0
        self._first_stray_s = math.nan

    def without_strays(self, entries: Iterable[Entry]) -> Iterator[Entry]:
        source = iter(entries)
        ahead = deque(itertools.islice(source, _LOOKAHEAD))
        while ahead:
            entry = ahead.popleft()
            if (later := next(source, None)) is not None:
                ahead.append(later)
            kind, stamp_s = type(entry), entry.stamp_s
            stream = self._streams[kind]
            if not abs(stamp_s - stream.last_s) <= _JUMP_S:
                next_s = (other.stamp_s for other in ahead if type(other) is kind)
                if stream.is_stray(stamp_s, list(itertools.islice(next_s, _WITNESSES))):
                    self._first_stray_s = self._first_stray_s if self._strays else stamp_s
                    self._strays += 1
                    continue
            stream.count(stamp_s)
            yield entry

    def rates_hz(self) -> dict[type, float]:
        """Without the pauses, unless the stream consists mostly of them."""
        return {kind: stream.rate_hz for kind, stream in self._streams.items()}

    def warnings(self) -> list[str]:
        found, imu = [], self._streams[ImuSample]
        if self._strays:
            found.append(
                f"{self._strays} samples were left out, because their stamps lie far from those "
                f"before and after them; the first is stamped {self._first_stray_s:.3f}"
            )
        if imu.pauses and imu.is_steady:
            found.append(
                f"the IMU has {imu.pauses} gap(s) of over {_JUMP_S:g} s, {imu.pauses_s:.0f} s in "
                f"all; the first begins at {imu.first_pause_at_s:.3f}"
            )
        return found
