"""The speed's scale and delay, against the accelerometer or against another speed."""

from typing import NamedTuple

import numpy as np

from fasnmpc_ros.calibration.estimate import Estimate
from fasnmpc_ros.calibration.fitting import Scatter, Values, fit
from fasnmpc_ros.calibration.motion import Motion, coarse_width_s, driving
from fasnmpc_ros.calibration.relation import relation
from fasnmpc_ros.calibration.series import (
    duration_s,
    later,
    rate,
    rows_with,
    shiftable,
    smooth,
    without_drift,
)
from fasnmpc_ros.model.signals import GRAVITY_MPS2, Array
from fasnmpc_ros.settings.parameters import Settings

_SLOPE_S = 5.0
_LEAST_S = 4.0
_MOST_UNEXPLAINED, _MOST_DELAY_S = 0.5, 0.7
_PITCH_GAIN = Estimate(1.015, 0.025)  # a body that pitches makes the accelerometer read too much
_LEAST_DELAY_STD_S, _LEAST_SCALE_STD = 0.004, 0.003
# Wheel slip per g. It makes a wheel lead the car, by a time that grows with the speed.
_SLIP = {True: Estimate(0.04, 0.05), False: Estimate(0.0, 0.012)}


class SpeedFit(NamedTuple):
    scale: Estimate  # measured per true speed
    delay_s: Estimate  # behind the reference


def against_imu(motion: Motion, is_wheel: bool, settings: Settings) -> SpeedFit | None:
    width_s, vehicle = coarse_width_s(settings), settings.vehicle
    accel, speed = smooth(motion.accel_x, width_s), smooth(motion.speed, width_s)
    speeding, moving = rate(speed), driving(speed, settings)
    first = relation(accel + 0 * moving, speeding, width_s)
    if not first or not 0.6 < first.gain < 1.6:
        return None
    slipping = rate(speed * accel) / GRAVITY_MPS2
    turning = smooth(motion.yaw_rate**2, width_s)
    drifting = smooth(motion.yaw_rate * motion.speed * motion.accel_y, width_s) / GRAVITY_MPS2
    rows = rows_with(width_s, moving, slipping, turning, drifting, shiftable(speeding))

    def equations(p: Values) -> list[Array]:
        true = later(speeding, rows, p["delay_s"]) / p["scale"] - p["slip"] * slipping[rows]
        cornering = p["lever_m"] * turning[rows] - p["compliance"] * drifting[rows]
        return [without_drift(accel[rows] + cornering - true, rows, _SLOPE_S)]

    priors = {
        "scale": Estimate(first.gain, 0.2),
        "delay_s": Estimate(first.delay_s, 0.3),
        "slip": _SLIP[is_wheel],
        "lever_m": Estimate(vehicle.cog_to_rear_m, 0.2 * vehicle.wheelbase_m),
        "compliance": Estimate(0.08, 0.08),
    }
    if duration_s(rows) < _LEAST_S:
        return None
    # Both derivatives are noisy. Smoothed once more, the speed's keeps its shape without the noise.
    calm = smooth(np.nan_to_num(speeding), 2 * width_s)
    shapes = [later(shape, rows, first.delay_s) for shape in (calm, rate(calm))]
    columns = *shapes, speed[rows] * shapes[1], shapes[0] ** 2, turning[rows], drifting[rows]
    instruments = without_drift(np.column_stack(columns), rows, _SLOPE_S)
    scatter = Scatter(0.005, (np.abs(accel[rows]), np.abs(drifting[rows])), instruments)
    result = fit(equations, priors, rows, [scatter])
    signal = without_drift(accel[rows], rows, _SLOPE_S)
    unexplained = result.unexplained(equations(result.values)[0], signal)
    if not (unexplained < _MOST_UNEXPLAINED and abs(result.values["delay_s"]) < _MOST_DELAY_S):
        return None
    scale, scale_std = result.estimates["scale"].widened(_PITCH_GAIN.std, unexplained / 2)
    return SpeedFit(
        Estimate(scale * _PITCH_GAIN.value, scale_std),
        result.estimates["delay_s"].widened(_LEAST_DELAY_STD_S),
    )


def against_speed(
    speed_mps: Array, true_mps: Array, is_wheel: bool, settings: Settings
) -> SpeedFit | None:
    width_s = coarse_width_s(settings)
    speed, true = smooth(speed_mps, width_s), smooth(true_mps, width_s)
    # The reference's noise must not pass for a change of speed.
    slipping = true * rate(smooth(true, width_s)) / GRAVITY_MPS2
    rows = rows_with(width_s, driving(true, settings), slipping, shiftable(speed))
    if duration_s(rows) < _LEAST_S:
        return None
    first = relation(rate(true), rate(speed), width_s)

    def equations(p: Values) -> list[Array]:
        expected = p["scale"] * (true[rows] + p["slip"] * slipping[rows])
        return [later(speed, rows, p["delay_s"] if first else 0.0) - expected]

    level = float(np.median(speed[rows] / true[rows]))
    if not level > 0:
        return None
    priors = {
        "scale": Estimate(level, 0.2 * level),
        "delay_s": Estimate(first.delay_s if first else 0.0, 0.3),
        "slip": _SLIP[is_wheel],
    }
    result = fit(equations, priors, rows, [Scatter(0.002, (np.abs(slipping[rows]),))])
    return SpeedFit(
        result.estimates["scale"].widened(_LEAST_SCALE_STD * level),
        result.estimates["delay_s"].widened(_LEAST_DELAY_STD_S),
    )
