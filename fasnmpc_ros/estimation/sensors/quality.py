"""What one stream of samples has delivered, and when its samples were really taken."""

import math
from collections import Counter
from dataclasses import dataclass, field

TIME_JUMP_S = 1.0
GAP_S = 0.25  # a stream that is quiet for longer has a gap
IMPLAUSIBLE = "not a plausible number"
_SILENT_PERIODS = 3
_CROWDED_SHARE = 0.25  # of the mean period: samples this close have waited in a queue
_BURSTY_SHARE = 0.3  # of the samples; jitter alone crowds far fewer
_MEMORY_SAMPLES = 50
_CATCHING_UP = 1.05  # periods from one restored stamp to the next, so that none falls behind


@dataclass
class StreamQuality:
    """What one sensor has delivered."""

    samples: int = 0
    dropped: Counter[str] = field(default_factory=Counter)  # by reason
    gaps: int = 0
    longest_gap_s: float = 0.0
    duration_s: float = 0.0
    last_s: float = -math.inf

    @property
    def rate_hz(self) -> float:
        return (self.samples - 1) / self.duration_s if self.duration_s > 0 else 0.0

    def count(self, stamp_s: float) -> str | None:
        """Count a sample, or say why its stamp rules it out."""
        span_s = stamp_s - self.last_s
        if not abs(stamp_s) < 1e11:
            return IMPLAUSIBLE
        if -TIME_JUMP_S < span_s <= 0:
            return "repeated or out of order"
        if 0 < span_s < math.inf:
            self.duration_s += span_s
            if span_s > GAP_S:
                self.gaps += 1
            if span_s > self.longest_gap_s:
                self.longest_gap_s = span_s
        self.samples += 1
        self.last_s = stamp_s
        return None


class Cadence:
    """A driver that stamps samples as it reads them off a queue gives a whole burst one time.

    The sensor took them evenly, and none after its stamp. So in a stream that comes in bursts,
    each is taken to be one mean period after the last, or at its stamp if that is earlier.
    """

    def __init__(self) -> None:
        self.silent_after_s = GAP_S
        self._period_s = self._crowded = 0.0
        self._count = 0
        self._sent_s = self._restored_s = -math.inf

    def restored(self, stamp_s: float) -> float:
        span_s, self._sent_s = stamp_s - self._sent_s, stamp_s
        if 0 < span_s < TIME_JUMP_S:
            # The period's memory is long, so that it does not swing with each burst.
            self._count = count = self._count + (self._count < 10 * _MEMORY_SAMPLES)
            self._period_s += (span_s - self._period_s) / count
            crowded = span_s < _CROWDED_SHARE * self._period_s
            self._crowded += (crowded - self._crowded) / min(count, _MEMORY_SAMPLES)
            self.silent_after_s = max(GAP_S, _SILENT_PERIODS * self._period_s)
            if self._crowded > _BURSTY_SHARE:
                even_s = self._restored_s + _CATCHING_UP * self._period_s
                stamp_s = min(stamp_s, max(even_s, stamp_s - GAP_S / 2))
        self._restored_s = stamp_s
        return stamp_s
