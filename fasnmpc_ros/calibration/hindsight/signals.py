"""A stretch of the log as the smoother takes it: in SI units, lined up, and without gaps."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from fasnmpc_ros.calibration import series
from fasnmpc_ros.calibration.excerpts import Excerpt
from fasnmpc_ros.calibration.motion import Raw, aligned_motion, car_scale
from fasnmpc_ros.calibration.series import Grid, rate, smooth
from fasnmpc_ros.model.signals import GRAVITY_MPS2, Array
from fasnmpc_ros.settings.parameters import Settings

STRIDE = 2
STEP_S = STRIDE * series.STEP_S
_FINEST_S = 0.02  # physical: on a full-size car, nothing that is quicker moves the tires
_FORCE_NOISE_MPS2 = 0.2  # fitted: what smoothing may leave of the accelerometer's vibration
_WIDEST_S = 0.5
_STANDING_MPS = 0.05
_FASTEST_BACKWARD_MPS = 5.0  # physical


class Signals(NamedTuple):
    stamp_s: Array
    is_recorded: NDArray[np.bool_]  # elsewhere the values only bridge a gap
    speed_mps: Array
    yaw_rate_radps: Array
    yaw_accel_radps2: Array
    steering_rad: Array
    forward_g: Array
    accel_mps2: Array  # lateral, without vibration
    raw_accel_mps2: Array
    pose_lateral_mps: Array  # at the centre of gravity; NaN without a pose


def read_signals(excerpt: Excerpt, settings: Settings) -> Signals | None:
    """None if a signal is missing throughout."""
    raw = Raw(Grid([excerpt]), settings)
    motion, scale = aligned_motion(raw, settings), car_scale(settings)
    is_recorded = np.all(np.isfinite(motion[1:]), axis=0) & np.isfinite(raw.grid.stamp_s)
    if is_recorded.sum() < 10 * STRIDE:
        return None
    accel_x, accel_y, yaw_rate, speed, steering = map(_bridged, motion)
    fine_s = _FINEST_S * scale
    speed = smooth(_signed(speed, yaw_rate * steering), 2 * fine_s)
    pose_lateral = np.full(len(speed), np.nan)
    if raw.pose:
        speed = _by_pose(speed, raw.pose.speed_mps, scale)
        if settings.estimator.sideslip_from_pose:
            pose_lateral = raw.pose.lateral_mps + settings.vehicle.base_link_to_cog_m * yaw_rate
    turning = speed * smooth(yaw_rate, fine_s)
    # What the turning does not explain is slow, so it bears the smoothing that vibration needs.
    calm = turning + smooth(accel_y - turning, calming_width_s(settings))
    columns: tuple[Any, ...] = (
        raw.grid.stamp_s,
        is_recorded,
        speed,
        smooth(yaw_rate, fine_s / 2),
        rate(smooth(yaw_rate, 1.5 * fine_s)),
        smooth(steering, fine_s / 2),
        smooth(accel_x, 3 * fine_s) / GRAVITY_MPS2,
        calm,
        smooth(accel_y, fine_s / 2),
        smooth(pose_lateral, fine_s / 2),
    )
    first, last = np.flatnonzero(is_recorded)[[0, -1]]
    return Signals(*(column[first : last + 1 : STRIDE] for column in columns))


def calming_width_s(settings: Settings) -> float:
    """Of the Gaussian filter that takes the vibration off the accelerometer."""
    variance_share = (_FORCE_NOISE_MPS2 / settings.sensors.accel_std_mps2) ** 2
    width_s, scale = series.STEP_S / (2 * math.sqrt(math.pi) * variance_share), car_scale(settings)
    return min(max(width_s, _FINEST_S * scale), _WIDEST_S * scale)


def _bridged(values: Array) -> Array:
    known = np.flatnonzero(np.isfinite(values))
    if not len(known):
        return np.zeros(len(values))
    return np.interp(np.arange(len(values)), known, values[known])


def _signed(speed: Array, turning_with_steering: Array) -> Array:
    """A speed may lack its sign. A car that backs turns against its steering."""
    if speed.min() < -5 * _STANDING_MPS:
        return speed
    moves, count = ndimage.label(speed > _STANDING_MPS)
    agreement = np.bincount(moves, turning_with_steering, count + 1)
    clarity = np.bincount(moves, np.abs(turning_with_steering), count + 1)
    is_fast = np.bincount(moves, speed > _FASTEST_BACKWARD_MPS, count + 1) > 0
    is_backward = (agreement < -0.8 * clarity) & ~is_fast
    return np.where(is_backward[moves] & (moves > 0), -speed, speed)


def _by_pose(speed: Array, pose_mps: Array, scale: float) -> Array:
    """The wheels give the quick changes, and the pose takes off their slip and scale."""
    error = pose_mps - speed
    is_known = np.abs(error) < 1.0 + np.abs(speed)  # else the pose has jumped
    weight = smooth(is_known.astype(float), 0.3 * scale)
    return speed + smooth(np.where(is_known, error, 0.0), 0.3 * scale) / np.maximum(weight, 0.5)
