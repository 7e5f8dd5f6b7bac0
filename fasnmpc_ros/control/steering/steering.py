"""What is known of the steering, and how briskly it may therefore be used."""

import math

from fasnmpc_ros.control.steering.oscillation import Oscillation
from fasnmpc_ros.guidance.progress.watchdog import Findings
from fasnmpc_ros.identification.steering_delays import SteeringDelays
from fasnmpc_ros.model.actuators import Delays
from fasnmpc_ros.model.signals import STEERING, Command, State
from fasnmpc_ros.settings.parameters import Settings

# Bandwidth times an error in the dead time, at which the loop is still well damped.
_PHASE_RAD = 0.21
# Until the configured delays have been checked, they may be far off.
_UNCHECKED_SHARE, _HALVING_S = 0.8, 0.6
_CURED_BY_S = 0.05  # so large a correction of the delays removes the cause of an oscillation
_SOFTENED_FROM_RADPS = 6.0
_LEARNED_STD_S = 0.005


class Steering:
    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.learner = SteeringDelays(settings)
        self.oscillation = Oscillation()
        self._confirmed = False

    @property
    def delays(self) -> Delays:
        actuators = self.settings.actuators
        if actuators.learn_delays:
            return self.learner.delays
        return Delays(actuators.dead_time_s, actuators.steering_lag_s)

    @property
    def bandwidth_radps(self) -> float:
        margin_s = self.settings.controller.delay_margin_s
        softening = self.oscillation.softening
        if margin_s == 0:
            return math.inf if softening > 0.95 else softening * _SOFTENED_FROM_RADPS
        if not self._confirmed:
            # A longer prediction makes more of the same error.
            share = 1 / (1 + self.delays.dead_time_s / _HALVING_S)
            learning = self.settings.actuators.learn_delays
            softening *= min(share, _UNCHECKED_SHARE) if learning else share
        return softening * _PHASE_RAD / margin_s

    @property
    def delay_std_s(self) -> float:
        """The margin counts as two deviations, until driving has shown the delays."""
        std_s = self.settings.controller.delay_margin_s / 2
        return min(std_s, _LEARNED_STD_S) if self._confirmed else std_s

    def findings(self) -> Findings:
        text = "the steering oscillates, and is being softened: check its play and the delays"
        if self.oscillation.violent:
            return Findings([text], [])
        return Findings([], [text] if self.oscillation.lasting else [])

    def observe(self, state: State, trusted: bool) -> None:
        """`trusted` says that the commands reach the car, and that the sensors are sound."""
        if not trusted:
            self.learner.interrupt()
            self.oscillation.reset()
            return
        if self.settings.controller.watch_oscillation:
            self.oscillation.observe(state, self.settings.controller.period_s)
        else:
            self.oscillation = Oscillation()
        if self.settings.actuators.learn_delays:
            before = self.learner.delays
            if state.steering_delays_s is None:
                self.learner.observe(state.stamp_s, _measured_rad(state))
            else:  # an inferred angle shows only the delays that it was inferred with
                self.learner.delays = Delays(*state.steering_delays_s)
                self.learner.valid = state.steering_delays_valid
            if math.dist(before, self.learner.delays) > _CURED_BY_S:
                self.oscillation = Oscillation()
            self._confirmed |= self.learner.valid

    def sent(self, command: Command, state: State) -> None:
        """`command` is in the sensor's terms."""
        if self.settings.actuators.learn_delays:
            self.learner.sent(command, _measured_rad(state))


def _measured_rad(state: State) -> float:
    return state.mean.item(STEERING) - state.steering_offset_rad
