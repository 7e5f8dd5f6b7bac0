"""The one tuning of the tire filter, for simulated and real cars alike."""

import math
from typing import NamedTuple

import numpy as np

from fasnmpc_ros.estimation import tire_layout as at
from fasnmpc_ros.estimation.gaussians import Gaussians
from fasnmpc_ros.model.signals import Array
from fasnmpc_ros.settings.parameters import Settings


class Drift(NamedTuple):
    """How a state starts and wanders."""

    initial_std: float
    density: float  # noise per root second
    decay_s: float = math.inf
    lowest: float = -math.inf
    highest: float = math.inf
    memory_s: float = math.inf
    held: float = 0.0  # the share of its correction that is withheld in turns


class Road(NamedTuple):
    """One hypothesis. The spreads are relative deviations."""

    probability: float
    peak: float
    peak_spread: float
    stiffness_per_rad: float
    stiffness_spread: float
    steering_gain: tuple[float, float] | None = None  # mean and deviation, if it is grossly wrong


MAX_DELAY_S = 0.4
STEERED_RAD = 0.08
IMU_SHARE = 0.4
STEERING_MARGIN_S = 0.015
ACCEL_NOISE_FACTOR, GYRO_NOISE_FACTOR, VIBRATION_FACTOR = 1.0, 1.0, 2.0
LONGITUDINAL_PEAK_RATIO = 1.3

# The curve starts from ROADS, so its initial deviations here are 0.
STATES = {
    at.LATERAL_SPEED: Drift(0.1, 0.01),
    at.YAW_RATE: Drift(0.2, 0.005),
    at.ACCEL_BIAS: Drift(0.6, 0.003),
    at.BANK: Drift(0.2, 0.1, 20.0),
    at.STEERING_OFFSET: Drift(0.01, 5e-5),
    at.HEADING_OFFSET: Drift(0.005, 2e-5),
    at.FRONT_RESIDUAL: Drift(0.02, 0.0, 0.04),
    at.REAR_RESIDUAL: Drift(0.02, 0.0, 0.04),
    at.SLACK: Drift(0.01, 0.0, 0.3),
    at.STEERING_GAIN: Drift(0.1, 1e-4, lowest=-2.5, highest=4.0, held=0.4),
    at.STEERING_DELAY: Drift(0.06, 1e-3, lowest=-MAX_DELAY_S, highest=MAX_DELAY_S, held=0.4),
    at.SPEED_DELAY: Drift(0.06, 1e-3, lowest=-MAX_DELAY_S, highest=MAX_DELAY_S, held=0.4),
    at.ACCEL_DELAY: Drift(0.005, 0, lowest=-0.2, highest=0.2, held=0.8),
    at.IMU_AHEAD: Drift(0.07, 0, lowest=-0.7, highest=0.7, memory_s=100.0, held=0.3),
    at.ROLL_GAIN: Drift(0.03, 1e-4, lowest=-0.06, highest=0.25, held=0.5),
    at.AGILITY: Drift(0.15, 1e-4, lowest=-0.6, highest=1.0, held=0.3),
    at.FRONT_COMPLIANCE: Drift(0.0, 0.0, lowest=0.03, highest=1.0, memory_s=300.0),
    at.REAR_COMPLIANCE: Drift(0.0, 0.0, lowest=0.03, highest=1.0, memory_s=300.0),
    at.FRONT_SLIPPERINESS: Drift(0.0, 0.0, lowest=0.45, highest=15.0, memory_s=300.0),
    at.REAR_SLIPPERINESS: Drift(0.0, 0.0, lowest=0.45, highest=15.0, memory_s=300.0),
    at.ROUNDNESS: Drift(0.0, 0.0, lowest=0.25, highest=0.6, memory_s=300.0, held=0.8),
}
ROADS = (
    Road(0.46, 1.05, 0.16, 17.0, 0.4),  # dry
    Road(0.1, 0.9, 0.2, 7.0, 0.4),  # dry, on the soft tires of trucks and model cars
    Road(0.16, 0.62, 0.2, 13.0, 0.4),  # wet
    Road(0.14, 0.33, 0.22, 5.5, 0.35),  # snow
    Road(0.06, 0.35, 0.22, 14.0, 0.35),  # slippery, yet stiff
    Road(0.04, 0.17, 0.25, 5.0, 0.4),  # ice
    Road(0.02, 0.9, 0.3, 13.0, 0.4, steering_gain=(-0.6, 0.2)),
    Road(0.02, 0.9, 0.3, 13.0, 0.4, steering_gain=(0.9, 0.5)),
)
# Initial deviations in the hypotheses that doubt the sensors.
DOUBTED_STD = {at.BANK: 0.6, at.STEERING_OFFSET: 0.03, at.STEERING_DELAY: 0.15}
# Sensors change far more seldom than roads do.
DOUBT_SHARE = 0.01
# Front per rear, as a mean and a relative deviation of each axle: cars are built to understeer.
COMPLIANCE_RATIO, COMPLIANCE_SPREAD = 1.2, 0.15
SLIPPERINESS_RATIO, SLIPPERINESS_SPREAD = 1.04, 0.04
ROUNDNESS, ROUNDNESS_STD = 0.4, 0.07

