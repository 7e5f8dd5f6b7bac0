"""The sensors' noise while the car moves, from how far samples lie off their neighbours' curve."""

import math

import numpy as np

from fasnmpc_ros.calibration.excerpts import Excerpt
from fasnmpc_ros.calibration.findings import Finding, rounded
from fasnmpc_ros.calibration.motion import Raw, axle_mean, car_scale, mounting, rolling_mps
from fasnmpc_ros.files.units import UNITS
from fasnmpc_ros.model.signals import Array, ImuSample, PoseSample, SpeedSample, WheelSample
from fasnmpc_ros.settings.parameters import SPECS, Settings

_REACHES_S = 0.0, 0.03, 0.09  # of the neighbours, on a full-size car
_LEAST_SAMPLES = 100
_KEPT_SHARE, _KEPT_VARIANCE = 0.98, 0.8735  # of a Gaussian, once its largest values are cut
_WHITE = 1.25
_PARTS = 4
_DRIVE = "Drive for a minute at your usual speeds."
_NOT_WHITE = "This is not plain noise: the signal is smoothed, stepped or very lively."
_ONLY_RAISED = "It is only ever raised, since slow errors do not show as scatter."

# For each excerpt: stamps, and values in SI units.
_Series = list[tuple[Array, Array]]


def noise_findings(raw: Raw, given: Settings, settings: Settings) -> list[Finding]:
    """`settings` holds the calibrated units and mounting."""
    signals: dict[str, _Series] = {}
    for excerpt in raw.grid.excerpts:
        found = _signals(excerpt, raw.speed_source, settings)
        speed = found.get("sensors.speed_std_mps")
        for name, (stamp_s, values) in found.items():
            moving = np.abs(np.interp(stamp_s, *speed)) > rolling_mps(settings) if speed else False
            signals.setdefault(name, []).append((stamp_s, np.where(moving, values, np.nan)))
    return [_finding(name, series, given) for name, series in signals.items()]


def _signals(excerpt: Excerpt, source: str, settings: Settings) -> dict[str, tuple[Array, Array]]:
    sensors, imu = settings.sensors, excerpt[ImuSample]
    _, left, up = mounting(sensors.imu_rpy_deg)
    accel = UNITS["acceleration"][sensors.accel_unit] * imu[:, 1:4] @ left
    found = {
        "sensors.accel_std_mps2": (imu[:, 0], accel),
        "sensors.gyro_std_radps": (imu[:, 0], UNITS["rate"][sensors.gyro_unit] * imu[:, 4:] @ up),
    }
    wheels, speed, pose = (excerpt.get(kind) for kind in (WheelSample, SpeedSample, PoseSample))
    if source == "wheels" and wheels is not None:
        rim_mps = settings.vehicle.wheel_radius_m * axle_mean(wheels[:, 1], wheels[:, 2])
        found["sensors.speed_std_mps"] = wheels[:, 0], rim_mps
    elif source == "velocity" and speed is not None:
        unit = UNITS["speed"][sensors.speed_unit]
        found["sensors.speed_std_mps"] = speed[:, 0], unit * speed[:, 1]
    elif source == "odom" and pose is not None:
        found["sensors.speed_std_mps"] = pose[:, 0], pose[:, 6]
    if pose is not None and not np.any(pose[:, 4] > 0):
        pose = pose[np.isfinite(pose[:, 3])]
        found["sensors.position_std_m"] = pose[:, 0], (pose[:, 1] + pose[:, 2]) / math.sqrt(2)
        found["sensors.heading_std_rad"] = pose[:, 0], np.unwrap(pose[:, 3])
    return found


def _finding(name: str, series: _Series, given: Settings) -> Finding:
    before, spec = given.values()[name], SPECS[name]
    narrow, wide, widest = (
        np.concatenate([_off_curve(*piece, reach_s * car_scale(given)) for piece in series])
        for reach_s in _REACHES_S
    )
    if min(len(narrow), len(wide), len(widest)) < _LEAST_SAMPLES:
        return Finding(name, before, advice=_DRIVE)
    # Neighbours of a filtered or repeated signal share their noise. Farther ones share less.
    sizes = [_std(misses) for misses in (narrow, wide, widest)]
    is_white = max(sizes) < _WHITE * min(sizes)
    is_slow = name in ("sensors.position_std_m", "sensors.heading_std_rad")
    misses = narrow if is_slow or _std(narrow) > _std(wide) else wide
    value = rounded(min(_std(misses), spec.high or math.inf))
    parts = [_std(part) for part in np.array_split(misses, _PARTS)]
    std = math.hypot(np.std(parts, ddof=1) / math.sqrt(_PARTS), value / math.sqrt(len(misses)))
    if value > before or (is_white and not is_slow and value > (spec.low or 0.0)):
        return Finding(
            name,
            before,
            value,
            std,
            True,
            remark="Scatter while moving, averaged to about 100 Hz if it is faster.",
        )
    remark = _ONLY_RAISED if is_slow else f"{_NOT_WHITE} {_ONLY_RAISED}"
    return Finding(name, before, value, std, remark=remark)


def _off_curve(stamp_s: Array, values: Array, reach_s: float) -> Array:
    """Each sample less the cubic through four others, scaled to the size of white noise."""
    if len(stamp_s) < _LEAST_SAMPLES / 10:
        return np.zeros(0)
    step = max(round(reach_s * len(stamp_s) / np.ptp(stamp_s)), 2) if reach_s else 1
    middle = np.arange(2 * step, len(stamp_s) - 2 * step)
    others = [middle + step * n for n in (-2, -1, 1, 2)]
    apart_s = [stamp_s[other] - stamp_s[middle] for other in others]
    weights = [np.prod([b / (b - a) for b in apart_s if b is not a], axis=0) for a in apart_s]
    curve = sum(weight * values[other] for weight, other in zip(weights, others, strict=True))
    misses = (values[middle] - curve) / np.sqrt(1 + np.sum(np.square(weights), axis=0))
    return misses[np.isfinite(misses)]


def _std(misses: Array) -> float:
    squares = np.sort(misses**2)[: round(_KEPT_SHARE * len(misses))]
    return math.sqrt(squares.mean() / _KEPT_VARIANCE)
