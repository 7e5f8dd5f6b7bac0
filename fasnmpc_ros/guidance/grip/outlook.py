"""The friction to plan with along the road ahead: felt, remembered, hinted, or else assumed."""

import math
from typing import NamedTuple

import numpy as np

from fasnmpc_ros.guidance.grip.grip import MIN_FRICTION, Bounds
from fasnmpc_ros.guidance.grip.hints import Hinted, Hints
from fasnmpc_ros.guidance.grip.memory import GripMemory
from fasnmpc_ros.guidance.grip.unseen import REVEALING_MPS2, UNSEEN_BY_S, UNSEEN_FROM_S, UnseenRoad
from fasnmpc_ros.model.path import Path
from fasnmpc_ros.model.signals import Array
from fasnmpc_ros.settings.parameters import Settings

# Little wheel slip rules out snow and ice, but not a road that is hard and slick.
_FIRM_PER_UNSEEN = 1.3
# A road that had less than this many times the friction just used would have shown it.
_TRUSTED_PER_CORNERED = 2.7
_BOUND_SHARE = 0.5  # two lower bounds on one surface differ by no more than this factor
_FADED_SHARE = math.exp(-1)  # memory that is older than `reference.memory_s` yields to a hint


class Ahead(NamedTuple):
    """For each sample of a stretch of path."""

    friction: Array
    untold: Array | None  # without memory and hopeful hints; None if there are neither


class Outlook(NamedTuple):
    belief: Bounds
    road: UnseenRoad
    memory: GripMemory
    hints: Hints
    settings: Settings

    @property
    def unseen(self) -> float:
        """The friction that is assumed beyond a straight."""
        factor = 1 + (_FIRM_PER_UNSEEN - 1) * self.road.firmness
        return min(self.belief.sure, factor * self.settings.reference.unseen_friction)

    def along(self, path: Path, window: slice, at_m: float, speed_mps: float) -> Ahead:
        assumed = self._assumed(path, window, at_m, max(speed_mps, 1.0))
        points = path.points[window]
        recalled = self.memory.recall(points, self.settings.reference.memory_s)
        hinted = self.hints.along(points)
        friction = assumed if recalled is None else self._remembered(assumed, *recalled)
        if hinted is not None:
            friction = self._hinted(friction, hinted, recalled)
        return Ahead(friction, None if friction is assumed else assumed)

    def _remembered(self, assumed: Array, remembered: Array, share: Array) -> Array:
        friction = np.maximum(assumed + share * (remembered - assumed), MIN_FRICTION)
        # Memory is no reason to go slower than the road that is being felt allows.
        if self.road.felt:
            same = (remembered > _BOUND_SHARE * self.belief.lowest) & (remembered > self.unseen)
            friction = np.where(same, np.maximum(friction, assumed), friction)
        return friction

    def _hinted(self, friction: Array, hint: Hinted, recalled: tuple[Array, Array] | None) -> Array:
        """A comparison with NaN is false, so a place without a hint stays as it is."""
        hopeful = hint.lowest > friction
        gloomy = (hint.highest < self.belief.likely) | (hint.lowest + hint.highest < 2 * friction)
        if recalled is not None:
            remembered, share = recalled
            hopeful &= (share < _FADED_SHARE) | (remembered > _BOUND_SHARE * hint.lowest)
            driven_since = share > np.exp(-hint.age_s / self.settings.reference.memory_s)
            gloomy &= ~(driven_since & (remembered > hint.lowest))
        told = hopeful | (gloomy & (hint.lowest < friction))
        return np.where(told, np.maximum(hint.lowest, MIN_FRICTION), friction)

    def _assumed(self, path: Path, window: slice, at_m: float, speed_mps: float) -> Array:
        """A change of surface on a straight shows only once the car turns."""
        road, unseen = self.road, self.unseen
        trusted = min(self.belief.sure, max(_TRUSTED_PER_CORNERED * road.cornered, unseen))
        ahead_s = np.maximum(path.distance_m[window] - at_m, 0.0) / speed_mps
        revealing = np.abs(path.curvature_per_m[window]) > REVEALING_MPS2 / speed_mps**2
        bend_s = np.where(revealing & (ahead_s > 0), ahead_s, -road.straight_s)
        straight_s = np.maximum.accumulate(ahead_s - np.maximum.accumulate(bend_s))
        straight_s = np.maximum(straight_s, road.straight_s)
        return np.interp(straight_s, (UNSEEN_FROM_S, UNSEEN_BY_S), (trusted, unseen))
