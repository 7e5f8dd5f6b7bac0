"""Rounds the corners and over-tight bends of a line of closely spaced points."""

import math

import numpy as np
from scipy.ndimage import maximum_filter, maximum_filter1d

from fasnmpc_ros.guidance.path.scatter import shorter_steps_m, turns_rad
from fasnmpc_ros.model.signals import Array
from fasnmpc_ros.settings.parameters import Settings

# Planners use the whole lock, and sampling makes their arcs look a little tighter still.
TOO_TIGHT = 1.06
_LOCK_SHARE = 0.85  # the rest is left for corrections
_CORNER_RAD = math.radians(50)
_SPIKE_RATIO, _LEAST_SPIKE_RAD = 4.0, 0.02
_COMFORT_MPS2, _COMFORT_WHEELBASES = 1.0, 0.1
_WIDENINGS = 1.2 ** np.arange(18)
_ANY_REACH = np.unique(np.ceil(2 * 1.13 ** np.arange(30)).astype(int))
_PROBES = np.linspace(0.0, 1.0, 13)


def corners_of(points: np.ndarray, settings: Settings) -> np.ndarray:
    """The indices at which the line has a corner, rather than a sample of a smooth bend."""
    turns = np.abs(turns_rad(points))
    steps_m = np.abs(np.diff(points))
    longer_m = np.maximum(np.append(0.0, steps_m), np.append(steps_m, 0.0))
    beside = maximum_filter(turns, footprint=(1, 1, 0, 1, 1), mode="constant")
    spike = turns > np.maximum(_SPIKE_RATIO * beside, _LEAST_SPIKE_RAD)
    bulges = turns * longer_m / 8 > rounding_m(settings) / 2
    return np.flatnonzero((turns > _CORNER_RAD) | spike | bulges)


def rounding_m(settings: Settings) -> float:
    return settings.reference.max_rounding_wheelbases * settings.vehicle.wheelbase_m


def tight_spots(points: np.ndarray, settings: Settings) -> np.ndarray:
    """The middle of each stretch that the steering cannot follow."""
    steps_m = np.abs(np.diff(points))
    spans_m = (np.append(steps_m[0], steps_m) + np.append(steps_m, steps_m[-1])) / 2
    tight = np.abs(turns_rad(points)) > TOO_TIGHT * settings.vehicle.max_curvature_per_m * spans_m
    edges = np.flatnonzero(np.diff(maximum_filter1d(tight, 3), prepend=False, append=False))
    return np.asarray((edges[::2] + edges[1::2] - 1) // 2)


def comfortable_reach_m(
    points: np.ndarray, corners: np.ndarray, speeds_mps: Array, settings: Settings
) -> Array:
    """How far to each side a corner is rounded, so that a slight one need not be slowed for."""
    turns = np.abs(turns_rad(points))[corners]
    distances_m = np.append(0.0, np.abs(np.diff(points)).cumsum())
    room_m = shorter_steps_m(distances_m[np.concatenate(((0,), corners, (-1,)))])[1:-1] / 2
    allowed_m = min(_COMFORT_WHEELBASES * settings.vehicle.wheelbase_m, rounding_m(settings))
    wanted_m = speeds_mps[corners] ** 2 * turns / (2 * _COMFORT_MPS2)
    return np.minimum(np.minimum(wanted_m, 4 * allowed_m / turns), room_m)


def round_off(
    points: np.ndarray, original: np.ndarray, at: int, least_steps: float, settings: Settings
) -> bool:
    """Move the points around `at` onto the shortest drivable curve. False if there is none."""
    reaches = np.ceil(max(least_steps, 2.0) * _WIDENINGS).astype(int)
    if _replace(points, original, at - reaches, at + reaches, settings):
        return True
    # Between two corners close together, the curve must reach farther to one side.
    before, after = (side.ravel() for side in np.meshgrid(_ANY_REACH, _ANY_REACH))
    order = np.argsort(before + after, kind="stable")
    return _replace(points, original, at - before[order], at + after[order], settings)


def _replace(
    points: np.ndarray,
    original: np.ndarray,
    first: np.ndarray,
    last: np.ndarray,
    settings: Settings,
) -> bool:
    """Takes the first window whose curve is wide enough, if that stays near the original."""
    first, last = np.maximum(first, 0), np.minimum(last, len(points) - 1)
    controls = _joining(points, first, last)
    tightest = _tightest_per_m(controls) / settings.vehicle.max_curvature_per_m
    # A slow steering loses more on its way into a corner, and so needs more in hand.
    swing_s = settings.vehicle.max_steering_rad / settings.vehicle.max_steering_rate_radps
    for share in (_LOCK_SHARE / max(swing_s, 1.0) ** 0.3, _LOCK_SHARE, 1.0):
        for k in np.flatnonzero(tightest <= share)[:1].tolist():
            window = slice(first[k], last[k] + 1)
            curve = _bezier(controls[k], np.linspace(0.0, 1.0, last[k] - first[k] + 1))
            if _farthest_m(curve, original[window]) <= rounding_m(settings):
                points[window] = curve
                return True
    return False


def _joining(points: np.ndarray, first: np.ndarray, last: np.ndarray) -> np.ndarray:
    """Control points (k, 4) of the cubics that leave and rejoin the line smoothly.

    Where the headings allow a circular arc, the cubic is one to within a hair. At an end of the
    line the heading is free, and so that arc is chosen.
    """
    end = len(points) - 1
    chord = points[last] - points[first] + 1e-12
    leaving = np.angle((points[first + 1] - points[np.maximum(first - 1, 0)]) / chord)
    joining = np.angle((points[np.minimum(last + 1, end)] - points[last - 1]) / chord)
    leaving = np.where(first == 0, -joining, leaving)
    joining = np.where(last == end, -leaving, joining)
    handle = chord / (3 * np.cos((joining - leaving) / 4) ** 2 + 1e-6)
    return np.column_stack((
        points[first], points[first] + handle * np.exp(1j * leaving),
        points[last] - handle * np.exp(1j * joining), points[last],
    ))  # fmt: skip


def _bezier(controls: np.ndarray, t: Array) -> np.ndarray:
    rest = 1 - t
    return np.asarray(controls @ np.array((rest**3, 3 * rest**2 * t, 3 * rest * t**2, t**3)))


def _tightest_per_m(controls: np.ndarray) -> Array:
    t, rest = _PROBES, 1 - _PROBES
    velocity = 3 * np.diff(controls) @ np.array((rest**2, 2 * rest * t, t**2))
    bending = 6 * np.diff(controls, 2) @ np.array((rest, t))
    curvature = np.abs((bending * velocity.conj()).imag) / (np.abs(velocity) ** 3 + 1e-30)
    # A cubic that folds back on itself is straight everywhere but at its cusp.
    folded = ((velocity[:, 1:] * velocity[:, :-1].conj()).real <= 0).any(axis=1)
    return np.where(folded, np.inf, curvature.max(axis=1))


def _farthest_m(curve: np.ndarray, line: np.ndarray) -> float:
    probes = curve[:: max(len(curve) // len(_PROBES), 1), None]
    steps = np.diff(line) + 1e-12
    nearest = line[:-1] + np.clip(((probes - line[:-1]) / steps).real, 0, 1) * steps
    return float(np.abs(probes - nearest).min(axis=1).max())
