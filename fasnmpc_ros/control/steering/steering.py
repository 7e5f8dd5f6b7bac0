"""What is known of the steering, and how briskly it may therefore be used."""

import math
from dataclasses import replace

from fasnmpc_ros.control.steering.oscillation import Oscillation
from fasnmpc_ros.guidance.progress.watchdog import Findings
from fasnmpc_ros.identification.steering_chain import SteeringChain
from fasnmpc_ros.identification.steering_observer import SteeringObserver
from fasnmpc_ros.model.actuators import Delays
from fasnmpc_ros.model.faults import Sensor, spoils
from fasnmpc_ros.model.signals import STEERING, VX, YAW_RATE, Command, State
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
        self.chain = SteeringChain(settings)
        self.oscillation = Oscillation()
        self._confirmed = False
        self._observer: SteeringObserver | None = None  # while the sensor is out
        self._completed: tuple[State, State] | None = None

    @property
    def settings(self) -> Settings:
        return self.chain.settings

    @settings.setter
    def settings(self, settings: Settings) -> None:
        self.chain.settings = settings

    @property
    def delays(self) -> Delays:
        return self.chain.delays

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

    def observe(self, state: State, obeyed: bool) -> None:
        """`obeyed` says that the commands reach the car."""
        if not obeyed:
            self.chain.learner.interrupt()
            self.oscillation.reset()
            return
        if self.settings.controller.watch_oscillation:
            self.oscillation.observe(state, self.settings.controller.period_s)
        else:
            self.oscillation = Oscillation()
        if self.settings.actuators.learn_delays:
            before = self.delays
            self._learn(state)
            if math.dist(before, self.delays) > _CURED_BY_S:
                self.oscillation = Oscillation()
            self._confirmed |= self.chain.learner.valid

    def completed(self, state: State) -> State:
        """With the steering's sensor out, the commands say more than the yaw rate alone.

        The angle that the yaw rate implies is late, and far off in a slide.
        """
        commanded_rad = self.chain.commanded_rad(state.stamp_s) if state.steering_implied else None
        if commanded_rad is None:
            self._observer = self._completed = None
            return state
        if self._completed and self._completed[0] is state:
            return self._completed[1]
        if self._observer is None:
            self._observer = SteeringObserver(self.settings.vehicle, state.steering_offset_rad)
        mean, step_s = state.mean.copy(), self.settings.controller.period_s
        self._observer.correct(step_s, mean.item(VX), commanded_rad, mean.item(YAW_RATE))
        mean[STEERING] = commanded_rad + self._observer.offset_rad
        whole = replace(state, mean=mean, steering_offset_rad=self._observer.offset_rad)
        self._completed = state, whole
        return whole

    def sent(self, command: Command, state: State) -> None:
        """`command` is in the sensor's terms."""
        self.chain.sent(command, _measured_rad(state))

    def _learn(self, state: State) -> None:
        chain, faults = self.chain, state.faults
        if state.steering_delays_s is not None:
            # An inferred angle shows only the delays that it was inferred with.
            chain.learner.delays = Delays(*state.steering_delays_s)
            chain.learner.valid = state.steering_delays_valid
        elif not (state.steering_implied or spoils(faults, Sensor.STEERING)):
            chain.observe_angle(state.stamp_s, _measured_rad(state))
        elif not spoils(faults, Sensor.GYRO):
            chain.observe_yaw_rate(state.stamp_s, state.mean.item(VX), state.mean.item(YAW_RATE))
        else:
            chain.learner.interrupt()


def _measured_rad(state: State) -> float:
    return state.mean.item(STEERING) - state.steering_offset_rad
