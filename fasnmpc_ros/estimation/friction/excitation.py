"""Whether the driving says anything about the tires, and how long ago it last did.

All is judged on measurements, never on estimated slip, which would confirm its own errors.
"""

import math
from abc import ABC, abstractmethod

from fasnmpc_ros.estimation.steps import Motion, Step
from fasnmpc_ros.settings.parameters import Settings

_SMOOTHING_S = 0.03


class Gate(ABC):
    """Open while there is something to learn. With a pose, which shows slip, it opens sooner."""

    hold_s: float
    change_period_s = 0.0  # a change of surface is proposed no more often

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self.open = False
        self.change = 0.0  # the probability of a new surface, for the filter to try in this step
        self._yaw_rate_radps = 0.0  # lightly smoothed
        self._quiet_s, self._unseen_s = math.inf, 0.0

    @property
    def blind(self) -> float:
        """The probability that the surface has changed since the gate was open."""
        return -math.expm1(-self._settings.estimator.surface_change_rate_hz * self._unseen_s)

    def note_feeling(self) -> None:
        """Something other than a turn has shown the road."""
        self._unseen_s = 0.0

    def step(self, step: Step) -> None:
        motion, aided = step.motion, step.pose_variance < math.inf
        share = motion.step_s / _SMOOTHING_S
        self._yaw_rate_radps += (motion.yaw_rate_radps - self._yaw_rate_radps) * share
        self._quiet_s = 0.0 if self._excited(motion, aided) else self._quiet_s + motion.step_s
        fast = motion.speed_mps >= self._settings.estimator.min_speed_mps
        self.open = self._quiet_s < self.hold_s and fast and step.fresh
        self._unseen_s += motion.step_s * (abs(motion.speed_mps) > 0.5)
        self.change = 0.0
        if self.open and self._unseen_s > self.change_period_s:
            self.change = min(self.blind, 0.5)
            self._unseen_s = 0.0

    @abstractmethod
    def _excited(self, motion: Motion, aided: bool) -> bool: ...


class ChangeGate(Gate):
    """For a free-form curve. Without a pose only change counts.

    In a steady turn, slip, bank and grip look alike, and such a curve would wander among them.
    """

    hold_s = 0.3
    _MEMORY_S, _STEADY_TURN_MPS2 = 2.0, 0.5
    # Changes in steering (rad) and lateral acceleration (m/s2) that open the gate.
    _AIDED, _UNAIDED = (0.001, 0.15), (0.003, 0.4)

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self._steering_rad = self._usual_rad = self._usual_radps = 0.0

    def _excited(self, motion: Motion, aided: bool) -> bool:
        step_s, speed_mps = motion.step_s, motion.speed_mps
        self._steering_rad += (motion.steering_rad - self._steering_rad) * step_s / _SMOOTHING_S
        self._usual_rad += (motion.steering_rad - self._usual_rad) * step_s / self._MEMORY_S
        self._usual_radps += (motion.yaw_rate_radps - self._usual_radps) * step_s / self._MEMORY_S
        least_rad, least_mps2 = self._AIDED if aided else self._UNAIDED
        noise_mps2 = 2 * self._settings.sensors.gyro_std_radps * speed_mps
        change_mps2 = abs(self._yaw_rate_radps - self._usual_radps) * speed_mps
        return (
            abs(self._steering_rad - self._usual_rad) > least_rad
            or change_mps2 > max(least_mps2, noise_mps2)
            or (aided and abs(self._yaw_rate_radps) * speed_mps > self._STEADY_TURN_MPS2)
        )


class TurnGate(ChangeGate):
    """Without a pose, open only in a turn that stands clear of the sensors' quirks."""

    hold_s, change_period_s = 0.6, 0.035
    _UNAIDED_MPS2 = 0.7

    def _excited(self, motion: Motion, aided: bool) -> bool:
        changing = super()._excited(motion, aided)
        if aided:
            return changing
        return abs(self._yaw_rate_radps) * motion.speed_mps > self._UNAIDED_MPS2
