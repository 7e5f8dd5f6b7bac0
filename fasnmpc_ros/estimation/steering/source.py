"""The steering angle, from the best source that there is: sensor, commands, or the yaw rate."""

import math

from fasnmpc_ros.identification.steering_chain import SteeringChain
from fasnmpc_ros.identification.steering_observer import SteeringObserver
from fasnmpc_ros.identification.yaw_model import YawModel
from fasnmpc_ros.model.signals import Command
from fasnmpc_ros.settings.parameters import Settings

_ECHO_AFTER_S = 0.25  # without commands, a reported angle is taken for one


class SteeringSource:
    def __init__(self, settings: Settings) -> None:
        self.yaw_model = YawModel(settings.vehicle)
        measured = settings.sensors.steering_source == "measured"
        self.chain = None if measured else SteeringChain(settings)
        # With all sensors the tire filter learns the offset, and can tell it from understeer.
        self.observer = None if settings.sensors.complete else SteeringObserver(settings.vehicle)
        self._learns = settings.actuators.learn_delays
        self._commanded_s = -math.inf
        self._speed_mps = 0.0
        self.nominal_rad = 0.0  # in the terms of the sensor, or of the commands
        self.implied = False  # it comes from the yaw rate

    @property
    def offset_rad(self) -> float:
        return self.observer.offset_rad if self.observer else 0.0

    @property
    def slack_rad(self) -> float:
        """What the wheels are off a commanded angle by, for the moment."""
        return self.observer.slack_rad if self.observer and self.chain else 0.0

    def add_command(self, command: Command) -> None:
        if self.chain and math.isfinite(command.stamp_s + command.steering_rad):
            if not math.isfinite(command.steering_rate_radps):
                command = command._replace(steering_rate_radps=0.0)
            self._commanded_s = command.stamp_s
            self.chain.sent(command, self.nominal_rad, self._speed_mps)

    def add_report(self, stamp_s: float, angle_rad: float) -> None:
        """Many small cars report their last command as their steering angle."""
        if self.chain and not abs(stamp_s - self._commanded_s) < _ECHO_AFTER_S:
            echo = Command(stamp_s, angle_rad, 0.0, 0.0, 0.0, 0.0, 0.0)
            self.chain.sent(echo, self.nominal_rad, self._speed_mps)

    def follow(
        self,
        stamp_s: float,
        step_s: float,
        speed_mps: float,
        yaw_rate: float,
        told_rad: float | None,
    ) -> None:
        """`told_rad` is by the sensor or the commands, and None if neither can be trusted."""
        if told_rad is None:
            if not self.implied:
                self.yaw_model.start_following_yaw(yaw_rate, self.nominal_rad)
            self.nominal_rad = self.yaw_model.follow_yaw(step_s, speed_mps, yaw_rate)
        else:
            self.nominal_rad = told_rad
        if self.observer:
            self.observer.correct(step_s, speed_mps, told_rad, yaw_rate)
        self.implied = told_rad is None
        self._speed_mps = speed_mps

    def learn_delays(self, stamp_s: float, speed_mps: float, drift_mps: float) -> None:
        """`drift_mps` is the lateral speed that the pose shows beyond the observer's."""
        if self.chain and self.observer and self._learns and not self.implied:
            self.chain.observe_implied(
                stamp_s, speed_mps, self.observer.seen_rad(speed_mps, drift_mps)
            )
            self.chain.follow_gate()
