"""Least squares with priors, whose uncertainties allow for a model that is only roughly right.

Residuals of real cars are correlated in time, grow with the cornering, and have bad stretches.
Plain least squares would report far too little uncertainty. It would also shrink every parameter
that multiplies a noisy signal, which instrumental variables prevent.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from scipy import ndimage, optimize

from fasnmpc_ros.calibration.estimate import Estimate
from fasnmpc_ros.calibration.series import Rows, row_step_s
from fasnmpc_ros.model.signals import Array

ALIKE_ROWS = 7.0  # smoothing alone makes so many neighbours alike
_ROUNDS = 4
_EVALUATIONS = 5  # per round
_BLOCKS = 8
_LEAST_DIFFERENCE = 0.02
_BAD_STRETCH_S = 1.0
_BAD_VARIANCE = 4.0
_CORRELATION_SPANS_S = (0.25, 0.5, 1.0, 2.0, 4.0)

Values = Mapping[str, float]


class Scatter(NamedTuple):
    """What is known of one equation's residuals beforehand."""

    least: float  # standard deviation
    grows_with: Sequence[Array] = ()  # non-negative signals, at the rows
    # Columns that follow the true signals but not their noise. Only what they span is fitted.
    instruments: Array | None = None


class Fit(NamedTuple):
    estimates: dict[str, Estimate]
    weights: list[Array]  # of each equation's rows

    @property
    def values(self) -> dict[str, float]:
        return {name: estimate.value for name, estimate in self.estimates.items()}

    def unexplained(self, residual: Array, signal: Array) -> float:
        """The share of the signal's variance that the first equation leaves, as it weighs rows."""
        weight = self.weights[0] ** 2
        spread = signal - np.average(signal, weights=weight)
        return float(weight @ residual**2 / max(float(weight @ spread**2), 1e-300))


def fit(
    equations: Callable[[Values], Sequence[Array]],
    priors: Mapping[str, Estimate],
    rows: Rows,
    scatters: Sequence[Scatter],
) -> Fit:
    """`equations` gives each equation's residuals at `rows`."""
    means, stds = np.transpose(list(priors.values()))

    def residuals(sigmas: Array) -> Sequence[Array]:
        return equations(dict(zip(priors, (means + stds * sigmas).tolist(), strict=True)))

    def weighted(sigmas: Array) -> list[Array]:
        return [r * w for r, w in zip(residuals(sigmas), weights, strict=True)]

    def fitted(sigmas: Array) -> Array:
        pairs = zip(weighted(sigmas), spans, strict=True)
        return np.concatenate((*(r if basis is None else r @ basis for r, basis in pairs), sigmas))

    sigmas = np.zeros(len(priors))
    for _ in range(_ROUNDS):
        weights = [_weights(r, s, rows) for r, s in zip(residuals(sigmas), scatters, strict=True)]
        spans = [
            None if s.instruments is None else span(s.instruments, w)
            for s, w in zip(scatters, weights, strict=True)
        ]
        result = optimize.least_squares(fitted, sigmas, max_nfev=_EVALUATIONS, ftol=1e-3)
        sigmas = result.x
    variances = _variances(_by_row(result.jac, spans, len(rows)), weighted(sigmas))
    estimates = map(
        Estimate, (means + stds * sigmas).tolist(), (stds * np.sqrt(variances)).tolist()
    )
    return Fit(dict(zip(priors, estimates, strict=True)), weights)


def _weights(residual: Array, scatter: Scatter, rows: Rows) -> Array:
    """Such that the weighted residuals count as if they were independent, with variance 1."""
    causes = np.column_stack((np.ones(len(rows)), *scatter.grows_with))
    causes /= np.maximum(causes.max(axis=0), 1e-12)
    std = np.ones(len(rows))
    for _ in range(2):
        shares = optimize.nnls(causes / std[:, None], np.abs(residual) / std, maxiter=200)[0]
        std = math.sqrt(math.pi / 2) * causes @ shares
        std = np.maximum(std, max(scatter.least, 0.2 * float(np.median(std))))
    step_s = row_step_s(rows)
    local = ndimage.uniform_filter1d((residual / std) ** 2, round(_BAD_STRETCH_S / step_s))
    std *= np.sqrt(np.maximum(local / _BAD_VARIANCE, 1.0))
    scaled = residual / std
    sizes = [max(round(span_s / step_s), 1) for span_s in _CORRELATION_SPANS_S]
    alike = max(n * float(np.mean(ndimage.uniform_filter1d(scaled, n) ** 2)) for n in sizes)
    return 1 / (std * math.sqrt(max(alike, ALIKE_ROWS)))


def span(instruments: Array, weight: Array) -> Array:
    """An orthonormal basis, without the directions in which the columns barely differ."""
    columns = instruments * weight[:, None]
    columns /= np.maximum(np.linalg.norm(columns, axis=0), 1e-300)
    squares, directions = np.linalg.eigh(columns.T @ columns)
    kept = squares > _LEAST_DIFFERENCE**2
    return columns @ (directions[:, kept] / np.sqrt(squares[kept]))


def _by_row(jacobian: Array, spans: list[Array | None], rows: int) -> list[Array]:
    """Each equation's part of the Jacobian, with one row per row of the data."""
    ends = np.cumsum([rows if basis is None else basis.shape[1] for basis in spans])
    parts = np.split(jacobian, ends)
    return [
        part if basis is None else basis @ part for part, basis in zip(parts, spans, strict=False)
    ]


def _variances(jacobians: list[Array], residuals: list[Array]) -> Array:
    """The larger of the posterior's, and the jackknife's over stretches of the drive."""
    information = np.eye(jacobians[0].shape[1]) + sum(part.T @ part for part in jacobians)
    moves = []
    for block in np.array_split(np.arange(len(residuals[0])), _BLOCKS):
        part = np.vstack([jacobian[block] for jacobian in jacobians])
        residual = np.concatenate([each[block] for each in residuals])
        moves.append(np.linalg.solve(information - part.T @ part, part.T @ residual))
    return np.maximum(np.diag(np.linalg.inv(information)), (_BLOCKS - 1) * np.var(moves, axis=0))
