"""Learns how far from its command the steering comes to rest, so that commands make up for it."""

import math
from collections import deque
from typing import NamedTuple

from fasnmpc_ros.model.actuators import Delays, Timeline, clip, lag_response

_LEARNING_CYCLES = 3.0  # fitted: with the delays added, this keeps the loop from ringing
_MOVING_CYCLES = 2  # fitted: in one, a tight gate moves the wheels by no more than the noise
_NOISE_RAD = 0.0015  # statistical: three deviations of a change in a usual steering sensor
_MOST_LATE_S = 0.25  # assumed: half of the delay that a steering may add to what was told
_GAIN_MEMORY_S = 30.0  # physical: several bends
_TELLING_RAD = 0.02  # physical: over smaller angles, play and steps pass for a gain
_SLIGHT_RAD = 0.002  # fitted: so little play turns round before it could be made up for
_LASTING_S = 5.0  # physical: longer than a swing
_NOTICED_S = 1.5  # physical: a driver's hand is noticed, and an offset learned, within this time
_RIPPLE_S = 1.0  # physical: several of a stepping servo's cycles
_MOST_RAD = 0.05  # physical: of a servo's offset, dead band or step
_MOST_SHARE = 0.3  # physical: of its gain's error


class Angles(NamedTuple):
    measured_rad: float
    modelled_rad: float  # by the commands and the delays
    reach_rad: tuple[float, float]  # by the commands, whatever the delays


class _GainError:
    """The slope of the servo's error over its angle, by least squares that forget."""

    def __init__(self) -> None:
        self._angle_rad = self._error_rad = self._variance = self._covariance = 0.0

    @property
    def share(self) -> float:
        return clip(self._covariance / (self._variance + _TELLING_RAD**2), _MOST_SHARE)

    def add(self, step_s: float, angle_rad: float, error_rad: float) -> None:
        share = step_s / _GAIN_MEMORY_S
        angle_rad, error_rad = angle_rad - self._angle_rad, error_rad - self._error_rad
        self._angle_rad += share * angle_rad
        self._error_rad += share * error_rad
        self._variance += share * (angle_rad**2 - self._variance)
        self._covariance += share * (angle_rad * error_rad - self._covariance)