RESIDUAL_STD, RESIDUAL_FLOOR_STD, RESIDUAL_MEMORY_S = 0.015, 0.003, 2.0
OUTLIER_SIGMAS = 4.0
EVIDENCE_SHARE, AIDED_EVIDENCE_SHARE = 0.5, 0.5
RESIDUAL_PER_FRICTION, FREE_BANK_DENSITY = 0.05, 0.1
SLACK_PER_ANGLE, SLACK_PER_RATE_S = 1.0, 0.7
USUAL_SLIP_RAD, SLIP_DENSITY = 0.12, 0.03


def priors() -> Gaussians:
    count = len(ROADS)
    mean, covariance = np.zeros((count, at.SIZE)), np.zeros((count, at.SIZE, at.SIZE))
    for k, road in enumerate(ROADS):
        std = {i: drift.initial_std for i, drift in STATES.items()}
        if road.steering_gain:
            std |= DOUBTED_STD
            mean[k, at.STEERING_GAIN], std[at.STEERING_GAIN] = road.steering_gain
        mean[k, at.ROUNDNESS], std[at.ROUNDNESS] = ROUNDNESS, ROUNDNESS_STD
        covariance[k] = np.diag([std[i] ** 2 for i in range(at.SIZE)])
        axles = slice(at.FRONT_COMPLIANCE, at.REAR_COMPLIANCE + 1)
        mean[k, axles], covariance[k, axles, axles] = _pair(
            1 / road.stiffness_per_rad, road.stiffness_spread, COMPLIANCE_RATIO, COMPLIANCE_SPREAD
        )
        axles = slice(at.FRONT_SLIPPERINESS, at.REAR_SLIPPERINESS + 1)
        mean[k, axles], covariance[k, axles, axles] = _pair(
            1 / road.peak, road.peak_spread, SLIPPERINESS_RATIO, SLIPPERINESS_SPREAD
        )
    residual = np.full((count, 2), RESIDUAL_STD**2)
    return Gaussians(mean, covariance, residual, np.log([road.probability for road in ROADS]))


def packed(settings: Settings) -> Array:
    """The `TireTuning` struct of tire_bank.c."""
    _, density, decay_s, lowest, highest, memory_s, held = np.transpose([STATES[i] for i in range(at.SIZE)])
    shares = [road.probability * (DOUBT_SHARE if road.steering_gain else 1) for road in ROADS]
    return np.concatenate((
        (*settings.vehicle.body, settings.estimator.min_speed_mps / 2), decay_s, density,
        (RESIDUAL_MEMORY_S, RESIDUAL_FLOOR_STD**2, OUTLIER_SIGMAS, 0.0, 0.0),
        lowest, highest, memory_s, held, np.log(shares), [bool(road.steering_gain) for road in ROADS],
        (EVIDENCE_SHARE, AIDED_EVIDENCE_SHARE),
        (RESIDUAL_PER_FRICTION / 9.81, SLACK_PER_ANGLE, SLACK_PER_RATE_S, FREE_BANK_DENSITY),
        (USUAL_SLIP_RAD, SLIP_DENSITY),
    ))  # fmt: skip


def _pair(value: float, spread: float, ratio: float, own_spread: float) -> tuple[Array, Array]:
    """Front and rear: both are on the same road, and each has a spread of its own."""
    mean = value * ratio ** np.array((0.5, -0.5))
    return mean, np.outer(mean, mean) * (spread**2 + own_spread**2 * np.eye(2))
