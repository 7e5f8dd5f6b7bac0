"""The road-wheel angle from the commands or a sensor, corrected by how the car turns."""

import math

from fasnmpc_ros.estimation.sparse_delays import TurningDelays
from fasnmpc_ros.estimation.steering.yaw_model import YawModel
from fasnmpc_ros.model.actuators import Timeline, clip, lag_response, steering_rate_radps
from fasnmpc_ros.model.signals import Command
from fasnmpc_ros.settings.parameters import Settings

_COMMAND_LASTS_S = 0.5
_KEPT_S = 2.0
_OFFSET_LEARNING_S, _FOLLOWING_S = 1.5, 0.15
_MOST_OFFSET_RAD = 0.15
_TELLING_WHEELBASES_PER_S = 0.5  # more slowly, the yaw rate says ever less about the steering


class SparseSteering:
    """Without commands, as under manual driving, the angle follows the turning alone."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._yaw_model = YawModel(settings.vehicle)
        self._sent: Timeline[Command] = Timeline()
        self.learner = TurningDelays(settings)
        self._nominal_rad = 0.0  # in the terms of the commands, or of the sensor
        self._known = False  # from either of those
        self._steered_radps = 0.0
        self.offset_rad = 0.0  # true less nominal

    @property
    def angle_rad(self) -> float:
        return self._nominal_rad + self.offset_rad

    def add(self, command: Command) -> None:
        if not math.isfinite(command.stamp_s + command.steering_rad):
            return
        if not math.isfinite(command.steering_rate_radps):
            command = command._replace(steering_rate_radps=0.0)
        self._sent.add(command.stamp_s, command)
        self._sent.forget_before(command.stamp_s - _KEPT_S)

    def advance(
        self, now_s: float, step_s: float, speed_mps: float, measured_rad: float | None
    ) -> float:
        """Returns the change in the yaw rate that the steering should have caused."""
        if measured_rad is None:
            self._follow_commands(now_s, step_s)
        else:
            self._nominal_rad = measured_rad
            self._known = True
        before_radps = self._steered_radps
        self._steered_radps = self._yaw_model.follow_steering(step_s, speed_mps, self.angle_rad)
        return self._steered_radps - before_radps if self._known else 0.0

    def correct(self, now_s: float, step_s: float, speed_mps: float, yaw_rate: float) -> None:
        error_rad = self._as_steering_rad(yaw_rate - self._steered_radps, speed_mps)
        if self._known:
            offset_rad = self.offset_rad + error_rad * lag_response(step_s, _OFFSET_LEARNING_S)
            self.offset_rad = clip(offset_rad, _MOST_OFFSET_RAD)
        else:
            nominal_rad = self._nominal_rad + error_rad * lag_response(step_s, _FOLLOWING_S)
            self._nominal_rad = clip(nominal_rad, self._settings.vehicle.max_steering_rad)
        if self._settings.actuators.learn_delays:
            self._learn_delays(now_s, speed_mps, yaw_rate)

    def _learn_delays(self, now_s: float, speed_mps: float, yaw_rate: float) -> None:
        learner, before = self.learner, self.learner.delays
        learner.observe(now_s, speed_mps, yaw_rate, self._in_force(now_s))
        if learner.delays != before:
            # The angle so far came from the wrong delays, and the offset was making up for them.
            self._nominal_rad = learner.angle_rad
            offset_rad = self._as_steering_rad(learner.lasting_error_radps, speed_mps)
            self.offset_rad = clip(offset_rad, _MOST_OFFSET_RAD)

    def _as_steering_rad(self, yaw_rate_radps: float, speed_mps: float) -> float:
        wheelbase_m = self._settings.vehicle.wheelbase_m
        slow_mps = _TELLING_WHEELBASES_PER_S * wheelbase_m
        return yaw_rate_radps * wheelbase_m * speed_mps / (speed_mps**2 + slow_mps**2)

    def _in_force(self, time_s: float) -> Command | None:
        command = self._sent.at(time_s)
        return command if command and time_s - command.stamp_s < _COMMAND_LASTS_S else None

    def _follow_commands(self, now_s: float, step_s: float) -> None:
        dead_time_s, lag_s = self.learner.delays
        sent_s = now_s - dead_time_s
        self._known = self._in_force(sent_s) is not None
        if not self._known:
            return
        vehicle = self._settings.vehicle
        for span_s, command in self._sent.segments(sent_s - step_s, sent_s):
            if command is not None:
                rate_radps = steering_rate_radps(self._nominal_rad, command, span_s, lag_s, vehicle)
                self._nominal_rad += span_s * rate_radps
