"""Cuts a trajectory into legs, each of which is driven in one gear without a stop."""

import itertools
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fasnmpc_ros.errors import InputError
from fasnmpc_ros.guidance.path import scatter
from fasnmpc_ros.guidance.path.conditioning import conditioned
from fasnmpc_ros.guidance.path.outline import room_for_outline
from fasnmpc_ros.model.horizon import FORWARD, REVERSE
from fasnmpc_ros.model.path import Path
from fasnmpc_ros.model.trajectory import Trajectory
from fasnmpc_ros.settings.parameters import Settings

MAX_LEGS = 100


class Leg(NamedTuple):
    path: Path  # its speeds are not negative
    gear: int
    start_m: float  # the length of the legs before it
    blocked: str  # why the car cannot go on from its end, if it cannot


class Legs(NamedTuple):
    legs: list[Leg]
    # The speeds do not say which way the car faces, so every gear may be the other one.
    either_way: bool

    @property
    def length_m(self) -> float:
        return self.legs[-1].start_m + self.legs[-1].path.length_m


def legs_of(trajectory: Trajectory, settings: Settings) -> Legs:
    """Raises an InputError for a trajectory that reverses, if the car may not."""
    kept = scatter.orderly(trajectory.points, settings.vehicle.wheelbase_m)
    if len(kept) < len(trajectory.x_m):
        trajectory = replace(trajectory.taken(kept), closed=trajectory.closed)
    speeds_mps = trajectory.speed_mps
    signed = speeds_mps is not None and speeds_mps.min() < 0
    cusps, gear = _changes_of_sign(trajectory) if signed else (_cusps(trajectory), FORWARD)
    if (signed or cusps) and not settings.reference.reversing:
        cause = "has negative speeds" if signed else "doubles back on itself"
        raise InputError(f"the trajectory {cause}, and reversing is off: see reference.reversing")
    if len(cusps) >= MAX_LEGS:
        raise InputError(f"the trajectory has {len(cusps)} cusps; the limit is {MAX_LEGS - 1}")
    if speeds_mps is not None:
        trajectory = replace(trajectory, speed_mps=np.abs(speeds_mps))
    standing = speeds_mps is not None and not speeds_mps.any()
    either_way = not signed and (bool(cusps) or standing)
    legs: list[Leg] = []
    for first, last in itertools.pairwise((0, *cusps, len(trajectory.x_m) - 1)):
        part = trajectory.taken(slice(first, last + 1)) if cusps else trajectory
        for piece, blocked in _drivable_pieces(part, settings):
            start_m = legs[-1].start_m + legs[-1].path.length_m if legs else 0.0
            path = Path(piece, settings.vehicle.wheelbase_m)
            gears = (FORWARD, REVERSE) if either_way else (gear,)
            path.left_m, path.right_m = room_for_outline(path, gears, settings.vehicle)
            legs.append(Leg(path, gear, start_m, blocked))
        gear = -gear
    return Legs(legs, either_way)


def _cusps(trajectory: Trajectory) -> list[int]:
    return np.flatnonzero(np.abs(scatter.turns_rad(trajectory.points)) > scatter.CUSP_RAD).tolist()


def _changes_of_sign(trajectory: Trajectory) -> tuple[list[int], int]:
    """The sharpest point between each two speeds of opposite sign, and the first gear."""
    assert trajectory.speed_mps is not None
    moving = np.flatnonzero(trajectory.speed_mps)
    forward = trajectory.speed_mps[moving] > 0
    turns = np.abs(scatter.turns_rad(trajectory.points))
    gear = FORWARD if forward[0] else REVERSE
    cusps: list[int] = []
    for k in np.flatnonzero(np.diff(forward)).tolist():
        cusp = int(moving[k] + turns[moving[k] : moving[k + 1] + 1].argmax())
        if cusp == 0:
            gear = -gear
        elif cusps[-1:] == [cusp]:
            cusps.pop()
        elif cusp < len(turns) - 1:
            cusps.append(cusp)
    return cusps, gear


def _drivable_pieces(trajectory: Trajectory, settings: Settings) -> list[tuple[Trajectory, str]]:
    """Each but the last ends before a spot that cannot be driven, and says so."""
    result, undrivable = conditioned(trajectory, settings)
    if not undrivable:
        return [(result, "")]
    count = len(result.x_m)
    if result.closed:  # a lap with one such spot is an open path that begins behind it
        result = result.taken(np.arange(undrivable[0], undrivable[0] + count + 1) % count)
        undrivable = [spot - undrivable[0] for spot in undrivable[1:]] + [count]
    points = result.points
    # The car stops a turning radius short, where the path is still its own.
    radius_m = 1 / settings.vehicle.max_curvature_per_m
    distances_m = np.append(0.0, np.abs(np.diff(points)).cumsum())
    pieces, first = [], 0
    for spot in undrivable[:MAX_LEGS]:
        if spot <= first:
            continue
        last = max(int(distances_m.searchsorted(distances_m[spot] - radius_m)), first + 1)
        reason = (
            f"the path cannot be driven at x = {points[spot].real:.1f}, y = {points[spot].imag:.1f}"
            f" m: it turns more tightly than the car's {radius_m:.1f} m radius, and rounding it "
            "would exceed reference.max_rounding_wheelbases"
        )
        pieces.append((result.taken(slice(first, last + 1)), reason))
        first = spot
    if first < len(points) - 1 and len(undrivable) <= MAX_LEGS:
        pieces.append((result.taken(slice(first, None)), ""))
    return pieces
