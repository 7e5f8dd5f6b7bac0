"""How fast to go: the reference's speeds, cut down to what grip and the path's end allow."""

import math
from typing import NamedTuple

import numpy as np

from fasnmpc_ros.model.friction import Friction
from fasnmpc_ros.model.path import Path
from fasnmpc_ros.model.signals import GRAVITY_MPS2, Array
from fasnmpc_ros.settings.parameters import Settings

# Even a belief that rules nothing out must let the car move and stop: this is polished ice.
_MIN_FRICTION = 0.08
# Planned braking leaves the rest of the grip to steering and to catching up.
_BRAKING_SHARE = 0.5
_ARRIVED_M = 0.03


class Grip(NamedTuple):
    """Accelerations, in m/s2, that a speed profile may use."""

    cornering: float
    driving: float
    planned_braking: float
    hardest_braking: float

    @classmethod
    def of(cls, friction: Friction, sigmas: float, settings: Settings) -> "Grip":
        limits, reference = settings.controller, settings.reference
        (front, rear), (front_std, rear_std) = friction.usable.tolist(), friction.usable_std.tolist()
        lowest = min(front - sigmas * front_std, rear - sigmas * rear_std)
        sure_mps2 = GRAVITY_MPS2 * max(lowest, _MIN_FRICTION)
        return cls(
            reference.grip_usage * sure_mps2 if reference.grip_aware_speed else math.inf,
            min(limits.max_acceleration_mps2, _BRAKING_SHARE * sure_mps2),
            min(0.8 * limits.max_deceleration_mps2, _BRAKING_SHARE * sure_mps2),
            min(limits.max_deceleration_mps2, reference.grip_usage * sure_mps2),
        )


class SpeedProfile:
    """The highest allowed speed along the path, from `start_m` to as far as braking reaches."""

    def __init__(
        self, path: Path, start_m: float, speed_mps: float, grip: Grip, settings: Settings
    ) -> None:
        self._start_m, self._speed_mps, self._grip = start_m, max(speed_mps, 0.0), grip
        horizon_s = settings.controller.horizon_steps * settings.controller.period_s
        fastest_mps = self._speed_mps + grip.driving * horizon_s
        reach_m = fastest_mps * horizon_s + fastest_mps**2 / (2 * grip.planned_braking)
        first, last = path.distance_m.searchsorted((start_m, start_m + reach_m), side="right")
        window = slice(max(first - 1, 0), last + 1)
        self.distance_m = path.distance_m[window]
        self._wanted = (
            settings.reference.path_speed_mps**2
            if path.speed_squared is None
            else path.speed_squared[window]
        )
        bend = np.abs(path.curvature_per_m[window]) + 1e-9
        self._safe = np.minimum(grip.cornering / bend, settings.vehicle.max_speed_mps**2)
        if window.stop >= len(path.distance_m) and not path.trajectory.closed:
            self._safe[-1] = 0.0  # never drive beyond what the planner has seen

    def allows(self, distance_m: Array, speed_mps: Array) -> bool:
        """Whether grip and the path's end leave room for these speeds at these places."""
        limit = _braked(self.distance_m, self._safe, self._grip.planned_braking)
        return bool((speed_mps**2 <= np.interp(distance_m, self.distance_m, limit) + 1e-6).all())

    def run(self, times_s: Array, scale: float = 1.0) -> tuple[Array, Array]:
        """Distance and speed over time, from the present speed, at `scale` times the reference."""
        grip, speed_mps = self._grip, self._speed_mps
        limit = np.minimum(self._safe, self._wanted * scale**2)
        limit = _braked(self.distance_m, limit, grip.planned_braking)
        ahead = self.distance_m > self._start_m + _ARRIVED_M
        ahead_m = np.append(0.0, self.distance_m[ahead] - self._start_m)
        limit = np.append(np.interp(self._start_m, self.distance_m, limit), limit[ahead])
        if len(limit) == 1 or limit[:2].max() == 0:
            return self.stop(times_s)
        limit[0] = min(limit[0], speed_mps**2)
        gain = 2 * grip.driving * ahead_m
        squared = np.minimum.accumulate(limit - gain) + gain
        speed = np.sqrt(np.maximum(squared, speed_mps**2 - 2 * grip.hardest_braking * ahead_m).clip(0))
        # Two standing points in a row take, in effect, for ever.
        spans_s = 2 * np.diff(ahead_m) / np.maximum(speed[1:] + speed[:-1], 1e-6)
        speeds = np.interp(times_s, np.append(0.0, spans_s.cumsum()), speed)
        if speed[-1] > 0 and spans_s.sum() < times_s[-1]:  # too fast to stop where the path ends
            speeds = np.maximum(speeds - grip.hardest_braking * (times_s - spans_s.sum()).clip(0), 0)
        return self._travel(times_s, speeds)

    def stop(self, times_s: Array) -> tuple[Array, Array]:
        """Distance and speed over time when braking from now, leaving grip for the bends."""
        grip = self._grip
        return self._travel(times_s, np.maximum(self._speed_mps - grip.planned_braking * times_s, 0))

    def _travel(self, times_s: Array, speeds: Array) -> tuple[Array, Array]:
        return self._start_m + (speeds.cumsum() - (speeds + speeds[0]) / 2) * times_s[1], speeds


def _braked(distance_m: Array, limit: Array, braking_mps2: float) -> Array:
    """Lower a limit on the squared speed until every later value can be reached by braking."""
    loss = 2 * braking_mps2 * distance_m
    return np.maximum(np.minimum.accumulate((limit + loss)[::-1])[::-1] - loss, 0.0)
