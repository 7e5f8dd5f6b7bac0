"""The lateral speed over a whole stretch, as one least-squares problem.

Three things speak of it. The IMU gives its rate, up to the road's bank. The rear axle's force
gives its slip, up to an error that grows toward the limit. A pose gives it directly. With both
ends of a slide known, the IMU bridges what the tire model cannot explain.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from fasnmpc_ros.calibration.hindsight.least_squares import (
    Unknowns,
    differences,
    knots,
    solved,
    whitening,
)
from fasnmpc_ros.calibration.hindsight.signals import STEP_S, STRIDE, Signals, calming_width_s
from fasnmpc_ros.calibration.inverse_car import FittedCar, axle_forces_g, slip_shapes
from fasnmpc_ros.calibration.motion import car_scale
from fasnmpc_ros.calibration.series import smooth
from fasnmpc_ros.model.signals import Array
from fasnmpc_ros.settings.parameters import Settings

# Values that are marked as fitted come from the recordings that docs/results.md lists for tuning.
_ROUNDS = 3
_BANK_KNOT_S = 1.0
_BANK_DRIFT = 0.07  # fitted: m/s2 per root second
_MOST_BANK_MPS2 = 100.0  # only keeps the problem well posed
_IMU_FLOOR = 0.01  # fitted: m/s per root second that integration loses, besides the noise
_IMU_SHARE = 0.01  # fitted: likewise per m/s2, from the body's roll
_SLIP_KNOT_S = 0.16
_SLIP_FLOOR_RAD = 0.002  # fitted: the tire model's error on a straight
_SLIP_SHARE = 0.1  # fitted: and per slip, at a small force
_LIMIT_G = 0.62  # fitted: at this force, that error has doubled
_SLIP_MEMORY_S = 1.0  # fitted: how long it lasts
_SLIP_NOISE_RAD = 0.008  # fitted: its quick part, from the noise of the force
_LEAST_CURVE_STD = 0.1  # the calibration has seen only excerpts, and only their firmest road
_LEAST_GAIN_STD = 0.005
_LEAST_STD_MPS = 0.005
_STRAIGHT_G = 0.05  # physical: below this, tires slip by less than a heading is commonly off
_STRAIGHT_S = 1.0  # statistical: so much of that counts as much as assuming no offset
# An IMU that is not where the axle distances put it may be misplaced, or they may be wrong.
_MISPLACED_IMU_SHARE = 0.8


class Smoothed(NamedTuple):
    lateral_mps: Array
    front_g: Array  # each axle's force across the car, per static load
    rear_g: Array


class _Model(NamedTuple):
    """What the calibrated single-track model makes of the signals."""

    front_g: Array
    rear_g: Array
    rear_slip_rad: Array
    slip_changes_rad: Array  # per standard deviation of each of the curve's parameters
    lateral_mps: Array  # by that slip
    sliding_mps2: Array  # its rate by the IMU, with bias and bank still in it


def smoothed(signals: Signals, car: FittedCar, settings: Settings) -> Smoothed:
    """`settings` has the inertia that `car` was fitted beside."""
    model, scale = _model(signals, car, settings), car_scale(settings)
    count, speed = len(signals.stamp_s), np.abs(signals.speed_mps)
    bank_at, banks = knots(count, round(_BANK_KNOT_S / STEP_S))
    slip_stride = round(_SLIP_KNOT_S * scale / STEP_S)
    slip_at, slips = knots(count, slip_stride)
    unknowns = Unknowns({
        "lateral": np.arange(count, dtype=float), "bank": bank_at, "slip": slip_at,
        "gain": np.full(1, np.inf), "curve": np.full(model.slip_changes_rad.shape[1], np.inf),
    })  # fmt: skip
    same, change = sparse.identity(count), differences(count)
    between = abs(change) / 2

    gain_std = car.estimates["accel_gain"].widened(_LEAST_GAIN_STD).std
    by_gain = gain_std * (between @ signals.accel_mps2)[:, None]
    imu = unknowns.matrix(lateral=change / STEP_S, bank=between @ banks, gain=by_gain)
    imu_weight = between @ (1 / _imu_std_mps2(signals, settings))

    by_curve = speed[:, None] * model.slip_changes_rad
    rear = unknowns.matrix(lateral=same, slip=sparse.diags(speed) @ slips, curve=by_curve)
    gyro_mps = settings.vehicle.cog_to_rear_m * settings.sensors.gyro_std_radps
    rear_weight = 1 / (_LEAST_STD_MPS + 2 * gyro_mps + _SLIP_NOISE_RAD * speed)
    wrong_rad = _SLIP_SHARE * np.abs(model.rear_slip_rad) * (1 + (model.rear_g / _LIMIT_G) ** 6)
    at_knots = np.minimum(slip_at.astype(int), count - 1)
    slip_std_rad = _SLIP_FLOOR_RAD + _slowly(wrong_rad, 0.3 * scale)[at_knots]
    lasting = whitening(len(slip_at), _SLIP_MEMORY_S * scale / STEP_S / slip_stride)
    whitened_slips = unknowns.matrix(slip=lasting @ sparse.diags(1 / slip_std_rad))

    pose, is_posed = unknowns.matrix(lateral=same), np.isfinite(signals.pose_lateral_mps)
    by_pose = _without_heading_offset(signals, model, settings)
    pose_std = _pose_std_mps(by_pose - model.lateral_mps, is_posed, scale)

    priors = sparse.vstack([
        unknowns.matrix(bank=differences(len(bank_at)) / (_BANK_DRIFT * _BANK_KNOT_S**0.5)),
        unknowns.matrix(bank=sparse.identity(len(bank_at)) / _MOST_BANK_MPS2),
        unknowns.matrix(gain=sparse.identity(1)),
        unknowns.matrix(curve=sparse.identity(by_curve.shape[1])),
    ])  # fmt: skip
    slip_weight: Array = np.ones(len(slip_at))
    pose_weight = is_posed / pose_std
    for _ in range(_ROUNDS):
        equations = (
            (imu, between @ model.sliding_mps2, imu_weight),
            (rear, model.lateral_mps, rear_weight),
            (whitened_slips, np.zeros(len(slip_at)), slip_weight),
            (pose, by_pose, pose_weight),
        )
        solution = solved(equations, priors)
        # Cauchy's weights: a slide, or a jump of the pose, then counts for little.
        sigmas = unknowns.part(solution, "slip") / slip_std_rad
        slip_weight = (1 + _slowly(sigmas**2, 0.3 * scale / slip_stride)) ** -0.5
        pose_weight = is_posed / np.hypot(pose_std, (pose @ solution - by_pose) / 3)
    beside_model = unknowns.part(solution, "lateral") - model.lateral_mps
    lateral_mps = model.lateral_mps + _slowly(beside_model, calming_width_s(settings) / 4)
    return Smoothed(lateral_mps, model.front_g, model.rear_g)


def _model(s: Signals, car: FittedCar, settings: Settings) -> _Model:
    p = {name: estimate.value for name, estimate in car.estimates.items()}
    speed, turning = np.abs(s.speed_mps), s.speed_mps * s.yaw_rate_radps
    early = p["skew_s"] * np.gradient(s.accel_mps2, STEP_S)
    by_lever = p["lever_m"] * s.yaw_accel_radps2
    accel = s.accel_mps2 / p["accel_gain"] + early - by_lever
    accel -= np.median(accel - turning)  # the bias, if banks average out
    front_g, rear_g = axle_forces_g(accel, s.yaw_accel_radps2, p["inertia"], settings.vehicle)
    lead_s = p["relaxation_m"] / np.maximum(speed, settings.estimator.min_speed_mps)
    shapes = slip_shapes(rear_g + lead_s * np.gradient(rear_g, STEP_S), car.hardest_g)
    shapes *= np.exp(p["compliance"] - p["transfer"] * s.forward_g)
    slip_rad = np.array([1.0, p["bend"], p["knee"]]) @ shapes
    stds = [car.estimates[n].widened(_LEAST_CURVE_STD).std for n in ("compliance", "bend", "knee")]
    arm_m = settings.vehicle.cog_to_rear_m + (1 - _MISPLACED_IMU_SHARE) * p["lever_m"]
    return _Model(
        front_g,
        rear_g,
        slip_rad,
        np.column_stack((slip_rad, *shapes[1:])) * stds,
        arm_m * s.yaw_rate_radps - speed * np.tan(slip_rad.clip(-1, 1)),
        s.raw_accel_mps2 / p["accel_gain"] + early - turning - _MISPLACED_IMU_SHARE * by_lever,
    )


def _imu_std_mps2(signals: Signals, settings: Settings) -> Array:
    sensors = settings.sensors
    noise = sensors.accel_std_mps2**2 + (signals.speed_mps * sensors.gyro_std_radps) ** 2
    density = noise * STEP_S / STRIDE + _IMU_FLOOR**2 + (_IMU_SHARE * signals.accel_mps2) ** 2
    return np.where(signals.is_recorded, np.sqrt(density / STEP_S), _MOST_BANK_MPS2)


def _without_heading_offset(signals: Signals, model: _Model, settings: Settings) -> Array:
    """The pose's lateral speed. Only a straight tells its heading's offset from the tires' slip."""
    lateral, speed = signals.pose_lateral_mps, signals.speed_mps
    is_fast = speed > settings.estimator.min_speed_mps
    rows = np.flatnonzero(np.isfinite(lateral) & is_fast & (np.abs(model.rear_g) < _STRAIGHT_G))
    if len(rows):
        offset_rad = np.median((lateral - model.lateral_mps)[rows] / speed[rows])
        lateral = lateral - speed * offset_rad / (1 + _STRAIGHT_S / STEP_S / len(rows))
    return np.nan_to_num(lateral)


def _pose_std_mps(lateral_mps: Array, is_posed: NDArray[np.bool_], scale: float) -> float:
    """Of white noise that would scatter as the pose does over a few tenths of a second."""
    if not is_posed.any():
        return 1.0
    width_s = 0.1 * scale
    scatter = (_slowly(lateral_mps, width_s) - _slowly(lateral_mps, 3 * width_s))[is_posed]
    kept = math.sqrt(0.124 * STEP_S / width_s)  # of white noise, by these two Gaussian filters
    return _LEAST_STD_MPS + 1.48 * float(np.median(np.abs(scatter))) / kept


def _slowly(values: Array, width_s: float) -> Array:
    return smooth(values, width_s / STRIDE)
