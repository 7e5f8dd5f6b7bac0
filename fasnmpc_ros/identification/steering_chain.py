"""The steering's command chain: what was sent, how late it acts, and where that puts the wheels."""

import math

from fasnmpc_ros.identification.steering_delays import SAMPLE_S, SteeringDelays
from fasnmpc_ros.identification.steering_observer import SMOOTHING_S
from fasnmpc_ros.model.actuators import Delays, Timeline, clip, lag_response, steering_rate_radps
from fasnmpc_ros.model.gate import Gate, kinematic_rad_per_mps2
from fasnmpc_ros.model.signals import Command
from fasnmpc_ros.settings.parameters import Settings

_COMMAND_LASTS_S = 0.5  # physical: a car's own timeout has ended it by then
_RETRACED_S = 3.0  # physical: three times the longest lag
_LATER_S = 0.5  # physical: by so much a steering may be slower than was told
_STEP_S = 0.025
_TELLING_WHEELBASES_PER_S = 0.2  # fitted: more slowly, the yaw rate is mostly noise


class SteeringChain:
    """It learns from whichever response is measured: the angle, or else the yaw rate.

    Commands and angles are in the terms of the car's own steering sensor.
    """

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.learner = SteeringDelays(settings)
        self._sent: Timeline[Command] = Timeline()  # as they have passed the gate
        self._ungated: Timeline[tuple[Command, float]] = Timeline()  # each with the speed
        self._gated_with = self.gate
        self._angle_rad = 0.0  # by the commands, at `_followed_s`
        self._followed_s = -math.inf
        self._followed_with = self.delays
        self._response_lag_s: float | None = None  # set while the yaw rate is the response
        self._response_rad = 0.0  # the commands, through that lag
        self._turns: list[tuple[float, float]] = []

    @property
    def delays(self) -> Delays:
        actuators = self.settings.actuators
        if actuators.learn_delays:
            return self.learner.delays
        return Delays(actuators.dead_time_s, actuators.steering_lag_s)

    @property
    def gate(self) -> Gate:
        """As configured, or tighter if driving has shown that."""
        gate = Gate.of(self.settings.actuators)
        learned_mps3, _ = self.learner.limit.values
        if self.settings.actuators.learn_delays and learned_mps3 < gate.lateral_jerk_mps3:
            return gate._replace(lateral_jerk_mps3=learned_mps3)
        return gate

    @property
    def rate_limit_radps(self) -> float:
        """Of the actuator itself; likewise."""
        share = self.learner.limit.values[1] if self.settings.actuators.learn_delays else 1.0
        return share * self.settings.vehicle.max_steering_rate_radps

    def passing_rad(self, command: Command, speed_mps: float, gate: Gate) -> float:
        """What this gate would let through of the next command."""
        last = self._sent.at(command.stamp_s)
        if last is None or command.stamp_s - last.stamp_s > _COMMAND_LASTS_S:
            return command.steering_rad
        rad_per_mps2 = kinematic_rad_per_mps2(speed_mps, self.settings.vehicle.wheelbase_m)
        span_s = command.stamp_s - last.stamp_s
        return gate.steering_rad(command.steering_rad, last.steering_rad, rad_per_mps2, span_s)

    def follow_gate(self) -> dict[float, float]:
        """If another gate has been found, pass the recent commands through that one instead.

        A gate that binds never catches up, so an error in where it stands would stay.
        Returns by how much each command has changed, by its stamp.
        """
        if self.gate == self._gated_with:
            return {}
        before = dict(self._sent.items())
        self._sent.clear()
        self._gated_with, self._followed_s = self.gate, -math.inf
        for _, (command, speed_mps) in self._ungated.items():
            self._pass(command, speed_mps)
        return {s: c.steering_rad - before[s].steering_rad for s, c in self._sent.items()}

    def _pass(self, command: Command, speed_mps: float) -> None:
        passed_rad = self.passing_rad(command, speed_mps, self._gated_with)
        self._sent.add(command.stamp_s, command._replace(steering_rad=passed_rad))

    def _keep(self, command: Command, speed_mps: float) -> None:
        self._pass(command, speed_mps)
        self._ungated.add(command.stamp_s, (command, speed_mps))
        for timeline in (self._sent, self._ungated):
            timeline.forget_before(command.stamp_s - 2 * _RETRACED_S)

    def sent(self, command: Command, angle_rad: float, speed_mps: float) -> None:
        """`angle_rad` is the best that is known of the present angle."""
        last = self._sent.at(command.stamp_s)
        if last is None or command.stamp_s - last.stamp_s > _COMMAND_LASTS_S:
            # The wheels set out from where they are.
            self._keep(Command(command.stamp_s - _STEP_S, angle_rad, 0.0, 0.0, 0.0, 0.0, 0.0), 0.0)
        self._keep(command, speed_mps)
        if not self.settings.actuators.learn_delays:
            return
        period_s = command.stamp_s - last.stamp_s if last else math.inf
        if not 0 < period_s < _COMMAND_LASTS_S:
            self.learner.interrupt()
            self._response_rad = angle_rad
        elif self._response_lag_s is not None:
            # Lags commute, so the observer's is put before the models of the steering.
            lag_s, gap_rad = self._response_lag_s, command.steering_rad - self._response_rad
            share = lag_response(period_s, lag_s)
            mean_rad = command.steering_rad - gap_rad * share * lag_s / period_s
            self._response_rad += share * gap_rad
            command = command._replace(steering_rad=mean_rad)
        else:
            self._response_rad = command.steering_rad
        rad_per_mps2 = kinematic_rad_per_mps2(speed_mps, self.settings.vehicle.wheelbase_m)
        self.learner.sent(command, angle_rad, rad_per_mps2)

    def observe_angle(self, stamp_s: float, angle_rad: float) -> None:
        if self._response_lag_s is not None:
            self.learner.interrupt()
        self._response_lag_s = None
        self.learner.observe(stamp_s, angle_rad)

    def yaw_rate_tells(self, speed_mps: float) -> bool:
        """Whether the car is fast enough for its yaw rate to show the steering."""
        return abs(speed_mps) >= _TELLING_WHEELBASES_PER_S * self.settings.vehicle.wheelbase_m

    def observe_implied(self, stamp_s: float, speed_mps: float, implied_rad: float) -> None:
        """From a `SteeringObserver`."""
        slow = not self.yaw_rate_tells(speed_mps)
        if self._response_lag_s is None or slow:
            self.learner.interrupt()
            self._turns.clear()
        self._response_lag_s = SMOOTHING_S
        if slow:
            return
        turns = self._turns
        turns.append((stamp_s, implied_rad))
        middle_s, angle_rad = (sum(column) / len(turns) for column in zip(*turns, strict=True))
        if not 0 <= middle_s - self.learner.observed_s < SAMPLE_S:
            self.learner.observe(middle_s, angle_rad)
            turns.clear()

    def reach_rad(self, stamp_s: float, angle_rad: float) -> tuple[float, float]:
        """The range in which the commands have put the wheels, even if the delays are far off.

        `angle_rad` is where they have put them if the delays are right.
        """
        recent = self._sent.since(stamp_s - self.delays.dead_time_s - _LATER_S)
        angles_rad = [command.steering_rad for command in recent if command.stamp_s < stamp_s]
        angles_rad.append(angle_rad)
        return min(angles_rad), max(angles_rad)

    def commanded_rad(self, stamp_s: float) -> float | None:
        """Where the commands have put the wheels, or None while none is in force."""
        delays, vehicle, most_radps = self.delays, self.settings.vehicle, self.rate_limit_radps
        end_s = stamp_s - delays.dead_time_s
        last = self._sent.at(end_s)
        if last is None or end_s - last.stamp_s > _COMMAND_LASTS_S:
            return None
        span_s, angle_rad = stamp_s - self._followed_s, self._angle_rad
        if delays != self._followed_with or not 0 <= span_s < _COMMAND_LASTS_S:
            span_s, angle_rad = _RETRACED_S, math.nan
        for step_s, command in self._sent.segments(end_s - span_s, end_s, _STEP_S):
            if command is not None:
                angle_rad = command.steering_rad if math.isnan(angle_rad) else angle_rad
                rate_radps = steering_rate_radps(angle_rad, command, step_s, delays.lag_s, vehicle)
                angle_rad += step_s * clip(rate_radps, most_radps)
        self._angle_rad = last.steering_rad if math.isnan(angle_rad) else angle_rad
        self._followed_s, self._followed_with = stamp_s, delays
        return self._angle_rad
