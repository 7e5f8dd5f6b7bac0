"""Learns how far from its command the steering comes to rest, so that commands make up for it."""

import math
from collections import deque

from fasnmpc_ros.model.actuators import Delays, Timeline, clip, lag_response

_LEARNING_CYCLES = 3.0  # fitted: with the delays added, a wrong delay cannot make this loop ring
_MOVING_CYCLES = 2  # fitted: in one, a tight gate moves the wheels by no more than the noise
_NOISE_RAD = 0.0015  # statistical: three deviations of a change in a usual steering sensor
_LASTING_S = 5.0  # physical: longer than a swing
_NOTICED_S = 1.5  # physical: a driver's hand is noticed, and an offset learned, within this time
_RIPPLE_S = 1.0  # physical: several of a stepping servo's cycles
_MOST_RAD = 0.05  # physical: of a servo's offset, dead band or step
_MOST_SHARE = 0.3  # physical: of its gain's error


class ServoError:
    """A disturbance observer on the steering angle, with conditional integration.

    While the wheels are still on their way, their distance from the model is lateness: the next
    command starts from where they are, or it would wind up. Otherwise it is an offset, a wrong
    gain, a dead band or a step, and is taken off the commands until the wheels have got across.
    """

    def __init__(self) -> None:
        self.offset_rad = 0.0  # to take off the next command
        self._lasting_rad = 0.0  # its mean
        self._before: deque[tuple[float, float]] = deque()  # that mean lately, by stamp
        self._late_rad = 0.0
        self._taken_off: Timeline[float] = Timeline()
        self._arrived_rad = 0.0  # as much of what was taken off as has reached the wheels
        self._recent_rad: list[float] = []
        self._seen_s = self._ripple = 0.0

    @property
    def ripple_rad(self) -> float:
        """How far the wheels stray about the angle that is planned from."""
        return math.sqrt(self._ripple)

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
        self.offset_rad = self._arrived_rad = self._lasting_rad
        self._late_rad = 0.0
        self._taken_off.clear()

    def observe(
        self,
        stamp_s: float,
        step_s: float,
        measured_rad: float,
        modelled_rad: float,
        delays: Delays,
    ) -> float:
        """The angle to plan from: the measured one, less what is about to be made up for."""
        self._recent_rad = [*self._recent_rad[-_MOVING_CYCLES:], measured_rad]
        moved_rad, share = measured_rad - self._recent_rad[0], lag_response(step_s, delays.lag_s)
        self._late_rad *= 1 - share
        residual_rad = measured_rad - modelled_rad - self.offset_rad - self._late_rad
        unlearned_rad = 0.0
        if abs(moved_rad) > _NOISE_RAD and residual_rad * moved_rad < 0:
            self._late_rad += residual_rad
        else:
            learning_s = _LEARNING_CYCLES * step_s + sum(delays)
            offset_rad = self.offset_rad + residual_rad * lag_response(step_s, learning_s)
            self.offset_rad = clip(offset_rad, _MOST_RAD + _MOST_SHARE * abs(modelled_rad))
            # Until it is learned, a lagging servo's error may as well be lateness.
            unlearned_rad = (1 - share) * (
                measured_rad - modelled_rad - self.offset_rad - self._late_rad
            )
        self._seen_s = min(self._seen_s + step_s, _LASTING_S)
        self._lasting_rad += (self.offset_rad - self._lasting_rad) * step_s / self._seen_s
        self._before.append((stamp_s, self._lasting_rad))
        while self._before[0][0] < stamp_s - _NOTICED_S:
            self._before.popleft()

        sent_s = stamp_s - delays.dead_time_s - step_s / 2
        if (taken_off_rad := self._taken_off.at(sent_s)) is not None:
            self._arrived_rad += share * (taken_off_rad - self._arrived_rad)
        self._taken_off.forget_before(sent_s)
        self._taken_off.add(stamp_s, self.offset_rad)
        angle_rad = modelled_rad + self._arrived_rad + self._late_rad + unlearned_rad
        self._ripple += ((measured_rad - angle_rad) ** 2 - self._ripple) * step_s / _RIPPLE_S
        return angle_rad
