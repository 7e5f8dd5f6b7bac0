"""Notices that the clock behind all stamps has been set back, and keeps the time steady."""

import math
from typing import TypeVar, cast

from fasnmpc_ros.estimation.sensors.quality import TIME_JUMP_S
from fasnmpc_ros.model.clock import SteadyClock
from fasnmpc_ros.model.signals import Command, PoseSample, Sample, YawRateSample

Stamped = TypeVar("Stamped", bound=Sample | YawRateSample | Command)
_POSE_JITTER_M = 1.0  # physical: beyond what the car has driven, and what a pose declares
_FOLLOWED_WITHIN_S = 0.12  # physical: a second stream comes at 10 Hz or more


class ClockSteps:
    """One late sample is no step. The pacing stream must run on from there, and another with it.

    Without a pose, nothing tells a long step from a bag that loops, so those stamps are left alone.
    """

    def __init__(self, pacer: type) -> None:
        self.clock = SteadyClock()
        self.another_run = False  # the car has jumped with the clock
        self._pacer = pacer
        self._newest_s: dict[type, float] = {}  # steady, by kind
        self._now_s = -math.inf
        self._period_s = 0.0  # of the pacer
        self._behind_s: dict[type, float] = {}  # the first stamp of each stream that went back
        self._poses: tuple[PoseSample, ...] = ()  # the last two
        self._on_trial = False

    def steady(self, sample: Stamped) -> Stamped:
        kind, stamp_s = type(sample), sample.stamp_s
        if self.clock.offset_s:
            stamp_s = self.clock.steady_s(stamp_s, self._now_s)
        before_s = self._newest_s.get(kind, -math.inf)
        if stamp_s < before_s:
            stamp_s = self._went_back(kind, stamp_s)
        elif abs(stamp_s) < 1e11:
            self._newest_s[kind] = stamp_s
            self._behind_s.pop(kind, None)
            if kind is self._pacer:
                span_s, self._now_s = stamp_s - self._now_s, stamp_s
                self._period_s = span_s if 0 < span_s < TIME_JUMP_S else self._period_s
        if stamp_s != sample.stamp_s:
            sample = cast(Stamped, sample._replace(stamp_s=stamp_s))
        if isinstance(sample, PoseSample) and stamp_s > before_s:
            self._follow(sample)
        return sample

    def _went_back(self, kind: type, stamp_s: float) -> float:
        """Until a step is certain, the sample gets its stream's last stamp, and is so dropped."""
        newest_s, behind_s = self._newest_s[kind], self._behind_s
        long = newest_s - stamp_s >= TIME_JUMP_S
        run_on_s = stamp_s - behind_s.setdefault(kind, stamp_s)
        followed = len(behind_s) > 1 or len(self._newest_s) == 1
        if long and len(self._poses) < 2:
            self._newest_s[kind] = stamp_s
        elif kind is self._pacer and followed and 0 < run_on_s < TIME_JUMP_S:
            # The first stamp behind was taken one period after the last one before it.
            step_s = newest_s - behind_s[kind] + self._period_s
            self.clock.set_back(step_s)
            self._on_trial = long
            self._now_s = self._newest_s[kind] = stamp_s + step_s
            behind_s.clear()
        elif not 0 <= run_on_s < _FOLLOWED_WITHIN_S:
            self._newest_s[kind] = stamp_s  # this stream alone, which is for `Clocks` to name
        return self._newest_s[kind]

    def _follow(self, pose: PoseSample) -> None:
        if self._on_trial:
            first, last = self._poses
            stride_m = math.hypot(last.x_m - first.x_m, last.y_m - first.y_m)
            strides = (pose.stamp_s - last.stamp_s) / max(last.stamp_s - first.stamp_s, 1e-3)
            reach_m = 2 * strides * stride_m + _POSE_JITTER_M + 4 * abs(pose.position_std_m)
            self.another_run = math.hypot(pose.x_m - last.x_m, pose.y_m - last.y_m) > reach_m
            self._on_trial = False
        self._poses = (*self._poses[-1:], pose)
