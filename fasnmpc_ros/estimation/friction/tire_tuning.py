"""The one tuning of the tire filter, for simulated and real cars alike."""

import math
from typing import NamedTuple

import numpy as np

from fasnmpc_ros.estimation.friction import roads
from fasnmpc_ros.estimation.friction import tire_layout as at
from fasnmpc_ros.estimation.friction.gaussians import Gaussians
from fasnmpc_ros.estimation.friction.roads import Road, roads_of
from fasnmpc_ros.model.signals import Array
from fasnmpc_ros.settings.parameters import Settings


class Drift(NamedTuple):
    """How a state of the motion, or a quick error, starts and wanders."""

    initial_std: float
    density: float  # noise per root second
    decay_s: float = math.inf


class Learned(NamedTuple):
    """A property of the sensors, the car or the road."""

    initial_std: float
    lowest: float
    highest: float
    # The share of each correction that is withheld. It keeps a state that the data barely show
    # from being pinned down by the first error of the linearisation.
    held: float = 0.0
    density: float = 0.0
    memory_s: float = math.inf  # of turning, over which it fades toward its prior
    unaided_memory_s: float = math.inf  # takes its place without a pose, if it is shorter


# The usual errors of a single-track model, as friction: the residuals per friction used, and the
# slack per steering angle and rate.
RESIDUAL_PER_FRICTION, SLACK_PER_RAD, SLACK_PER_RADPS, SLACK_S = 0.05, 1.0, 0.7, 0.3
# How drive and brakes share out between the axles is unknown: slack per g of each direction.
SLACK_PER_COMBINED = 0.25
RESIDUAL_STD, RESIDUAL_FLOOR_STD, RESIDUAL_MEMORY_S = 0.015, 0.003, 2.0
OUTLIER_SIGMAS = 4.0
MAX_DELAY_S = 0.4
FREE_BANK_DENSITY = 0.1
USUAL_SLIP_RAD, SLIP_DENSITY = 0.12, 0.03

DRIFTS = {
    at.LATERAL_SPEED: Drift(0.1, 0.01),
    at.YAW_RATE: Drift(0.2, 0.003),
    at.ACCEL_BIAS: Drift(0.6, 0.003),
    at.BANK: Drift(0.2, 0.1, 20.0),
    at.STEERING_OFFSET: Drift(0.01, 5e-5),
    at.HEADING_OFFSET: Drift(0.005, 2e-5),
    at.FRONT_RESIDUAL: Drift(0.02, 0.0, 0.04),
    at.REAR_RESIDUAL: Drift(0.02, 0.0, 0.04),
    at.SLACK: Drift(0.01, 0.0, SLACK_S),
}
_DELAY = Learned(0.06, -MAX_DELAY_S, MAX_DELAY_S, held=0.4, density=1e-3)
# The curve starts from the roads, so its initial deviations here are 0.
_COMPLIANCE = Learned(0.0, 0.03, 1.0, memory_s=300.0)
_SLIPPERINESS = Learned(0.0, 0.45, 15.0, memory_s=300.0)
# Without a pose the model's error is not learned. On a car that fits better than assumed, the
# gyro's noise then keeps favouring a stiff, sluggish car with a wrong steering, and at one speed
# nothing contradicts that. So those states fade then, and the road with a long ratio pays a toll.
LEARNED = {
    at.STEERING_GAIN: Learned(0.1, -2.5, 4.0, held=0.4, density=1e-4, unaided_memory_s=300.0),
    at.STEERING_DELAY: _DELAY._replace(unaided_memory_s=150.0),
    at.SPEED_DELAY: _DELAY,
    at.ACCEL_DELAY: Learned(0.005, -0.2, 0.2, held=0.8),
    at.IMU_AHEAD: Learned(0.07, -0.7, 0.7, held=0.3, memory_s=100.0),
    at.ROLL_GAIN: Learned(0.03, -0.06, 0.25, held=0.5, density=1e-4),
    at.AGILITY: Learned(0.15, -0.6, 1.0, held=0.3, density=1e-4, unaided_memory_s=100.0),
    at.PITCHING: Learned(0.3, -0.5, 1.2, held=0.3),
    at.FRONT_COMPLIANCE: _COMPLIANCE,
    at.REAR_COMPLIANCE: _COMPLIANCE,
    at.FRONT_SLIPPERINESS: _SLIPPERINESS,
    at.REAR_SLIPPERINESS: _SLIPPERINESS,
    at.ROUNDNESS: Learned(0.07, 0.25, 0.6, held=0.8, memory_s=300.0),
    at.SOFTENING: Learned(0.17, -0.05, 0.45, held=0.5, memory_s=300.0),
}
# Initial deviations in the hypotheses that doubt the sensors.
_DOUBTED_STD = {at.BANK: 0.6, at.STEERING_OFFSET: 0.03, at.STEERING_DELAY: 0.15}