class ServoError:
    """A disturbance observer on the steering angle, with conditional integration.

    It acts only as far as the wheels have been seen where no delay could have put them. While they
    are on their way, their distance from the model is lateness: the next command starts from where
    they are, or it would wind up. Otherwise it is an offset, a wrong gain, a dead band or a step,
    and is taken off the commands until the wheels have got across.
    """

    def __init__(self) -> None:
        self.weight = 0.0  # from 0 for a servo that obeys, to 1
        self.offset_rad = 0.0  # to take off the next command
        self._lasting_rad = 0.0  # its mean
        self._before: deque[tuple[float, float]] = deque()  # that mean lately, by stamp
        self._late_rad = 0.0
        self._gain = _GainError()
        self._modelled_rad: float | None = None
        self._taken_off: Timeline[float] = Timeline()
        self._arrived_rad = 0.0  # as much of what was taken off as has reached the wheels
        self._recent_rad: list[float] = []
        self._unexplained_rad = self._seen_s = self._ripple = 0.0

    @property
    def ripple_rad(self) -> float:
        """How far the servo makes the wheels stray about the angle that is planned from."""
        return self.weight * math.sqrt(self._ripple)

    @property
    def usual_rad(self) -> tuple[float, float]:
        """The range of what the servo itself may add for long."""
        unknown_rad = _MOST_RAD * max(1 - self._seen_s / _NOTICED_S, 0.0)
        return min(self._lasting_rad, 0.0) - unknown_rad, max(self._lasting_rad, 0.0) + unknown_rad

    def suspend(self) -> None:
        """Something other than the commands moves the wheels, and may have for a while."""
        if self._before and self._seen_s > _NOTICED_S:
            self._lasting_rad = self._before[0][1]
        self._before.clear()
        self._modelled_rad = None
        self.offset_rad = self._arrived_rad = self._lasting_rad
        self._late_rad = self._unexplained_rad = self.weight = 0.0
        self._taken_off.clear()

    def observe(self, stamp_s: float, step_s: float, angles: Angles, delays: Delays) -> float:
        """The angle to plan from, if the weight is 1: without what is about to be made up for."""
        measured_rad, modelled_rad, (right_rad, left_rad) = angles
        self._unexplained_rad *= 1 - step_s / _LASTING_S
        beyond_rad = max(right_rad - measured_rad, measured_rad - left_rad)
        if beyond_rad < _MOST_RAD + _MOST_SHARE * abs(modelled_rad):
            self._unexplained_rad = max(self._unexplained_rad, min(beyond_rad, 4 * _SLIGHT_RAD))
        self.weight = min(max(self._unexplained_rad / _SLIGHT_RAD - 1, 0.0), 1.0)
        self._follow_gain(step_s, measured_rad, modelled_rad)
        self._learn(step_s, measured_rad, modelled_rad, delays)
        self._remember(stamp_s, step_s, delays)
        angle_rad = modelled_rad + self._arrived_rad + self._late_rad
        self._ripple += ((measured_rad - angle_rad) ** 2 - self._ripple) * step_s / _RIPPLE_S
        return angle_rad

    def _follow_gain(self, step_s: float, measured_rad: float, modelled_rad: float) -> None:
        """A wrong gain changes the error with each move, faster than it could be learned anew."""
        self._gain.add(step_s, modelled_rad, measured_rad - modelled_rad)
        if self._modelled_rad is not None:
            self.offset_rad += self.weight * self._gain.share * (modelled_rad - self._modelled_rad)
        self._modelled_rad = modelled_rad

    def _learn(
        self, step_s: float, measured_rad: float, modelled_rad: float, delays: Delays
    ) -> None:
        self._recent_rad = [*self._recent_rad[-_MOVING_CYCLES:], measured_rad]
        moved_rad = measured_rad - self._recent_rad[0]
        self._late_rad *= 1 - lag_response(step_s, delays.lag_s)
        residual_rad = measured_rad - modelled_rad - self.offset_rad - self._late_rad
        if abs(moved_rad) > _NOISE_RAD and residual_rad * moved_rad < 0:
            # Wheels that only creep cannot be late by much.
            most_rad = abs(moved_rad) / (_MOVING_CYCLES * step_s) * _MOST_LATE_S
            late_rad = clip(self._late_rad + residual_rad, most_rad)
            residual_rad -= late_rad - self._late_rad
            self._late_rad = late_rad
        wanted_rad = self.weight * (self.offset_rad + residual_rad)
        share = lag_response(step_s, _LEARNING_CYCLES * step_s + sum(delays))
        offset_rad = self.offset_rad + share * (wanted_rad - self.offset_rad)
        # Not by the command alone, which grows with what is made up for.
        angle_rad = min(abs(measured_rad), abs(modelled_rad))
        self.offset_rad = clip(offset_rad, _MOST_RAD + _MOST_SHARE * angle_rad)

    def _remember(self, stamp_s: float, step_s: float, delays: Delays) -> None:
        self._seen_s = min(self._seen_s + step_s, _LASTING_S)
        self._lasting_rad += (self.offset_rad - self._lasting_rad) * step_s / self._seen_s
        self._before.append((stamp_s, self._lasting_rad))
        while self._before[0][0] < stamp_s - _NOTICED_S:
            self._before.popleft()

        sent_s = stamp_s - delays.dead_time_s - step_s / 2
        if (taken_off_rad := self._taken_off.at(sent_s)) is not None:
            share = lag_response(step_s, delays.lag_s)
            self._arrived_rad += share * (taken_off_rad - self._arrived_rad)
        self._taken_off.forget_before(sent_s)
        self._taken_off.add(stamp_s, self.offset_rad)
