"""Decides what a pose means that the navigation filter did not expect."""

import cmath
import enum
import math
from dataclasses import dataclass
from typing import NamedTuple

_LEAST_MISFIT, _MOST_MISFIT, _TIMES_USUAL = 16.0, 40.0, 12.0
_HONEST_MISFIT = 3.0  # one for each of x, y and heading
_LONGEST_WAIT_S = 0.2
SIGMAS = 4 * math.sqrt(2)  # of the difference between two poses
_LOST_AFTER_S = 0.3
_TWIST_FLOOR_RAD = 0.005


class Verdict(enum.Enum):
    WAIT = enum.auto()
    JUMP = enum.auto()  # the pose has stepped, and moves on as the car does
    DRIFT = enum.auto()  # the filter has slid away from the pose
    LOST = enum.auto()  # the pose moves, but not as the filter does


class Sighting(NamedTuple):
    """A pose, and where the filter had the same point at the same time."""

    stamp_s: float
    position: complex
    yaw_rad: float
    expected: complex
    expected_yaw_rad: float

    @property
    def twist_rad(self) -> float:
        return math.remainder(self.yaw_rad - self.expected_yaw_rad, math.tau)


@dataclass
class PoseGate:
    least_jump_m: float
    usual_misfit: float = _HONEST_MISFIT
    last_misfit: float = 0.0
    doubted: Sighting | None = None
    doubted_since_s: float = math.inf
    abrupt: bool = False

    @property
    def limit(self) -> float:
        """A pose that is better than it claims shows smaller jumps."""
        return min(max(_TIMES_USUAL * self.usual_misfit, _LEAST_MISFIT), _MOST_MISFIT)

    @property
    def noise_share(self) -> float:
        """Of the variance that the poses claim."""
        return min(abs(self.usual_misfit) / _HONEST_MISFIT, 1.0)

    def accept(self, misfit: float) -> None:
        self.usual_misfit += 0.1 * (misfit - self.usual_misfit)
        self.last_misfit = max(misfit, self.usual_misfit, 0.0)
        self.doubted = None
        self.doubted_since_s = math.inf

    def judge(
        self, seen: Sighting, misfit: float, position_std_m: float, yaw_std_rad: float
    ) -> Verdict:
        first = self.doubted
        if first is None:
            self.doubted_since_s = seen.stamp_s
            stepped = abs(seen.position - seen.expected) > max(
                SIGMAS * position_std_m, self.least_jump_m
            )
            stepped |= abs(seen.twist_rad) > SIGMAS * yaw_std_rad + _TWIST_FLOOR_RAD + 0.005
            self.abrupt = stepped and math.sqrt(abs(misfit)) > 2 * math.sqrt(self.last_misfit)
        if first is None or seen.position == 0:
            self.doubted = seen
            return Verdict.WAIT
        moved = (seen.position - first.position) * cmath.rect(1.0, -first.yaw_rad)
        driven = (seen.expected - first.expected) * cmath.rect(1.0, -first.expected_yaw_rad)
        turn_rad = seen.expected_yaw_rad - first.expected_yaw_rad
        twist_rad = math.remainder(seen.yaw_rad - first.yaw_rad - turn_rad, math.tau)
        noise_m = SIGMAS * position_std_m
        if (
            abs(moved - driven) > noise_m + 0.2 * abs(driven)
            or abs(twist_rad) > SIGMAS * yaw_std_rad + 0.2 * abs(turn_rad) + _TWIST_FLOOR_RAD
        ):
            self.doubted = seen
            lost = seen.stamp_s - self.doubted_since_s > _LOST_AFTER_S and abs(moved) > noise_m
            return Verdict.LOST if lost else Verdict.WAIT
        # Until the car has moved farther than the noise, a frozen pose would pass as well.
        if abs(driven) < 1.5 * noise_m and seen.stamp_s - first.stamp_s < _LONGEST_WAIT_S - 1e-6:
            return Verdict.WAIT
        return Verdict.JUMP if self.abrupt else Verdict.DRIFT
