"""What the estimator runs: the tire filter, and one of the paper's if chosen."""

from collections import deque
from typing import NamedTuple

import numpy as np

from fasnmpc_ros.estimation.friction.axle_filter import AxleFilter
from fasnmpc_ros.estimation.friction.curve_filter import CurveFilter
from fasnmpc_ros.estimation.friction.tire_filter import TireFilter
from fasnmpc_ros.estimation.steering.backlash import Backlash
from fasnmpc_ros.estimation.steps import NOMINAL_STEP_S, Lateral, Motion, Step
from fasnmpc_ros.identification.steering_observer import SteeringObserver
from fasnmpc_ros.model.friction import Friction
from fasnmpc_ros.model.signals import Array
from fasnmpc_ros.settings.parameters import Settings

__all__ = ["NOMINAL_STEP_S", "FrictionFilter", "Lateral", "Motion"]

_SAVE_EVERY_S, _SAVED_COUNT = 0.5, 5


class _Saved(NamedTuple):
    time_s: float
    banks: list[Array]


class FrictionFilter:
    """The tire filter always runs, because it is what tells a sensor's error from the grip."""

    def __init__(self, settings: Settings, rng: np.random.Generator) -> None:
        self.backlash = Backlash(settings.estimator.min_speed_mps)
        self._tire = TireFilter(settings)
        self._curve = None if settings.estimator.name == "tire" else CurveFilter(settings, rng)
        self._chosen = self._curve or self._tire
        self.bank = self._chosen.bank
        self._banks = [self._tire.bank, *([self._curve.bank] if self._curve else [])]
        self._saved: deque[_Saved] = deque(maxlen=_SAVED_COUNT)
        self._time_s = 0.0

    @property
    def restarts(self) -> int:
        return self._chosen.restarts

    @restarts.setter
    def restarts(self, count: int) -> None:
        self._chosen.restarts = count

    @property
    def problems(self) -> list[str]:
        """Large errors of the sensors, or the likely cause of a misfit, each with its cure."""
        return self._tire.problems

    @property
    def lateral_speed_mps(self) -> float:
        return self._chosen.lateral_speed_mps

    @property
    def peak(self) -> float:
        """The likely peak friction."""
        return self._tire.peak

    def _watch_backlash(self, motion: Motion, sound: bool) -> None:
        """Backlash makes the signals seem odd, so only a proven fault is unsound."""
        width_rad = self.backlash.width_rad
        self.backlash.add(motion, sound, self._tire.peak)
        if self.backlash.width_rad and not width_rad:
            self._tire.found_backlash(motion.yaw_rate_radps)
            self._saved.clear()

    def step(self, step: Step, sound: bool) -> None:
        motion, tire = step.motion, self._tire
        self._watch_backlash(motion, sound)
        if self.backlash.width_rad:
            wheels_rad = motion.steering_rad + self.backlash.shift_rad
            step = step._replace(motion=motion._replace(steering_rad=wheels_rad))
        self._time_s += motion.step_s
        due = not self._saved or self._time_s > self._saved[-1].time_s + _SAVE_EVERY_S
        if step.fresh and due:
            self._saved.append(_Saved(self._time_s, [bank.saved() for bank in self._banks]))
        tire.step(step)
        if self._curve:
            self._curve.step(step, tire.diagnosis.steering_errors, tire.lateral_speed_mps)

    def unlearn(self, wrong_for_s: float, yaw_rate_radps: float) -> None:
        """Take back what a faulty sensor taught, and no more: the road may just have changed."""
        while len(self._saved) > 1 and self._saved[-1].time_s > self._time_s - wrong_for_s:
            self._saved.pop()
        if self._saved:
            for bank, saved in zip(self._banks, self._saved[-1].banks, strict=True):
                bank.restore(saved)
            self.forget_motion(yaw_rate_radps)

    def found_slippery(self) -> None:
        """The wheels have shown a slippery road."""
        self._tire.found_slippery()

    def lateral(self, steering_rad: float) -> Lateral:
        shift_rad = self.backlash.shift_rad
        lateral = self._chosen.lateral(steering_rad + shift_rad)
        return lateral._replace(steering_offset_rad=lateral.steering_offset_rad + shift_rad)

    def forget_motion(self, yaw_rate_radps: float) -> None:
        """After a gap in the data, lateral speed and yaw rate are unknown again."""
        self._tire.forget_motion(yaw_rate_radps)
        if self._curve:
            self._curve.forget_motion(yaw_rate_radps)

    def friction(self, stamp_s: float) -> Friction:
        friction = self._tire.friction(stamp_s)
        used = self._tire.experience.utilisation.used
        return self._curve.friction(friction, used) if self._curve else friction


def lateral_filter(
    settings: Settings, rng: np.random.Generator, observer: SteeringObserver | None
) -> FrictionFilter | AxleFilter:
    """A car that lacks an IMU or a steering sensor has an observer."""
    return AxleFilter(settings, observer) if observer else FrictionFilter(settings, rng)
