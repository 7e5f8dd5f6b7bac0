"""Makes a trajectory without cusps drivable. A clean one is returned as it is."""

import itertools
import math
from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fasnmpc_ros.guidance.path import corners, scatter
from fasnmpc_ros.model.path import spline_through
from fasnmpc_ros.model.signals import Array
from fasnmpc_ros.model.trajectory import Trajectory
from fasnmpc_ros.settings.parameters import Settings

_STEP_WHEELBASES = 0.25
_MAX_SAMPLES = 100_000
_MAX_FAILURES = 50  # each costs a long search, and the car will stop at the first
# Scatter is smoothed over this long a drive, or over this many wheelbases if that is more.
_SMOOTHING_S, _SMOOTHING_WHEELBASES = 0.2, 1.0
_MIN_SMOOTHING_STEPS, _MAX_SMOOTHING_STEPS = 1.5, 25.0
_SCATTER_SHARE = 0.8  # of a zigzag's height, that smoothing may move the line
_OVERLAP_WHEELBASES = 40.0


class Conditioned(NamedTuple):
    trajectory: Trajectory
    undrivable: list[int]  # indices of its points, in order


class _Line(NamedTuple):
    stations_m: Array  # where on the given line each point came from
    points: np.ndarray


def conditioned(trajectory: Trajectory, settings: Settings) -> Conditioned:
    index = _unrolled(trajectory, settings.vehicle.wheelbase_m)
    points = trajectory.points[index]
    if len(points) < 3:
        return Conditioned(trajectory, [])
    given = _Line(np.append(0.0, np.abs(np.diff(points)).cumsum()), points)
    speeds_mps = np.full(len(points), settings.reference.path_speed_mps)
    if trajectory.speed_mps is not None:
        speeds_mps = np.minimum(trajectory.speed_mps[index], settings.vehicle.max_speed_mps)
    line = _without_scatter(given, speeds_mps, settings)
    speeds_mps = np.interp(line.stations_m, given.stations_m, speeds_mps)
    line, undrivable_m = _rounded(line, speeds_mps, settings)
    if line is given:
        return Conditioned(trajectory, [])
    if trajectory.closed:
        start_m, end_m = given.stations_m[np.flatnonzero(index == 0)[-2:]]
        inside = (line.stations_m >= start_m) & (line.stations_m < end_m)
        if inside.sum() < 3:  # a lap far smaller than the car
            return Conditioned(trajectory, [1])
        line = _Line(line.stations_m[inside], line.points[inside])
        undrivable_m = [station for station in undrivable_m if start_m <= station < end_m]
    line = _through_stops(line, given, trajectory.taken(index).speed_mps)
    result = _with_columns(line, given, trajectory.taken(index))
    undrivable = np.minimum(line.stations_m.searchsorted(undrivable_m), len(line.points) - 1)
    return Conditioned(replace(result, closed=trajectory.closed), undrivable.tolist())


def _unrolled(trajectory: Trajectory, wheelbase_m: float) -> np.ndarray:
    """Indices of the points. A lap gets some of itself at both ends, so that it has no seam."""
    points = trajectory.points
    index = np.arange(len(points))
    if not trajectory.closed:
        return index
    if abs(points[-1] - points[0]) < 1e-3:
        index = index[:-1]
    mean_step_m = np.abs(np.diff(points)).mean()
    overlap = min(math.ceil(_OVERLAP_WHEELBASES * wheelbase_m / mean_step_m) + 2, len(index) - 1)
    return np.concatenate((index[len(index) - overlap :], index, index[:overlap]))


def _step_m(line: _Line, wheelbase_m: float) -> float:
    return max(_STEP_WHEELBASES * wheelbase_m, line.stations_m[-1] / _MAX_SAMPLES)


def _without_scatter(line: _Line, speeds_mps: Array, settings: Settings) -> _Line:
    wheelbase_m = settings.vehicle.wheelbase_m
    zigzag_m = scatter.scatter_m(line.points, wheelbase_m)
    if not zigzag_m.any() or corners.rounding_m(settings) == 0:
        return line
    steps_m = np.diff(line.stations_m)
    # Closer samples than the given ones would only trace the chords between those.
    step_m = max(_step_m(line, wheelbase_m) / 2, min(float(np.median(steps_m)), 2 * wheelbase_m))
    stations_m = np.linspace(0.0, line.stations_m[-1], math.ceil(line.stations_m[-1] / step_m) + 1)
    spline = spline_through(line.stations_m, line.points, step_m)
    # Zigzags lengthen the line unevenly, so the samples are spaced anew by their own chords.
    chords_m = np.append(0.0, np.abs(np.diff(spline(stations_m))).cumsum())
    stations_m = np.interp(np.linspace(0.0, chords_m[-1], len(chords_m)), chords_m, stations_m)
    points = spline(stations_m)
    allowed_m = _SCATTER_SHARE * np.interp(stations_m, line.stations_m, zigzag_m)
    allowed_m = np.minimum(allowed_m, corners.rounding_m(settings) / 4)
    length_m = max(_SMOOTHING_S * speeds_mps.max(), _SMOOTHING_WHEELBASES * wheelbase_m)
    length_steps = min(max(length_m / step_m, _MIN_SMOOTHING_STEPS), _MAX_SMOOTHING_STEPS)
    return _Line(stations_m, scatter.smoothed(points, length_steps, allowed_m))


