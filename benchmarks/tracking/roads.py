"""Roads for the rear axle, with a point every metre."""

import cmath
import copy
import itertools
import math

import numpy as np

from fasnmpc_ros.model.signals import GRAVITY_MPS2, Array

_DRIVING_MPS2, _BRAKING_MPS2 = 1.5, 2.0
_RUN_OUT_M = 250  # so that nobody brakes for the end of a road that has no stop


class Road:
    """Pieces of (length, curvature), joined by clothoids, at the speeds that `lateral_g` allows."""

    def __init__(
        self,
        pieces: list[tuple[int, float]],
        joint_m: int,
        top_mps: float,
        lateral_g: float = math.inf,
        stop: bool = False,
    ) -> None:
        self.stop = stop
        self.finish_m = sum(length_m for length_m, _ in pieces)
        lengths_m, bends = zip(*pieces, (1 if stop else _RUN_OUT_M, 0.0), strict=True)
        bend = np.convolve(np.repeat(bends, lengths_m), np.ones(joint_m) / joint_m, "same")
        self.curvature_per_m = bend
        self.yaw_rad = bend.cumsum() - bend / 2
        self.points = np.append(0, np.exp(1j * bend.cumsum()[:-1]).cumsum())
        squared = np.minimum(top_mps**2, lateral_g * GRAVITY_MPS2 / (np.abs(bend) + 1e-9))
        if stop:
            squared[[0, -1]] = 0.0
        self._drive_at(squared)

    def held_to(self, lateral_g: float, until_m: float) -> "Road":
        """The same road, with its bends up to `until_m` driven no harder than this."""
        held = copy.copy(self)
        most = lateral_g * GRAVITY_MPS2 / (np.abs(self.curvature_per_m) + 1e-9)
        most[np.arange(len(most)) > until_m] = math.inf
        held._drive_at(np.minimum(self._squared, most))
        return held

    def _drive_at(self, squared: Array) -> None:
        order = range(len(squared))
        for limit_mps2, indices in ((_DRIVING_MPS2, order), (_BRAKING_MPS2, order[::-1])):
            for i, j in itertools.pairwise(indices):
                squared[j] = min(squared[j], squared[i] + 2 * limit_mps2)
        self._squared = squared
        self.speed_mps = np.sqrt(squared)
        self.accel_mps2 = np.append(np.diff(squared) / 2, 0.0)
        self.time_s = np.append(0, (2 / (self.speed_mps[1:] + self.speed_mps[:-1])).cumsum())

    def speed_at(self, distance_m: float) -> float:
        return math.sqrt(max(at(self._squared, distance_m), 0.0))

    def point_at(self, distance_m: float) -> complex:
        return complex(at(self.points.real, distance_m), at(self.points.imag, distance_m))

    def locate(self, point: complex, near_m: float) -> tuple[float, float]:
        """Distance along the road, and offset to its left."""
        for _ in range(3):
            local = (point - self.point_at(near_m)) * cmath.exp(-1j * at(self.yaw_rad, near_m))
            near_m += local.real
        return near_m, local.imag


def at(values: Array, distance_m: float) -> float:
    k = min(max(int(distance_m), 0), len(values) - 2)
    return values.item(k) + (values.item(k + 1) - values.item(k)) * (distance_m - k)


def straight() -> Road:
    return Road([(400, 0.0)], 1, 20.0)


def lane_change() -> Road:
    """3.5 m across and back at 80 km/h, with 0.35 g."""
    out = [(22, 0.0072), (22, -0.0072)]
    return Road([(150, 0.0), *out, (15, 0.0), *out[::-1], (100, 0.0)], 9, 22.2)


def lap() -> Road:
    half = [(160, 0.0), (63, 1 / 40), (60, 0.0), (55, -1 / 70), (71, 1 / 30)]
    return Road(half * 2, 25, 28.0, lateral_g=0.6)


def one_lap() -> Road:
    return _stadium(1)


def two_laps() -> Road:
    return _stadium(2)


def _stadium(laps: int) -> Road:
    """With a chicane in each straight, so that each lap lies on the one before."""
    half = [(200, 0.0), (30, 1 / 90), (60, -1 / 90), (30, 1 / 90), (140, 0.0), (126, math.pi / 126)]
    return Road([(20, 0.0), *half * 2 * laps], 15, 28.0, lateral_g=0.5)


def country() -> Road:
    """At 80 km/h, with bends of 0.32 and 0.38 g."""
    return Road([(250, 0.0), (150, 1 / 157), (250, 0.0), (150, -1 / 132), (60, 0.0)], 31, 22.2)


def town() -> Road:
    """From rest to rest at 30 km/h, round a corner of 12 m radius."""
    return Road([(70, 0.0), (19, 1 / 12), (70, 0.0)], 7, 8.3, lateral_g=0.15, stop=True)


def tuning_road() -> Road:
    """A little of each of the others, and the same as none."""
    pieces = [(100, 0.0), (28, 0.005), (28, -0.005), (80, 0.0), (70, -1 / 55), (30, 1 / 18)]
    return Road([*pieces, (40, 0.0)], 13, 24.0, lateral_g=0.45)
