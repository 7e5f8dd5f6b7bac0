"""Holds each step back until the steering angle of the same moment has come."""

import bisect
from collections import deque
from typing import NamedTuple

from fasnmpc_ros.estimation.sensors.noise import sliding_trust
from fasnmpc_ros.estimation.steps import Step

# The slope is smoothed twice, because its noise would pass for evidence about the delay.
_SLOPE_SMOOTHING_S = 0.05
_HISTORY_S, _HISTORY_LIMIT = 2.0, 1000
# Of the gyro's last sample, in the yaw rate that is carried through the waiting steps.
_GYRO_SHARE = 0.25
_YAW_ACCEL_SMOOTHING_S = 0.04
_ROUNDING_S = 1e-4  # so that the last digits of the stamps decide nothing


class Steering(NamedTuple):
    angle_rad: float
    rate_radps: float


class SteeringQueue:
    """The angle is averaged over `margin_s` around its step, which smooths without lag."""

    def __init__(self, margin_s: float) -> None:
        self._margin_s = margin_s
        self._waiting: deque[tuple[float, Step]] = deque()
        self._times_s: list[float] = []
        self._areas: list[float] = []  # the angle's integral over time
        self._rates_radps: list[float] = []
        self._angle_rad = self._rough_radps = 0.0
        self._yaw_rate_radps = self._yaw_accel_radps2 = 0.0

    def add(self, step: Step) -> None:
        step_s, angle_rad = step.motion.step_s, step.motion.steering_rad
        times_s, areas, rates_radps = self._times_s, self._areas, self._rates_radps
        if not times_s:
            times_s += -_HISTORY_S, 0.0
            areas += -_HISTORY_S * angle_rad, 0.0
            rates_radps += 0.0, 0.0
            self._angle_rad, self._yaw_rate_radps = angle_rad, step.motion.yaw_rate_radps
        share = step_s / (step_s + _SLOPE_SMOOTHING_S)
        self._rough_radps += share * ((angle_rad - self._angle_rad) / step_s - self._rough_radps)
        self._angle_rad = angle_rad
        times_s.append(times_s[-1] + step_s)
        areas.append(areas[-1] + angle_rad * step_s)
        rates_radps.append(rates_radps[-1] + share * (self._rough_radps - rates_radps[-1]))
        self._waiting.append((times_s[-1], step))
        if len(times_s) > _HISTORY_LIMIT:
            stale = bisect.bisect(times_s, times_s[-1] - _HISTORY_S)
            del times_s[:stale], areas[:stale], rates_radps[:stale]

    def take(self, delay_s: float) -> tuple[Step, Steering] | None:
        """The oldest waiting step, if its steering, which is `delay_s` late, has come."""
        if not self._waiting:
            return None
        if self._waiting[0][0] + delay_s + self._margin_s > self._times_s[-1] + _ROUNDING_S:
            return None
        time_s, step = self._waiting.popleft()
        end_s, span_s = time_s + delay_s + self._margin_s, step.motion.step_s + 2 * self._margin_s
        area = self._at(end_s, self._areas) - self._at(end_s - span_s, self._areas)
        return step, Steering(area / span_s, self._at(end_s, self._rates_radps))

    def note_yaw_rate(self, yaw_rate_radps: float, step_s: float) -> None:
        """The estimate after the step that was taken last."""
        slope = (yaw_rate_radps - self._yaw_rate_radps) / step_s
        share = step_s / (step_s + _YAW_ACCEL_SMOOTHING_S)
        self._yaw_accel_radps2 += share * (slope - self._yaw_accel_radps2)
        self._yaw_rate_radps = yaw_rate_radps

    def carry(
        self, lateral_mps: float, bias_mps2: float, roll_gain: float, accel_variance: float = 0.0
    ) -> tuple[float, float]:
        """Lateral speed and yaw rate, carried by the IMU through the steps that still wait."""
        trust = sliding_trust(accel_variance)
        yaw_rate, yaw_accel = self._yaw_rate_radps, self._yaw_accel_radps2
        for _, step in self._waiting:
            step_s, _, speed_mps, _, accel_y_mps2, measured_radps = step.motion
            accel_mps2 = (accel_y_mps2 - bias_mps2) / (1 + roll_gain)
            lateral_mps += trust * step_s * (accel_mps2 - speed_mps * measured_radps)
            yaw_rate += step_s * yaw_accel
            yaw_rate += _GYRO_SHARE * (measured_radps - yaw_rate)
        return lateral_mps, yaw_rate

    def _at(self, time_s: float, values: list[float]) -> float:
        times_s = self._times_s
        k = bisect.bisect(times_s, time_s, 1, len(times_s) - 1)
        share = (time_s - times_s[k - 1]) / (times_s[k] - times_s[k - 1])
        return values[k - 1] + share * (values[k] - values[k - 1])
