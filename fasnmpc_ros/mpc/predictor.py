"""Delay compensation: from the measurement's stamp to the moment the next command acts."""

import math

import numpy as np

from fasnmpc_ros.model.actuators import Underway, clip, steering_rate_radps
from fasnmpc_ros.model.horizon import Start
from fasnmpc_ros.model.signals import STATE_SIZE, STEERING, VX, Array, State
from fasnmpc_ros.mpc import layout
from fasnmpc_ros.mpc.library import controller_library
from fasnmpc_ros.mpc.parameters import Parameters
from fasnmpc_ros.native import call
from fasnmpc_ros.settings.parameters import Settings

# Dead reckoning gives up after this long; the car is then stopping or standing anyway.
_MAX_SPAN_S = 60.0
_REBASE_AGE_S = 1.0
_SIZES = STATE_SIZE, STATE_SIZE * STATE_SIZE, STATE_SIZE * layout.CURVE_SIZE


def _parts(moments: Array) -> list[Array]:
    """Views of the mean, the covariance, and the covariance with the curve."""
    mean_end = _SIZES[0]
    covariance_end = mean_end + _SIZES[1]
    return [
        moments[:mean_end],
        moments[mean_end:covariance_end].reshape(STATE_SIZE, STATE_SIZE),
        moments[covariance_end:].reshape(STATE_SIZE, layout.CURVE_SIZE),
    ]


class Predictor:
    """Runs the model through the commands already sent."""

    def __init__(self, parameters: Parameters) -> None:
        self._now, self._next, self._base = np.zeros((3, sum(_SIZES)))
        self._mean, *spread = _parts(self._now)
        held = np.zeros(layout.size(layout.HELD))
        self._hold = call.filler(held)
        inputs = [self._mean, held, parameters.flat_shared, parameters.flat_uncertainty, *spread]
        self._step = call.bind(controller_library(), "predict", inputs, _parts(self._next))
        self._state: State | None = None
        self._base_s = 0.0

    def predict(
        self, state: State, underway: Underway, now_s: float, acts_at_s: float, settings: Settings
    ) -> Start:
        if state is not self._state:
            self._observe(state)
        self._now[:] = self._base
        if now_s - self._base_s > _REBASE_AGE_S:
            # Without new states, keep what is already integrated, so that a cycle stays short.
            self._advance(underway, max(self._base_s, now_s - _MAX_SPAN_S), now_s, settings)
            self._base[:] = self._now
            self._base_s = now_s
        if settings.controller.delay_compensation:
            self._advance(underway, self._base_s, acts_at_s - underway.unled_s, settings)
            if underway.unled_s:
                self._await_lag(underway, now_s, acts_at_s, settings)
        return Start(acts_at_s, *_parts(self._now.copy()))

    def _observe(self, state: State) -> None:
        self._state = state
        self._base_s = state.stamp_s
        mean, covariance, with_curve = _parts(self._base)
        mean[:] = state.mean
        covariance[:] = state.covariance
        with_curve[:] = 0.0

    def _advance(
        self, underway: Underway, start_s: float, end_s: float, settings: Settings
    ) -> None:
        vehicle = settings.vehicle
        dead_time_s, lag_s = underway.steering
        # A lagging steering curves within a period, so it needs shorter steps.
        max_step_s = settings.controller.period_s / (2 if lag_s > 0 else 1)
        time_s = start_s
        for step_s, command in underway.sent.segments(
            start_s - dead_time_s, end_s - dead_time_s, max_step_s
        ):
            rate_radps = 0.0
            if command is not None:
                steering_rad = self._mean.item(STEERING)
                rate_radps = steering_rate_radps(steering_rad, command, step_s, lag_s, vehicle)
                rate_radps = clip(rate_radps, underway.steering_radps)
            drive = self._drive(underway, time_s, step_s, vehicle.wheel_radius_m)
            self._hold(rate_radps, step_s, *drive)
            self._step()
            self._now[:] = self._next
            time_s += step_s

    def _await_lag(
        self, underway: Underway, now_s: float, acts_at_s: float, settings: Settings
    ) -> None:
        """Trade the unled part of the lag for as much dead time.

        The plan then steers an angle that is nearer to the command. The angle held meanwhile keeps
        the steering's integral, and thus the car's heading in the end, as the real lag gives it.
        """
        command, angle_rad = underway.sent.at(now_s), self._mean.item(STEERING)
        gap_rad = command.steering_rad - angle_rad if command else 0.0
        share = underway.unled_s / underway.steering.lag_s
        self._mean[STEERING] = angle_rad - (1 - share) * gap_rad
        steps = math.ceil(underway.unled_s / settings.controller.period_s)
        step_s, radius_m = underway.unled_s / steps, settings.vehicle.wheel_radius_m
        for left in range(steps, 0, -1):
            drive = self._drive(underway, acts_at_s - left * step_s, step_s, radius_m)
            self._hold(0.0, step_s, *drive)
            self._step()
            self._now[:] = self._next
        self._mean[STEERING] = angle_rad + share * gap_rad

    def _drive(
        self, underway: Underway, time_s: float, step_s: float, radius_m: float
    ) -> tuple[bool, float, float, float]:
        """The drive's part of `layout.HELD`: what the car really obeys over this step."""
        if underway.forecast is not None:
            gain_mps = underway.forecast.speed_at(time_s + step_s) - self._mean.item(VX)
            return False, 0.0, 0.0, gain_mps / step_s
        command = underway.sent.at(time_s + step_s / 2 - underway.drive_dead_time_s)
        if command is None:
            return False, 0.0, 0.0, 0.0
        return True, command.front_wheel_radps * radius_m, command.rear_wheel_radps * radius_m, 0.0
