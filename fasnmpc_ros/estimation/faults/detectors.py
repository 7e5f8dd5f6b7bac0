"""The three detectors: a residual that persists, a signal that steps, and one that is stuck."""

import enum
import math
from typing import NamedTuple

from fasnmpc_ros.estimation.faults import tuning
from fasnmpc_ros.estimation.faults.comparison import Comparison

_MOST_STEPS = 2  # a filtered sensor spreads one step over two samples


def persists(*ratios: float) -> bool:
    """Of test ratios in a row. A jolt, or one jump of the pose, lies in a single window."""
    return min(ratios) > 1 or max(ratios) < -1


class Sign(enum.Enum):
    """What a signal shows by itself."""

    STEP = enum.auto()  # a change that is quicker than the car
    FROZEN = enum.auto()  # a noisy signal repeats itself exactly
    FLAT = enum.auto()  # it stays within its noise, as a sound one may too


class Symptom(NamedTuple):
    sign: Sign
    since_s: float
    before: Comparison | None  # the residuals at that time
    size: float = 0.0  # of a step


class StepDetector:
    """Finds a lone step. A signal that steps all the time is merely rough."""

    def __init__(self, floor: float, most_rate: float) -> None:
        self._floor = floor
        self._most_rate = most_rate
        self._count = 0
        self.stepped_s = -math.inf
        self.rough = False  # as a command is that serves as the steering angle
        self.symptom: Symptom | None = None

    def add(
        self, stamp_s: float, span_s: float, change: float, std: float, before: Comparison | None
    ) -> bool:
        """True if `symptom` has changed."""
        floor = self._floor + tuning.STEP_SIGMAS * std
        if not abs(change) > floor + self._most_rate * span_s:
            return False
        if self.symptom:
            self._count += 1
            size = self.symptom.size + change
            stays = abs(size) > floor + abs(change) / 2 and self._count <= _MOST_STEPS
            self.symptom = self.symptom._replace(size=size) if stays else None
        elif stamp_s - self.stepped_s > tuning.STEP_CALM_S:
            self.symptom = Symptom(Sign.STEP, stamp_s, before, change)
            self._count = 1
        self.stepped_s = stamp_s
        return True


class StuckDetector:
    """Finds a signal that has lost its noise, or that stays within it."""

    def __init__(self, must_be_noisy: bool) -> None:
        """A smooth signal may come to rest, unless it is the position of a car that moves."""
        self._must_be_noisy = must_be_noisy
        self.frozen: Symptom | None = None
        self.flat = Symptom(Sign.FLAT, -math.inf, None)
        self.level: complex = 0.0  # the mean since it became flat
        self._thawed_s = -math.inf
        self._blocks = 0
        self._repeats = self._longest = 0
        self._repeated_s = 0.0
        self._reversals = self._change = 0.0

    @property
    def _unusual(self) -> int:
        return tuning.REPEAT_MARGIN * (self._longest + 1)

    @property
    def moved_s(self) -> float:
        """When it last left its level, or got its noise back."""
        return max(self.flat.since_s, self._thawed_s)

    @property
    def repeats_as_usual(self) -> bool:
        """As a sensor does that sends each value several times."""
        return 0 < self._repeats <= self._longest

    def add(self, stamp_s: float, change: float, moving: bool, before: Comparison | None) -> bool:
        """For each sample. True if `frozen` has changed. At rest, many sensors hold their value."""
        if change:
            self._longest = max(self._longest, min(self._repeats, self._unusual))
            reverses = change * self._change < 0
            self._reversals += (reverses - self._reversals) / tuning.REVERSAL_SAMPLES
            thawed = self.frozen is not None
            self._repeats, self._change, self._repeated_s = 0, change, stamp_s
            if thawed:
                self.frozen, self._thawed_s = None, stamp_s
            return thawed
        self._repeats += moving
        noisy = self._reversals > tuning.NOISY_REVERSALS or not self._must_be_noisy
        if self.frozen or self._repeats < self._unusual or not noisy:
            return False
        self.frozen = Symptom(Sign.FROZEN, self._repeated_s, before)
        return True

    def add_block(
        self, start_s: float, mean: complex, noise: float, before: Comparison | None
    ) -> None:
        if self._blocks == 0 or abs(mean - self.level) > noise:
            self.flat = Symptom(Sign.FLAT, start_s, before)
            self._blocks = 0
        self._blocks += 1
        self.level += (mean - self.level) / self._blocks
