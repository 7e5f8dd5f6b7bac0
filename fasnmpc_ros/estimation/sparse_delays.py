"""Learns the steering's dead time and lag from the yaw rate, where the angle is not measured.

Each lag is simulated once. A dead time only shifts the answer, so its past serves for them all.
"""

import math

import numpy as np

from fasnmpc_ros.estimation.steering.yaw_model import YawModel
from fasnmpc_ros.model.actuators import Delays, clip, lag_response
from fasnmpc_ros.model.signals import GRAVITY_MPS2, Command
from fasnmpc_ros.settings.parameters import Settings

_TICK_S = 0.02
_DEAD_TIMES_S = np.arange(0.0, 0.41, _TICK_S)
_LAGS_S = (0.0, 0.04, 0.07, 0.1, 0.14, 0.18, 0.22, 0.27, 0.33, 0.4, 0.5, 0.65, 0.8, 1.0)
_STIFFNESS_MPS2 = 16 * GRAVITY_MPS2  # of a dry tire: it sets how quickly the car answers
_OFFSET_MEMORY_S = 1.0  # slower differences are no matter of delay
_MEMORY_S = 30.0
_LONGEST_GAP_S = 0.3
_ERROR_LASTS_S = 0.15  # so the samples within this time count as one
_LEAST_ERROR_RADPS = 0.002
_MAX_GAIN_ERROR = 0.3
_SWITCH_EVIDENCE = 5.0  # as a natural logarithm of the odds
_EXPLAINED_SHARE = 0.5  # of the turning, or else the car is not obeying
_JUDGE_EVERY_S = 0.1
_VALID_SPREAD_S = 0.07


class TurningDelays:
    """`delays` starts as configured, and changes only on clear evidence."""

    def __init__(self, settings: Settings) -> None:
        actuators = settings.actuators
        self.delays = Delays(actuators.dead_time_s, actuators.steering_lag_s)
        self.valid = False
        self._vehicle = settings.vehicle
        self._yaw_model = YawModel(settings.vehicle)
        ticks = math.ceil(max(actuators.dead_time_s, _DEAD_TIMES_S[-1]) / _TICK_S)
        self._dead_times_s = _TICK_S * np.arange(ticks + 1)
        self._lags_s = np.union1d(_LAGS_S, [actuators.steering_lag_s])
        self._shares = np.array([lag_response(_TICK_S, lag_s) for lag_s in self._lags_s])
        shape = len(self._dead_times_s), len(self._lags_s)
        self._angles_rad, self._rates, self._usual_rates = np.zeros((3, *shape))
        self._squares, self._products = np.zeros((2, *shape))
        self._target_rad = 0.0
        self._usual_seen = 0.0
        self._seen_squares = 0.0
        self._moving_s = 0.0
        self._ticked_s = -math.inf
        self._judged_s = -math.inf

    @property
    def angle_rad(self) -> float:
        """Of the model with the delays in use."""
        return float(self._angles_rad[self._in_use()])

    @property
    def lasting_error_radps(self) -> float:
        """By how much the car has lately turned more than that model."""
        return self._usual_seen - float(self._usual_rates[self._in_use()])

    def observe(
        self, now_s: float, speed_mps: float, yaw_rate: float, command: Command | None
    ) -> None:
        if command is None:
            return
        target_rad = clip(command.steering_rad, self._vehicle.max_steering_rad)
        if not 0 <= now_s - self._ticked_s < _LONGEST_GAP_S:
            self._begin(now_s, target_rad, speed_mps, yaw_rate)
        ticks = int((now_s - self._ticked_s) / _TICK_S)
        for _ in range(ticks):
            self._ticked_s += _TICK_S
            if self._ticked_s >= command.stamp_s + _TICK_S / 2:
                self._target_rad = target_rad
            self._tick(speed_mps)
        self._target_rad = target_rad
        if ticks:
            self._compare(ticks * _TICK_S, speed_mps, yaw_rate)
        if abs(now_s - self._judged_s) > _JUDGE_EVERY_S:
            self._judged_s = now_s
            self._judge()

    def _begin(self, now_s: float, angle_rad: float, speed_mps: float, yaw_rate: float) -> None:
        self._ticked_s = now_s
        self._target_rad = angle_rad
        self._angles_rad[:] = angle_rad
        self._rates[:] = self._yaw_model.steady_yaw_rate(speed_mps, angle_rad)
        self._usual_rates[:] = self._rates
        self._usual_seen = yaw_rate

    def _tick(self, speed_mps: float) -> None:
        angles_rad = self._angles_rad
        angles_rad[1:] = angles_rad[:-1]
        most_rad = _TICK_S * self._vehicle.max_steering_rate_radps
        change_rad = self._shares * (self._target_rad - angles_rad[0])
        angles_rad[0] += np.clip(change_rad, -most_rad, most_rad)
        per_tangent = self._yaw_model.steady_yaw_rate(speed_mps, math.pi / 4)
        share = _TICK_S / (_TICK_S + abs(speed_mps) / _STIFFNESS_MPS2)
        self._rates += share * (per_tangent * np.tan(angles_rad) - self._rates)

    def _compare(self, span_s: float, speed_mps: float, yaw_rate: float) -> None:
        share = lag_response(span_s, _OFFSET_MEMORY_S)
        self._usual_rates += share * (self._rates - self._usual_rates)
        self._usual_seen += share * (yaw_rate - self._usual_seen)
        if abs(speed_mps) < 0.2 * self._vehicle.wheelbase_m:
            return
        expected, seen = self._rates - self._usual_rates, yaw_rate - self._usual_seen
        keep = 1 - span_s / _MEMORY_S
        self._squares = keep * self._squares + span_s * expected * expected
        self._products = keep * self._products + span_s * seen * expected
        self._seen_squares = keep * self._seen_squares + span_s * seen * seen
        self._moving_s = keep * self._moving_s + span_s

    def _judge(self) -> None:
        # The turning may differ from the model's by a factor, which each model fits for itself.
        gain = self._products / (self._squares + 1e-20)
        gain = np.clip(gain, 1 - _MAX_GAIN_ERROR, 1 + _MAX_GAIN_ERROR)
        errors = self._seen_squares + gain * (gain * self._squares - 2 * self._products)
        errors = np.maximum(errors, 0.0) + _LEAST_ERROR_RADPS**2 * self._moving_s
        if errors.min() >= (1 - _EXPLAINED_SHARE) * self._seen_squares:
            return
        against = self._moving_s / _ERROR_LASTS_S / 2 * np.log(errors / errors.min())
        totals_s = self._dead_times_s[:, None] + self._lags_s
        self.valid = bool(np.ptp(totals_s[against < 1]) < _VALID_SPREAD_S)
        if against[self._in_use()] < _SWITCH_EVIDENCE:
            return
        # Of the pairs that fit about as well as the best, the nearest to the one in use.
        apart_s = np.hypot(
            self._dead_times_s[:, None] - self.delays.dead_time_s, self._lags_s - self.delays.lag_s
        )
        best = np.unravel_index(np.where(against < 1, apart_s, np.inf).argmin(), against.shape)
        self.delays = Delays(float(self._dead_times_s[best[0]]), float(self._lags_s[best[1]]))

    def _in_use(self) -> tuple[int, int]:
        dead_time_s, lag_s = self.delays
        return round(dead_time_s / _TICK_S), int(np.searchsorted(self._lags_s, lag_s))
