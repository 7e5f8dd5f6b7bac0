"""A grid filter for the road, from the rear axle alone: it needs a pose and a yaw rate.

Each cell is a stiffness and a peak. The turn sets the force that the rear tires must give, and so
each cell's slip. The pose shows the true one. No steering angle enters, so none can pass for grip.
"""

import functools
import math

import numpy as np

from fasnmpc_ros.estimation.friction import roads as road_kinds
from fasnmpc_ros.estimation.friction.roads import Road
from fasnmpc_ros.estimation.friction.tire_bank import CurveMoments
from fasnmpc_ros.estimation.friction.tire_curve import tire_curve
from fasnmpc_ros.estimation.friction.tire_row import PROBES_RAD, TO_HALF_ROW
from fasnmpc_ros.model.signals import GRAVITY_MPS2, Array

# Physical: from a soft tire on snow to a racing tire, and from ice to a tire that never slides.
_STIFFNESS_PER_RAD, _PEAK = (
    grid.ravel() for grid in np.meshgrid(np.geomspace(2.5, 36.0, 24), np.geomspace(0.12, 2.8, 26))
)
_SHAPE = road_kinds.ROUNDNESS, road_kinds.SOFTENING

_NUDGING_S = 0.7  # fitted: a cell's slip follows the measured one, so that it can come back
# Fitted: by how much the navigation's lateral speed is late, and how long its errors last.
_WITH_IMU_S, _WITHOUT_IMU_S = (0.02, 0.12), (0.1, 0.25)
_LEAST_STD_RAD = 0.0015  # physical: roll steer, and the road's bank
_STD_SHARE = 0.15  # physical: of the slip, for the curve's shape and load transfer
_OFFSET_STD_RAD = 0.005  # physical: of the pose's heading from the car's axis
_OFFSET_DRIFT = 5e-4  # fitted: per root second; it takes up a changing bank too
_UNLISTED = 0.03  # the chance of another kind of road or tire, such as a simulator's linear one
_TAIL_DEGREES = 6.0
_RESIDUAL_VARIANCE = np.full(2, 0.015**2)


class RearAxle:
    def __init__(self, roads: tuple[Road, ...], has_imu: bool) -> None:
        self._pose_lag_s, self._error_lasts_s = _WITH_IMU_S if has_imu else _WITHOUT_IMU_S
        self.expect(roads)
        self._weights = _prior(roads, changing=False)
        self._slip_rad, self._offset_rad = np.zeros((2, len(_PEAK)))
        self._offset_variance = _OFFSET_STD_RAD**2
        self._steady_rad = 0.0
        self._moments: CurveMoments | None = None

    def expect(self, roads: tuple[Road, ...]) -> None:
        """What the road may turn into from now on."""
        self._change = _prior(roads, changing=True)
        self.compliance_ratio = roads[0].compliance_ratio

    @property
    def compliance_rad(self) -> float:
        return 1 / float(self._weights @ _STIFFNESS_PER_RAD)

    @property
    def peak(self) -> float:
        return float(self._weights @ _PEAK)

    def saved(self) -> Array:
        return self._weights

    def restore(self, saved: Array) -> None:
        self._weights, self._moments = saved, None

    def change(self, probability: float) -> None:
        entering = probability * self._change
        weights = (1 - probability) * self._weights + entering
        # On a new road the car has the slip and the heading's offset that it had on the old one.
        for state in self._slip_rad, self._offset_rad:
            state += (state @ self._weights - state) * (entering / weights)
        self.restore(weights)

    def change_to_slippery(self) -> None:
        weights = self._change * (_PEAK < road_kinds.SLIPPERY_BELOW)
        self.restore(weights / weights.sum())

    def add(
        self, span_s: float, speed_mps: float, turning_mps2: float, slip_rad: float, std_rad: float,
        learning: bool,
    ) -> None:  # fmt: skip
        """Means over the span. `slip_rad` is by the pose, and `std_rad` is its noise."""
        cells_rad = self._slip_rad
        # Implicit Euler on each curve's secant, which is stable at any speed.
        size_rad = np.abs(cells_rad) + 1e-6
        secant = tire_curve(size_rad, 1 / _STIFFNESS_PER_RAD, 1 / _PEAK, *_SHAPE) / size_rad
        cells_rad += span_s * turning_mps2 / speed_mps
        cells_rad /= 1 + span_s * GRAVITY_MPS2 / speed_mps * secant
        error_rad = slip_rad - self._offset_rad - cells_rad
        cells_rad += error_rad * (span_s / _NUDGING_S)

        expected_rad = float(cells_rad @ self._weights)
        late_rad = expected_rad - self._steady_rad
        self._steady_rad += late_rad * span_s / (span_s + self._pose_lag_s)
        variance = std_rad**2 + _LEAST_STD_RAD**2 + (_STD_SHARE * expected_rad) ** 2 + late_rad**2
        share = span_s / self._error_lasts_s
        self._offset_variance += _OFFSET_DRIFT**2 * span_s
        variance += share * self._offset_variance
        gain = share * self._offset_variance / variance
        self._offset_rad += gain * error_rad
        self._offset_variance *= 1 - gain
        if learning:
            misfit = 1 + error_rad**2 / (_TAIL_DEGREES * variance)
            weights = self._weights * misfit ** (-share * (_TAIL_DEGREES + 1) / 2) + 1e-30
            self.restore(weights / weights.sum())

    def curve(self, balance: float) -> CurveMoments:
        """`balance` is a factor on the front's compliance."""
        if self._moments is None:
            rows = _rows(round(balance * self.compliance_ratio, 2))
            mean = self._weights @ rows
            away = rows - mean
            covariance = (away.T * self._weights) @ away
            # The front is not seen, and differs from the rear as on any car.
            front = mean * (np.arange(len(mean)) < len(mean) / 2) * road_kinds.SLIPPERINESS_SPREAD
            self._moments = CurveMoments(
                mean, covariance + np.outer(front, front), _RESIDUAL_VARIANCE
            )
        return self._moments


def _prior(roads: tuple[Road, ...], changing: bool) -> Array:
    total = np.full(len(_PEAK), _UNLISTED / len(_PEAK))
    for road in roads:
        rear_per_rad = road.stiffness_per_rad * math.sqrt(road.compliance_ratio)
        squares = (np.log(_STIFFNESS_PER_RAD / rear_per_rad) / road.stiffness_spread) ** 2
        density = np.exp(-(squares + (np.log(_PEAK / road.peak) / road.peak_spread) ** 2) / 2)
        total += density / density.sum() * road.probability * (road.change_share if changing else 1)
    return total / total.sum()


@functools.lru_cache(maxsize=16)
def _rows(compliance_ratio: float) -> Array:
    """For each cell, the row of tire_row.py."""
    compliance_rad, slipperiness = 1 / _STIFFNESS_PER_RAD[:, None], 1 / _PEAK[:, None]
    axles = (compliance_ratio, road_kinds.SLIPPERINESS_RATIO), (1.0, 1.0)
    curves = (
        tire_curve(PROBES_RAD, softer * compliance_rad, weaker * slipperiness, *_SHAPE)
        for softer, weaker in axles
    )
    return np.hstack([curve @ TO_HALF_ROW for curve in curves])
