"""The newest state and friction belief, and what is wrong with them."""

import math
from dataclasses import replace

import numpy as np

from fasnmpc_ros.control.supervision.supervisor import stale
from fasnmpc_ros.errors import InputError
from fasnmpc_ros.model.clock import SteadyClock
from fasnmpc_ros.model.friction import Friction
from fasnmpc_ros.model.signals import MAX_POSE_AGE_S, POSITION, STATE_SIZE, VX, State
from fasnmpc_ros.settings.parameters import Settings

TIME_JUMP_S = 1.0
_STATE_LIMITS = np.array([1e8, 1e8, 1e6, 200.0, 200.0, 50.0, 2.0])
_MAX_VARIANCE = 1e12
_MAX_PLAY_RAD = 0.1


class Inputs:
    """`state` and every time in here are steady: see `SteadyClock`."""

    def __init__(self) -> None:
        self.clock = SteadyClock()
        self.state: State | None = None
        self.friction: Friction | None = None
        self.outside_faults: list[str] = []
        self._newest: State | None = None  # as it came
        self._before: State | None = None  # in force at the last step
        self._now_s = -math.inf
        self._timed: State | None = None
        self._late_s = 0.0  # the age of that state when it was first seen

    def set_state(self, state: State, driving: bool) -> None:
        _check(state)
        if state.input_age_s == math.inf and driving:
            return  # a restarted estimator that has no pose yet: dead reckoning knows better
        # Beyond this a variance says no more, and its square would overflow.
        if np.abs(state.covariance).max() > _MAX_VARIANCE:
            covariance = np.clip(state.covariance, -_MAX_VARIANCE, _MAX_VARIANCE)
            state = replace(state, covariance=covariance)
        self._newest = state
        self._take(state)

    def steady_s(self, stamp_s: float) -> float:
        return self.clock.steady_s(stamp_s, self._now_s)

    def tick(self, clock_s: float, period_s: float) -> tuple[float, bool]:
        """The steady time of a step, and whether another run has begun.

        A clock that is set back leaves the car where it is. A simulation that starts again, or a
        bag that loops, does not.
        """
        back_s = self._now_s - (clock_s + self.clock.offset_s)
        newest, before = self._newest, self._before
        renewed = False
        if back_s > 0:
            fresh = newest is not None and abs(newest.stamp_s - clock_s) < min(back_s, TIME_JUMP_S)
            renewed = back_s > TIME_JUMP_S and not (before and newest and _near(before, newest))
            self.clock.set_back(back_s + period_s)
            self.state = None if renewed else before
            if fresh and newest is not None:
                self._take(newest)
            elif renewed:
                self.friction = None
        self._now_s = clock_s + self.clock.offset_s
        self._before = self.state
        return self._now_s, renewed

    def _take(self, state: State) -> None:
        if self.clock.offset_s:
            state = replace(state, stamp_s=self.steady_s(state.stamp_s))
        if self.state is None or not 0 <= self.state.stamp_s - state.stamp_s < TIME_JUMP_S:
            self.state = state

    def missing(self) -> list[str]:
        missing = []
        if self.state is None or self.state.input_age_s == math.inf:
            missing.append("state")
        if self.friction is None:
            missing.append("friction")
        return missing

    def faults(self, now_s: float, settings: Settings) -> list[str]:
        state, friction = self.state, self.friction
        assert state is not None and friction is not None
        timeout_s, late_s = settings.controller.input_timeout_s, 0.0
        if settings.sensors.imu_source == "odom":
            # The estimate is then as late as the pose, and only a silence counts against it.
            if state is not self._timed:
                self._timed, self._late_s = state, now_s - state.stamp_s
            late_s = min(max(self._late_s, 0.0), MAX_POSE_AGE_S)
        faults = stale("state", now_s - state.stamp_s, timeout_s + late_s)
        believed_s = self.steady_s(friction.stamp_s)
        faults = faults or stale("friction", now_s - believed_s, timeout_s + late_s)
        faults += stale("the estimator's pose, steering or speed", state.input_age_s, timeout_s)
        if state.stamp_s > now_s + timeout_s:
            faults.append("state is stamped in the future: check use_sim_time and the clocks")
        return faults + self.outside_faults

    def cautions(self) -> list[str]:
        return [self.state.sensor_faults] if self.state and self.state.sensor_faults else []


def _near(before: State, after: State) -> bool:
    reach_m = TIME_JUMP_S / 2 * (abs(before.mean.item(VX)) + 1.0)
    return math.dist(before.mean[POSITION], after.mean[POSITION]) < reach_m


def _check(state: State) -> None:
    if state.mean.shape != (STATE_SIZE,) or state.covariance.shape != (STATE_SIZE, STATE_SIZE):
        raise InputError("a state has 7 entries and a 7 by 7 covariance")
    sane = (np.abs(state.mean) < _STATE_LIMITS).all() and np.isfinite(state.covariance).all()
    if not (sane and math.isfinite(state.stamp_s) and state.input_age_s >= 0):
        raise InputError("the state holds a number that is not finite or not plausible")
    if not all(0 <= delay_s <= 1 for delay_s in state.steering_delays_s or ()):
        raise InputError("the state's steering delays must lie between 0 and 1 s")
    if not (state.steering_limits[0] > 0 and 0 < state.steering_limits[1] <= 1):
        raise InputError("the state's steering limits must be positive, and the share at most 1")
    if (
        not -_MAX_PLAY_RAD
        < state.free_steering_rad[0]
        <= 0
        <= state.free_steering_rad[1]
        < _MAX_PLAY_RAD
    ):
        raise InputError(
            f"the state's free steering must lie to each side of 0, within {_MAX_PLAY_RAD} rad"
        )
    if not (
        abs(state.steering_offset_rad) < 1
        and 0.5 < state.speed_scale < 2
        and abs(state.lateral_pull_mps2) < 20
        and abs(state.pitching) < 2
    ):
        raise InputError(
            "the state's steering offset, speed scale, lateral pull or pitching is not plausible"
        )
