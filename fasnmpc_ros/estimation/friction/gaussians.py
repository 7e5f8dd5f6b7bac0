"""Gaussians in plain arrays, and in the packed storage of gaussians.h."""

import functools
from typing import NamedTuple

import numpy as np

from fasnmpc_ros.model.signals import Array


class Gaussians(NamedTuple):
    """Shapes (count, size), (count, size, size), (count, 2) and (count,)."""

    mean: Array
    covariance: Array
    residual_variance: Array
    log_weight: Array

    def records(self) -> Array:
        """One `Gaussian` struct per row."""
        rows, columns = np.tril_indices(self.mean.shape[1])
        lower = self.covariance[:, rows, columns]
        parts = self.mean, lower, self.residual_variance, self.log_weight
        return np.ascontiguousarray(np.column_stack(parts))

    @classmethod
    def from_records(cls, records: Array, size: int) -> "Gaussians":
        covariance = records.take(_square_index(size), axis=1)
        return cls(records[:, :size], covariance, records[:, -3:-1], records[:, -1])


def padded(lanes: int, count: int, fields: int = 1) -> Array:
    """Zeros of shape (blocks, fields, lanes), aligned for vector loads."""
    length = -(-count // lanes) * fields * lanes
    spare = np.zeros(length + lanes)
    return spare[-spare.ctypes.data // 8 % lanes :][:length].reshape(-1, fields, lanes)


def store(records: Array, blocks: Array) -> None:
    """Spare lanes get copies, because they are computed too and must stay finite."""
    count, fields, lanes = blocks.shape
    filled = np.resize(records, (count * lanes, fields))
    blocks[:] = filled.reshape(count, lanes, fields).transpose(0, 2, 1)


def fetch(blocks: Array, count: int) -> Array:
    return blocks.transpose(0, 2, 1).copy().reshape(-1, blocks.shape[1])[:count]


@functools.cache
def _square_index(size: int) -> np.ndarray:
    high, low = np.indices((size, size)).max(axis=0), np.indices((size, size)).min(axis=0)
    return size + high * (high + 1) // 2 + low
