"""How fast to go: the reference's speeds, cut down to what grip, steering and the end allow."""

import math
from typing import Any, NamedTuple, TypeVar

import numpy as np

from fasnmpc_ros.guidance.grip.grip import PLANNED_SHARE, Grip
from fasnmpc_ros.guidance.grip.outlook import Outlook
from fasnmpc_ros.guidance.speed.bends import braked, stopped_at_end
from fasnmpc_ros.guidance.speed.by_grip import allowed_by_grip
from fasnmpc_ros.guidance.speed.comfort import at_demand
from fasnmpc_ros.guidance.speed.lateral import comfortable_mps
from fasnmpc_ros.guidance.speed.steerable import steerable_mps
from fasnmpc_ros.model.gate import Gate
from fasnmpc_ros.model.path import Path
from fasnmpc_ros.model.signals import Array
from fasnmpc_ros.settings.parameters import Settings

# A standing car stays put this near to a stop, so that noise in its pose cannot make it creep.
_ARRIVED_WHEELBASES, HALTING_WHEELBASES, STAYING_WHEELBASES = 0.01, 0.06, 0.12
STANDING_MPS, _CREEPING_MPS = 0.1, 0.4
_SHEDDING_TIME_S = 0.5  # of a speed above the limit
_LEAST_NET_SHARE = 0.5  # assumed: of the braking, as a slope that takes more seldom lasts
_BEHIND_S = 1.0  # a drive that is quicker than the steering acts before the start
_WEAKEST_BRAKING_MPS2 = 1.2  # physical: what one axle gives on snow

Braking = TypeVar("Braking", bound=Array | float)


class SpeedLimit(NamedTuple):
    """From outside the trajectory."""

    most_mps: float = math.inf
    share: float = 1.0  # of the reference's speeds

    def applied(self, squared: Array) -> Array:
        return np.minimum(self.share**2 * squared, self.most_mps**2)


_UNLIMITED = SpeedLimit()


class CarOnPath(NamedTuple):
    distance_m: float  # along the path
    speed_mps: float
    rolling_end: bool  # the planner keeps extending the path
    top_speed_mps: float
    halted: bool  # in the last cycle
    gate: Gate
    most_braking_mps2: float  # that the car has been seen to deliver
    limit: SpeedLimit
    downhill_mps2: float = 0.0  # the slope's pull along the direction of travel


class Limits(NamedTuple):
    """On the squared speed, at rising distances along the path."""

    distance_m: Array
    due: Array  # what must hold at each place
    braked: Array  # the same, lowered until every later value can be reached by braking
    braking_mps2: Array | float  # that is planned at each place


