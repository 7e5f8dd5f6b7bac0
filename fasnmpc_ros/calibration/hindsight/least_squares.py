"""Sparse linear least squares over signals in time, and a few constants."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from fasnmpc_ros.model.signals import Array

Matrix = Any  # a sparse one


class Unknowns:
    """Named blocks of the unknown vector. Each entry has a time, and a constant's is infinite."""

    def __init__(self, times: Mapping[str, Array]) -> None:
        self._sizes = {name: len(block) for name, block in times.items()}
        # In the order of time the normal equations are banded, but for the constants.
        self._order = np.argsort(np.concatenate(list(times.values())), kind="stable")

    def matrix(self, **blocks: Matrix) -> Matrix:
        rows = next(iter(blocks.values())).shape[0]
        parts = [blocks.get(name, (rows, size)) for name, size in self._sizes.items()]
        return sparse.hstack([sparse.csc_matrix(part) for part in parts])[:, self._order].tocsr()

    def part(self, solution: Array, name: str) -> Array:
        ends = np.cumsum(list(self._sizes.values()))
        blocks = np.split(solution[np.argsort(self._order)], ends[:-1])
        return dict(zip(self._sizes, blocks, strict=True))[name]


def solved(equations: Sequence[tuple[Matrix, Array, Array]], priors: Matrix) -> Array:
    """Each equation is a matrix, its right side and its weights. `priors` pulls toward 0."""
    matrix = sparse.vstack([*(sparse.diags(w) @ m for m, _, w in equations), priors], "csr")
    side = np.concatenate([*(w * side for _, side, w in equations), np.zeros(priors.shape[0])])
    return splu((matrix.T @ matrix).tocsc(), "NATURAL", 0.0).solve(matrix.T @ side)


def differences(count: int) -> Matrix:
    return sparse.diags([-1.0, 1.0], [0, 1], (count - 1, count), "csr")


def whitening(count: int, steps_per_memory: float) -> Matrix:
    """Of a first-order Gauss-Markov process of unit variance."""
    kept = math.exp(-1 / steps_per_memory)
    fresh = math.sqrt(1 - kept**2)
    diagonal = np.append(1.0, np.full(count - 1, 1 / fresh))
    return sparse.diags([diagonal, np.full(count - 1, -kept / fresh)], [0, -1], format="csr")


def knots(count: int, stride: int) -> tuple[Array, Matrix]:
    """Every `stride`th of `count` steps, and the linear interpolation from those to all."""
    knot, rest = np.divmod(np.arange(count), stride)
    share = rest / stride
    places = np.tile(np.arange(count), 2), np.append(knot, knot + 1)
    spread = sparse.csr_matrix((np.append(1 - share, share), places))
    return stride * np.arange(spread.shape[1], dtype=float), spread
