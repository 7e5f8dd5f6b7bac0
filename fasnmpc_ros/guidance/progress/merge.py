"""A target beside the path that closes in on it smoothly."""

import math
from typing import NamedTuple

import numpy as np

from fasnmpc_ros.guidance.progress.route import Step
from fasnmpc_ros.model.actuators import clip
from fasnmpc_ros.model.path import Place
from fasnmpc_ros.model.signals import VX, Array
from fasnmpc_ros.settings.car import VehicleSettings

# Beyond this tracking error the solver would steer violently, so the target is moved closer.
_MAX_ERROR_WHEELBASES = 0.6
_USUAL_ERROR_WHEELBASES, _USUAL_ERROR_RAD = 0.1, 0.03  # physical: of a car that tracks well


class Merge(NamedTuple):
    """The target's offset to the left, and that offset's first two derivatives along the path."""

    offset_m: float = 0.0
    slope: float = 0.0
    curvature_per_m: float = 0.0

    def ahead(
        self, distance_m: Array, speed_mps: float, wheelbase_m: float
    ) -> tuple[Array, Array, Array]:
        """A critically damped decay of third order, so that even the steering starts where it is.

        It is slow enough to need about 1 m/s2 and a gentle angle.
        """
        offset_m, slope, curvature = self
        across_mps = min(abs(slope) * speed_mps, 2.0)
        # A target that moves away must be turned round, and then be brought back.
        leaving_mps = across_mps * (slope * offset_m > 0)
        time_s = 0.6 * max(math.sqrt(max(abs(offset_m) + leaving_mps**2, 0.5)), across_mps)
        rate = 1 / max(speed_mps * time_s, 0.6 * wheelbase_m, 0.6 * abs(offset_m))
        b, c = slope + rate * offset_m, curvature / 2 + rate * slope + rate**2 * offset_m / 2
        value, change = offset_m + distance_m * (b + c * distance_m), b + 2 * c * distance_m
        decay = np.exp(-rate * distance_m)
        bend = 2 * c - 2 * rate * change + rate**2 * value
        return value * decay, (change - rate * value) * decay, bend * decay

    def advanced(self, distance_m: float, speed_mps: float, wheelbase_m: float) -> "Merge":
        if not any(self):
            return self
        later = Merge(
            *(v.item() for v in self.ahead(np.array([distance_m]), speed_mps, wheelbase_m))
        )
        size_m = abs(later.offset_m) + 10 * abs(later.slope) + 100 * abs(later.curvature_per_m)
        return later if size_m > 1e-4 else Merge()


class Merger:
    """Absorbs every discontinuity: engaging off the path, a new path, a jump of the pose."""

    def __init__(self) -> None:
        self.merge = Merge()
        self._restarting = True

    def restart(self) -> None:
        self._restarting = True

    def update(self, step: Step, turn_rad: float, state: Array, vehicle: VehicleSettings) -> None:
        """`turn_rad` is a jump of the car's heading."""
        if self._restarting or step.found_anew:
            merge = _from_car(step, state, vehicle)
        else:
            merge = self.merge.advanced(
                step.moved_m, step.gear * state.item(VX), vehicle.wheelbase_m
            )
            if step.before is not None:
                merge = _carried_over(merge, step.before, step.place)
                merge = _between(merge, _from_car(step, state, vehicle), vehicle.wheelbase_m)
            merge = merge._replace(slope=clip(merge.slope + turn_rad, 1))
        error_m = step.place.offset_m - merge.offset_m
        excess_m = error_m - clip(error_m, _MAX_ERROR_WHEELBASES * vehicle.wheelbase_m)
        self.merge = merge._replace(offset_m=merge.offset_m + excess_m)
        self._restarting = False


def _from_car(step: Step, state: Array, vehicle: VehicleSettings) -> Merge:
    """The target that begins as the car moves now."""
    _, _, _, vx, vy, yaw_rate, _ = state.tolist()
    speed_mps = step.gear * vx
    sideways_mps = step.gear * (vy - vehicle.base_link_to_cog_m * yaw_rate)
    slope = clip(step.askew_rad + math.atan2(sideways_mps, max(speed_mps, 1.0)), 1)
    bend_per_m = step.leg.path.curvature_at(step.place.distance_m)
    # At most 1 m/s2 of difference: the rest of a bend cannot wait.
    curvature_per_m = clip(yaw_rate * speed_mps - bend_per_m * vx**2, 1.0) / max(vx**2, 25.0)
    return Merge(step.place.offset_m, slope, curvature_per_m)


def _carried_over(merge: Merge, old: Place, new: Place) -> Merge:
    """The same target, described from the new path."""
    offset_m = merge.offset_m + new.offset_m - old.offset_m
    slope = clip(merge.slope + math.remainder(old.yaw_rad - new.yaw_rad, math.tau), 1)
    return Merge(offset_m, slope, merge.curvature_per_m)


def _between(merge: Merge, car: Merge, wheelbase_m: float) -> Merge:
    """A target lies between the car and the new path. The car may never have followed the old."""

    def held(value: float, of_car: float, usual: float) -> float:
        return min(max(value, min(of_car, 0.0) - usual), max(of_car, 0.0) + usual)

    return merge._replace(
        offset_m=held(merge.offset_m, car.offset_m, _USUAL_ERROR_WHEELBASES * wheelbase_m),
        slope=held(merge.slope, car.slope, _USUAL_ERROR_RAD),
    )