class SpeedProfile:
    """The highest allowed speed along the path, from the car to as far as braking reaches."""

    def __init__(
        self, path: Path, car: CarOnPath, grip: Grip, outlook: Outlook | None, settings: Settings
    ) -> None:
        """Without an `outlook`, bends are driven at the reference's speed."""
        self._start_m = car.distance_m
        self._speed_mps = max(car.speed_mps, 0.0)
        braking_mps2 = PLANNED_SHARE * car.most_braking_mps2
        self._grip = grip._replace(
            planned_braking=min(grip.planned_braking, braking_mps2),
            firm_braking=min(grip.firm_braking, braking_mps2),
        )
        self._near_m = near_m(car.speed_mps, car.halted, settings)
        window = self._window(path, outlook, car.downhill_mps2, settings)
        self._distance_m = path.distance_m[window]
        self._wanted = self._reference = (
            np.full(len(self._distance_m), settings.reference.path_speed_mps**2)
            if path.speed_squared is None
            else path.speed_squared[window]
        )
        if car.limit != _UNLIMITED:
            self._wanted = car.limit.applied(self._reference)
        steerable = steerable_mps(path, window, self._speed_mps, car.gate, settings)
        comfortable = comfortable_mps(path, window, settings)
        self._safe = np.minimum(steerable, np.minimum(comfortable, car.top_speed_mps)) ** 2
        self._causes: dict[str, Array | float] = {
            "top speed": car.top_speed_mps,
            "steering": steerable,
            "lateral limit": comfortable,
        }
        self._braking: Array | float = self._grip.planned_braking
        self.grip = grip  # where the car is
        self.exposed = False
        if outlook is not None:
            due = np.minimum(self._safe, self._wanted)
            cornering, self._braking, self.grip, self.exposed = allowed_by_grip(
                path, window, due, self._start_m, self._speed_mps, grip, outlook
            )
            self._safe = np.minimum(self._safe, cornering)
            self._causes["grip"] = np.sqrt(cornering)
            self._braking = np.minimum(self._braking, braking_mps2)
        self._braking = _net_mps2(self._braking, car.downhill_mps2)
        self._ends = window.stop >= len(path.distance_m) and not path.trajectory.closed
        self._rolling_end = car.rolling_end
        # For an end at which the reference does not itself stop. There is no hurry, and it may be
        # the first use of the brakes.
        self.unhurried_mps2 = math.inf
        if outlook is not None:
            self.unhurried_mps2 = _net_mps2(_WEAKEST_BRAKING_MPS2, car.downhill_mps2)

    def wanted_mps2(self, at_m: float) -> float:
        """The reference's own acceleration."""
        span_m = max(self._speed_mps, 1.0) * _SHEDDING_TIME_S
        here, later = np.interp((at_m, at_m + span_m), self._distance_m, self._wanted).tolist()
        return float(later - here) / (2 * span_m)

    def wanted_mps(self, at_m: float) -> float:
        """The reference's own speed."""
        return math.sqrt(np.interp(at_m, self._distance_m, self._wanted))

    def limits(self, scale: float, with_end: bool = True) -> Limits:
        """At `scale` times the reference's speeds."""
        limits = self._limits(np.minimum(self._safe, self._wanted * scale**2), with_end)
        if self._start_m < self._distance_m[0] and limits.due[0] == 0 and len(limits.due) > 1:
            # A trajectory that begins at rest is no order to stay behind it.
            limits.due[0] = limits.braked[0] = limits.braked[1]
        return limits

    def limited_by(self) -> str:
        """What allows the least speed at the car's place."""
        squares = {"reference": self._reference, "speed limit": self._wanted}
        squares |= {
            cause: np.broadcast_to(speeds_mps, self._wanted.shape) ** 2
            for cause, speeds_mps in self._causes.items()
        }
        if self._ends:
            squares["end of path"] = np.where(self._distance_m < self._distance_m[-1], 1e6, 0.0)

        def allowed(cause: str) -> float:
            limit = braked(self._distance_m, np.minimum(squares[cause], 1e6), self._braking)
            return round(float(np.interp(self._start_m, self._distance_m, limit)), 6)

        return min(squares, key=allowed)

    def allows(self, distance_m: Array, speed_mps: Array) -> bool:
        """Whether grip and the path's end leave room for these speeds at these places."""
        limit = np.interp(distance_m, self._distance_m, self._limits(self._safe.copy()).braked)
        return bool((speed_mps**2 <= limit + 1e-6).all())

    def run(self, limits: Limits, times_s: Array, demand_mps2: float) -> tuple[Array, Array]:
        """Distance and speed over time, from the present speed and with the drive's demand."""
        grip, speed_mps = self.grip, self._speed_mps
        soon_m = self._start_m + self._near_m
        here, soon = np.interp((self._start_m, soon_m), limits.distance_m, limits.braked)
        if soon == 0:
            return self._travel(times_s, np.maximum(speed_mps - grip.hardest_braking * times_s, 0))
        ahead = limits.distance_m > soon_m
        ahead_m = np.append(0.0, limits.distance_m[ahead] - self._start_m)
        limit = np.append(min(here, speed_mps**2), limits.braked[ahead])
        gain = 2 * grip.driving * ahead_m
        squared = np.minimum.accumulate(limit - gain) + gain
        speed = np.sqrt(np.maximum(squared, 0.0))
        # Two standing points in a row take, in effect, for ever.
        spans_s = 2 * np.diff(ahead_m) / np.maximum(speed[1:] + speed[:-1], 1e-6)
        speeds = np.interp(times_s, np.append(0.0, spans_s.cumsum()), speed)
        if speed_mps > speed[0]:
            speeds += (speed_mps - speed[0]) * np.exp(-times_s / _SHEDDING_TIME_S)
            braking_mps2 = min(max(-demand_mps2, grip.planned_braking), grip.hardest_braking)
            speeds = np.maximum(speeds, speed_mps - braking_mps2 * times_s)
        return self._travel(times_s, at_demand(speeds, times_s, demand_mps2))

    def stop(self, limits: Limits, times_s: Array, demand_mps2: float) -> tuple[Array, Array]:
        """Likewise when braking from now: gently, unless a bend or a stop asks for more."""
        braking = np.maximum(self._speed_mps - self._grip.planned_braking * times_s, 0)
        return self._travel(times_s, np.minimum(braking, self.run(limits, times_s, demand_mps2)[1]))

    def _window(
        self, path: Path, outlook: Outlook | None, downhill_mps2: float, settings: Settings
    ) -> slice:
        horizon_s = settings.controller.horizon_steps * settings.controller.period_s
        fastest_mps = self._speed_mps + self._grip.driving * horizon_s
        braking_mps2 = self._grip.planned_braking
        if outlook is not None:
            braking_mps2 = min(braking_mps2, _WEAKEST_BRAKING_MPS2)
        braking_mps2 = _net_mps2(braking_mps2, downhill_mps2)
        reach_m = fastest_mps * horizon_s + fastest_mps**2 / (2 * braking_mps2)
        from_m = self._start_m - _BEHIND_S * self._speed_mps
        first, last = path.distance_m.searchsorted((from_m, self._start_m + reach_m), "right")
        return slice(max(first - 1, 0), last + 1)

    def _limits(self, due: Array, with_end: bool = True) -> Limits:
        distance_m, ends = self._distance_m, self._ends and with_end
        if ends and not self._rolling_end:
            due[-1] = 0.0
        reachable = braked(distance_m, due, self._braking)
        if ends:
            due[-1] = 0.0
            if self._rolling_end:
                reachable = stopped_at_end(distance_m, reachable, self._grip.firm_braking)
            elif self._reference[-1] > 0:
                reachable = stopped_at_end(distance_m, reachable, self.unhurried_mps2)
        return Limits(distance_m, due, reachable, self._braking)

    def _travel(self, times_s: Array, speeds: Array) -> tuple[Array, Array]:
        return self._start_m + travelled_m(speeds, times_s[1]), speeds


def _net_mps2(braking_mps2: Braking, downhill_mps2: float) -> Braking:
    """Tires and brakes must first hold the slope, which is taken to go on."""
    larger: Any = np.maximum if isinstance(braking_mps2, np.ndarray) else max
    net_mps2: Braking = larger(
        braking_mps2 - max(downhill_mps2, 0.0), _LEAST_NET_SHARE * braking_mps2
    )
    return net_mps2


def travelled_m(speeds_mps: Array, step_s: float) -> Array:
    return (speeds_mps.cumsum() - (speeds_mps + speeds_mps[0]) / 2) * step_s


def standing_mps(halted: bool) -> float:
    """A car that is being held and still creeps needs more brake, not another approach."""
    return _CREEPING_MPS if halted else STANDING_MPS


def near_m(speed_mps: float, halted: bool, settings: Settings) -> float:
    """How close to a stop counts as being there."""
    share = STAYING_WHEELBASES if halted else HALTING_WHEELBASES
    return settings.vehicle.wheelbase_m * (
        share if speed_mps < standing_mps(halted) else _ARRIVED_WHEELBASES
    )
