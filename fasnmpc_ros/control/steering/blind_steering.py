"""Where the wheels point while the steering's sensor is out."""

from dataclasses import replace

from fasnmpc_ros.model.actuators import Delays, Timeline, lag_response, steering_rate_radps
from fasnmpc_ros.model.signals import STEERING, VX, VY, YAW_RATE, Command, State
from fasnmpc_ros.settings.car import VehicleSettings
from fasnmpc_ros.settings.parameters import Settings

_RETRACED_S, _STEP_S = 1.0, 0.025
_LASTING_S, _SLIDING_RAD = 0.3, 0.015


class BlindSteering:
    """The angle that the yaw rate implies is late, and far off in a slide.

    So the commands give its quick changes. It still gives the lasting part, because a servo that
    relies on the faulty sensor does not go where it is told.
    """

    def __init__(self) -> None:
        self._apart_rad = 0.0

    def corrected(
        self, state: State, sent: Timeline[Command], delays: Delays, settings: Settings
    ) -> State:
        told_rad = None
        if state.steering_implied:
            told_rad = _told_rad(sent, delays, state.stamp_s, settings.vehicle)
        if told_rad is None:
            self._apart_rad = 0.0
            return state
        mean = state.mean.copy()
        rear_mps = mean[VY] - settings.vehicle.cog_to_rear_m * mean[YAW_RATE]
        sliding = rear_mps / max(abs(mean[VX]), 1.0) / _SLIDING_RAD
        share = lag_response(settings.controller.period_s, _LASTING_S * (1 + sliding**2))
        self._apart_rad += share * (mean[STEERING] - told_rad - self._apart_rad)
        mean[STEERING] = told_rad + self._apart_rad
        return replace(state, mean=mean)


def _told_rad(
    sent: Timeline[Command], delays: Delays, stamp_s: float, vehicle: VehicleSettings
) -> float | None:
    end_s = stamp_s - delays.dead_time_s
    angle_rad = None
    for step_s, command in sent.segments(end_s - _RETRACED_S, end_s, _STEP_S):
        if command is None:
            continue
        if angle_rad is None:
            angle_rad = command.steering_rad
        angle_rad += step_s * steering_rate_radps(angle_rad, command, step_s, delays.lag_s, vehicle)
    return angle_rad
