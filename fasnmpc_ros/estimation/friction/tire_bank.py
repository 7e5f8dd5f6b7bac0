"""The compiled tire filter."""

import ctypes
import functools
from typing import NamedTuple

import numpy as np

from fasnmpc_ros.estimation.friction import gaussians, tire_tuning
from fasnmpc_ros.estimation.friction import tire_layout as at
from fasnmpc_ros.estimation.friction.bank import Bank, compiled
from fasnmpc_ros.estimation.friction.roads import Road, roads_of
from fasnmpc_ros.estimation.friction.tire_layout import LANES
from fasnmpc_ros.estimation.friction.tire_row import ROW_SIZE
from fasnmpc_ros.model.signals import Array
from fasnmpc_ros.native import call
from fasnmpc_ros.settings.parameters import Settings

_VACANT_LOG_WEIGHT = -30.0


class CurveMoments(NamedTuple):
    """Of the row of tire_row.py, over a bank. Each member's is linearised about its own mean."""

    mean: Array
    covariance: Array
    residual_variance: Array


def _library() -> ctypes.CDLL:
    return compiled(
        ("fasnmpc_ros.estimation.friction.tire_model",), "estimation/friction/tire_bank.c"
    )


class _CurveReader:
    def __init__(self, blocks: Array, count: int) -> None:
        self._moments = CurveMoments(
            np.zeros(ROW_SIZE), np.zeros((ROW_SIZE, ROW_SIZE)), np.zeros(2)
        )
        pointers = call.pointers(blocks, *self._moments)
        self._read = functools.partial(_library().curve_moments, count, *pointers)

    def __call__(self) -> CurveMoments:
        self._read()
        return self._moments


@functools.lru_cache(maxsize=64)
def prior_curve(roads: tuple[Road, ...]) -> CurveMoments:
    records = tire_tuning.priors(roads).records()
    blocks = gaussians.padded(LANES, *records.shape)
    gaussians.store(records, blocks)
    return _CurveReader(blocks, len(records))()


class TireBank(Bank):
    """A multiple-model filter: for each kind of road a steady hypothesis, then a change."""

    lanes = LANES

    def __init__(self, settings: Settings) -> None:
        priors, tuning = (
            tire_tuning.priors(roads_of(settings.vehicle)),
            tire_tuning.packed(settings),
        )
        self._trends = np.zeros((2 * LANES, at.TRENDS))
        (self._trends_pointer,) = call.pointers(self._trends)
        super().__init__(_library(), 2 * LANES, priors, tuning, len(at.STEP_FIELDS))
        self.curve = _CurveReader(self._blocks, 2 * LANES)  # its answer lasts until the next call

    def step(self) -> None:
        self._library.tire_step(self._buffers, self._trends_pointer)

    def expect(self, roads: tuple[Road, ...]) -> None:
        """What the road may turn into from now on."""
        self.priors = tire_tuning.priors(roads)
        self._inputs[1][:] = self.priors.records()

    def restart(self) -> None:
        super().restart()
        self._trends[:] = 0.0
        members = self.members
        members.log_weight[LANES:] = _VACANT_LOG_WEIGHT
        self.members = members