def _rounded(line: _Line, speeds_mps: Array, settings: Settings) -> tuple[_Line, list[float]]:
    """Also the stations of what stays too tight."""
    if len(line.points) < 3:
        return line, []
    found = corners.corners_of(line.points, settings)
    if not len(found) and not len(corners.tight_spots(line.points, settings)):
        return line, []
    step_m = _step_m(line, settings.vehicle.wheelbase_m)
    reaches_m = corners.comfortable_reach_m(line.points, found, speeds_mps, settings)
    dense, places = _densified(line, found, step_m)
    original = dense.points.copy()
    failures = 0

    def round_each(spots: Iterable[tuple[int, float]]) -> None:
        nonlocal failures
        before = dense.points.copy()
        for at, reach_m in spots:
            # One that has moved was rounded by its neighbour's curve.
            if dense.points[at] == before[at] and failures < _MAX_FAILURES:
                steps = reach_m / step_m
                failures += not corners.round_off(dense.points, original, at, steps, settings)

    round_each(zip(places, reaches_m.tolist(), strict=True))
    round_each((at, 0.0) for at in corners.tight_spots(dense.points, settings).tolist())
    return dense, dense.stations_m[corners.tight_spots(dense.points, settings)].tolist()


def _densified(line: _Line, found: np.ndarray, step_m: float) -> tuple[_Line, list[int]]:
    """Evenly spaced points on a spline that breaks at each corner, and those corners' indices."""
    stations, points, places = [line.stations_m[:1]], [line.points[:1]], [0]
    for first, last in itertools.pairwise((0, *found.tolist(), len(line.points) - 1)):
        knots_m, knots = line.stations_m[first : last + 1], line.points[first : last + 1]
        count = math.ceil((knots_m[-1] - knots_m[0]) / step_m)
        at_m = np.linspace(knots_m[0], knots_m[-1], count + 1)[1:]
        stations.append(at_m)
        if len(knots) == 2:
            points.append(np.interp(at_m, knots_m, knots))
        else:
            points.append(spline_through(knots_m, knots, step_m)(at_m))
        places.append(places[-1] + count)
    return _Line(np.concatenate(stations), np.concatenate(points)), places[1:-1]


def _through_stops(line: _Line, given: _Line, speeds_mps: Array | None) -> _Line:
    """Move the nearest point to where each stop begins or ends, so that it stays exactly there."""
    if speeds_mps is None:
        return line
    standing = speeds_mps == 0
    edges = standing & ~(np.append(True, standing[:-1]) & np.append(standing[1:], True))
    stops_m = given.stations_m[edges]
    stops_m = stops_m[(stops_m > line.stations_m[0]) & (stops_m < line.stations_m[-1])]
    nearest = np.interp(stops_m, line.stations_m, np.arange(len(line.points))).round().astype(int)
    inner = (nearest > 0) & (nearest < len(line.points) - 1)
    stations_m = line.stations_m.copy()
    stations_m[nearest[inner]] = stops_m[inner]
    return _Line(stations_m, np.interp(stations_m, line.stations_m, line.points))


def _with_columns(line: _Line, given: _Line, source: Trajectory) -> Trajectory:
    """The bounds stay where they were, so the room changes by as much as the line has moved."""

    def along(column: Array | None) -> Array | None:
        return None if column is None else np.interp(line.stations_m, given.stations_m, column)

    heading = np.exp(1j * np.angle(np.gradient(line.points)))
    moved = line.points - np.interp(line.stations_m, given.stations_m, given.points)
    leftward_m = (moved / heading).imag
    with np.errstate(invalid="ignore", over="ignore"):  # bounds may be infinite, speeds absurd
        left_m, right_m = along(source.left_m), along(source.right_m)
        squared = along(
            None if source.speed_mps is None else np.minimum(source.speed_mps, 1e3) ** 2
        )
    return replace(
        source,
        x_m=line.points.real,
        y_m=line.points.imag,
        speed_mps=None if squared is None else np.sqrt(squared),
        time_s=along(source.time_s),
        left_m=None if left_m is None else left_m - leftward_m,
        right_m=None if right_m is None else right_m + leftward_m,
    )
