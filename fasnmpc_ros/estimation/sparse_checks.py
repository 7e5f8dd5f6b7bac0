"""Holds the measured speed and yaw rate against the pose, which is all that can judge them."""

import cmath
import math

from fasnmpc_ros.model.signals import PoseSample

_SPAN_S = 0.3
_SIGMAS = 6.0
_WRONG_SHARE = 0.4  # of the larger of the two
# A jump of the pose spoils one span. A signal is taken back after about a second.
_SPANS_TO_DROP, _SPANS_TO_TAKE_BACK = 2, 3
_LEAST_MPS, _LEAST_RADPS = 0.1, 0.04


class Witness:
    """One signal, summed over a span for comparison with the pose."""

    def __init__(self) -> None:
        self.faulty = False
        self.total = 0.0
        self._streak = 0  # of spans that speak against `faulty` as it is

    def judge(self, by_pose: float, noise: float) -> None:
        size = max(abs(self.total), abs(by_pose))
        wrong = abs(self.total - by_pose) > _WRONG_SHARE * size + noise
        self.total = 0.0
        if self.faulty and size < 2 * noise:
            return  # a dead signal agrees too while nothing moves
        self._streak = self._streak + 1 if wrong != self.faulty else 0
        if self._streak >= (_SPANS_TO_TAKE_BACK if self.faulty else _SPANS_TO_DROP):
            self.faulty = wrong
            self._streak = 0


class SparseChecks:
    def __init__(self) -> None:
        self.speed = Witness()
        self.yaw_rate = Witness()
        self._first: PoseSample | None = None

    def texts(self) -> list[str]:
        witnesses = {"speed": self.speed, "yaw rate": self.yaw_rate}
        return [
            f"the {name} disagrees with the pose: it comes from the pose"
            for name, witness in witnesses.items()
            if witness.faulty
        ]

    def add(self, step_s: float, speed_mps: float, yaw_rate_radps: float) -> None:
        """A signal that is absent is NaN, and is never found wrong."""
        self.speed.total += step_s * speed_mps
        self.yaw_rate.total += step_s * yaw_rate_radps

    def add_pose(self, pose: PoseSample, position_std_m: float, yaw_std_rad: float) -> None:
        first = self._first
        if first is None:
            self._first = pose
            self.speed.total = self.yaw_rate.total = 0.0
            return
        span_s = pose.stamp_s - first.stamp_s
        if span_s < _SPAN_S:
            return
        self._first = pose
        turn_rad = math.remainder(pose.yaw_rad - first.yaw_rad, math.tau)
        moved = complex(pose.x_m - first.x_m, pose.y_m - first.y_m)
        ahead_m = (moved * cmath.rect(1.0, -first.yaw_rad - turn_rad / 2)).real
        self.speed.judge(ahead_m, _SIGMAS * position_std_m + _LEAST_MPS * span_s)
        self.yaw_rate.judge(turn_rad, _SIGMAS * yaw_std_rad + _LEAST_RADPS * span_s)