def priors(kinds: tuple[Road, ...]) -> Gaussians:
    count = len(kinds)
    mean, covariance = np.zeros((count, at.SIZE)), np.zeros((count, at.SIZE, at.SIZE))
    mean[:, at.ROUNDNESS] = roads.ROUNDNESS
    mean[:, at.SOFTENING] = roads.SOFTENING
    for k, road in enumerate(kinds):
        std = {i: drift.initial_std for i, drift in DRIFTS.items()}
        std |= {i: learned.initial_std for i, learned in LEARNED.items()}
        if road.steering_gain:
            std |= _DOUBTED_STD
            mean[k, at.STEERING_GAIN], std[at.STEERING_GAIN] = road.steering_gain
        covariance[k] = np.diag([std[i] ** 2 for i in range(at.SIZE)])
        axles = slice(at.FRONT_COMPLIANCE, at.REAR_COMPLIANCE + 1)
        mean[k, axles], covariance[k, axles, axles] = _pair(
            1 / road.stiffness_per_rad,
            road.stiffness_spread,
            road.compliance_ratio,
            road.axle_spread,
        )
        axles = slice(at.FRONT_SLIPPERINESS, at.REAR_SLIPPERINESS + 1)
        mean[k, axles], covariance[k, axles, axles] = _pair(
            1 / road.peak, road.peak_spread, roads.SLIPPERINESS_RATIO, roads.SLIPPERINESS_SPREAD
        )
    residual = np.full((count, 2), RESIDUAL_STD**2)
    return Gaussians(mean, covariance, residual, np.log([road.probability for road in kinds]))


def packed(settings: Settings) -> Array:
    """The `TireTuning` struct of tire_bank.c."""
    kinds = roads_of(settings.vehicle)
    drifts = [DRIFTS.get(i) or Drift(0.0, LEARNED[i].density) for i in range(at.SIZE)]
    learned = [LEARNED.get(i, Learned(0.0, -math.inf, math.inf)) for i in range(at.SIZE)]
    _, density, decay_s = np.transpose(drifts)
    _, lowest, highest, held, _, memory_s, unaided_memory_s = np.transpose(learned)
    unaided_memory_s = np.minimum(memory_s, unaided_memory_s)
    doubting = [road.steering_gain is not None for road in kinds]
    tolls_hz = [road.unaided_toll_hz for road in kinds]
    shares = [road.probability * road.change_share for road in kinds]
    return np.concatenate((
        (*settings.vehicle.body, settings.estimator.min_speed_mps / 2), decay_s, density,
        (RESIDUAL_MEMORY_S, RESIDUAL_FLOOR_STD**2, OUTLIER_SIGMAS, 0.0, 0.0),
        lowest, highest, memory_s, unaided_memory_s, held, np.log(shares), doubting, tolls_hz,
        (FREE_BANK_DENSITY, USUAL_SLIP_RAD, SLIP_DENSITY),
    ))  # fmt: skip


def _pair(value: float, spread: float, ratio: float, own_spread: float) -> tuple[Array, Array]:
    """Front and rear: both are on the same road, and each has a spread of its own."""
    mean = value * ratio ** np.array((0.5, -0.5))
    return mean, np.outer(mean, mean) * (spread**2 + own_spread**2 * np.eye(2))
