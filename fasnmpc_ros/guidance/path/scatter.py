"""Takes the scatter of a recording, or the steps of a grid, out of a line of points."""

import math

import numpy as np
from scipy.linalg import solveh_banded
from scipy.ndimage import maximum_filter1d, median_filter, uniform_filter1d

from fasnmpc_ros.model.signals import Array

CUSP_RAD = math.acos(-0.9)
_RAGGED_RAD = math.radians(100)
_CLEAN_WHEELBASES = 2e-4
# Between points this far apart, a zigzag this high is the path's own shape.
_SPARSE_WHEELBASES, _SHAPE_WHEELBASES = 0.55, 0.2
_NEIGHBOURS, _CUSP_REACH = 31, 4
_TIGHTENINGS, _TIGHTER = 7, 12.0
_REACH_LENGTHS = 4
_PINNED = 1e9
_THIRD_DIFFERENCE = np.array((-1.0, 3.0, -3.0, 1.0))


def turns_rad(points: np.ndarray) -> Array:
    """The change of direction at each point; 0 at both ends."""
    steps = np.diff(points)
    return np.concatenate(((0.0,), np.angle(steps[1:] * steps[:-1].conj()), (0.0,)))


def shorter_steps_m(points: np.ndarray) -> Array:
    steps_m = np.abs(np.diff(points))
    return np.minimum(np.append(steps_m[0], steps_m), np.append(steps_m, steps_m[-1]))


def orderly(points: np.ndarray, wheelbase_m: float) -> np.ndarray:
    """The indices that remain when clouds of points, as from a standing recorder, are thinned."""
    steps_m = shorter_steps_m(points)
    back = (np.abs(turns_rad(points)) > _RAGGED_RAD) & (steps_m < wheelbase_m / 2)
    # One turn back is a cusp. A stray point makes two.
    ragged = back & (9 * uniform_filter1d(back.astype(float), 9, mode="constant") > 1.5)
    ragged |= (np.abs(turns_rad(points)) > CUSP_RAD) & _leads_nowhere(points, wheelbase_m)
    if not ragged.any():
        return np.arange(len(points))
    spacing_m = min(max(5 * float(np.median(steps_m[ragged])), wheelbase_m / 8), wheelbase_m)
    thinned = maximum_filter1d(ragged, _NEIGHBOURS).tolist()
    listed = points.tolist()
    kept = [0]
    for k in range(1, len(listed)):
        if not thinned[k] or abs(listed[k] - listed[kept[-1]]) > spacing_m:
            kept.append(k)
    if kept[-1] != len(listed) - 1:
        kept[max(len(kept) - 1, 1) :] = [len(listed) - 1]
    return np.array(kept)


def _leads_nowhere(points: np.ndarray, wheelbase_m: float) -> np.ndarray:
    """Where a turn back is no cusp, because the line goes on as before, or ends within a hair."""
    index = np.arange(len(points))
    behind = points - points[np.maximum(index - _CUSP_REACH, 0)]
    ahead = points[np.minimum(index + _CUSP_REACH, len(points) - 1)] - points
    tiny = shorter_steps_m(points) < wheelbase_m / 16
    return np.asarray(tiny & (((ahead * behind.conj()).real > 0) | (index == len(points) - 2)))


def scatter_m(points: np.ndarray, wheelbase_m: float) -> Array:
    """How far the points around each point zigzag: 0 on a clean path, corners and all.

    A running median of the turns follows bends and their joints exactly, and leaves the spikes. A
    corner spikes to one side only.
    """
    turns = turns_rad(points)
    steps_m = shorter_steps_m(points)
    spikes_m = (turns - median_filter(turns, 5, mode="constant")) * steps_m
    # The median also follows turns that strictly alternate, as on a grid's diagonal.
    alternating = (turns * np.roll(turns, 1) < 0) & (turns * np.roll(turns, -1) < 0)
    spikes_m = np.where(alternating, turns * steps_m, spikes_m)
    spikes_m[[0, -1]] = 0.0
    zigzag_m = np.minimum(maximum_filter1d(spikes_m, 5), maximum_filter1d(-spikes_m, 5))
    zigzag_m[zigzag_m < _CLEAN_WHEELBASES * wheelbase_m] = 0.0
    zigzag_m = maximum_filter1d(zigzag_m, _NEIGHBOURS)
    sparse = median_filter(steps_m, 5) > _SPARSE_WHEELBASES * wheelbase_m
    return np.where(sparse & (zigzag_m > _SHAPE_WHEELBASES * wheelbase_m), 0.0, zigzag_m)


def smoothed(points: np.ndarray, length_steps: float, allowed_m: Array) -> np.ndarray:
    """Whittaker's smoother, held closer to evenly spaced points wherever it strays too far.

    It penalises third differences, so that it does not flatten arcs.
    """
    if len(points) <= len(_THIRD_DIFFERENCE):
        return points
    rows = np.ones(len(points) - 3)
    penalty = np.zeros((4, len(points)))
    for band in range(4):
        products = _THIRD_DIFFERENCE[band:] * _THIRD_DIFFERENCE[: 4 - band]
        penalty[band, : len(points) - band] = np.convolve(rows, products)
    # Solving for the change keeps large map coordinates out of the arithmetic.
    pull = -np.convolve(np.diff(points, 3), _THIRD_DIFFERENCE)
    columns = np.column_stack((pull.real, pull.imag))
    # A single step of a grid needs the whole reach of the smoother on both its sides.
    allowed_m = maximum_filter1d(allowed_m, 2 * math.ceil(_REACH_LENGTHS * length_steps) + 1)
    weights = np.where(allowed_m > 0, length_steps**-6.0, _PINNED)
    for _ in range(_TIGHTENINGS):
        matrix = penalty.copy()
        matrix[0] += weights
        change = solveh_banded(matrix, columns, lower=True, check_finite=False) @ np.array((1, 1j))
        along = np.gradient(points + change)
        across_m = np.abs((change * along.conj()).imag) / (np.abs(along) + 1e-12)
        strays = (np.maximum(across_m, np.abs(change) / 4) > allowed_m) & (allowed_m > 0)
        if not strays.any():
            break
        weights[maximum_filter1d(strays, 2 * math.ceil(length_steps) + 1)] *= _TIGHTER
    return np.asarray(points + change)
