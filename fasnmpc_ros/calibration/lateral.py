"""The steering's scale, offset and delay, told apart from the tires.

The IMU gives each axle's force, and with the tires' compliance, the angle that the wheels must
have had. Compliance mimics both a longer ratio and a delay, so it is fitted too. Two things set it
apart: its effect grows with the speed, and it makes the lateral acceleration lag the yaw rate.
"""

import math
from typing import NamedTuple

import numpy as np

from fasnmpc_ros.calibration.estimate import Estimate
from fasnmpc_ros.calibration.fitting import Scatter, Values, fit
from fasnmpc_ros.calibration.inverse_car import FittedCar, InverseCar, usual_car
from fasnmpc_ros.calibration.motion import Motion, coarse_width_s, driving, fine_width_s
from fasnmpc_ros.calibration.relation import Relation, relation
from fasnmpc_ros.calibration.series import (
    Rows,
    duration_s,
    later,
    rate,
    rows_with,
    shiftable,
    size_of,
    smooth,
    without_drift,
)
from fasnmpc_ros.calibration.surfaces import slippery_rows
from fasnmpc_ros.model.signals import Array
from fasnmpc_ros.settings.parameters import Settings

_LEAST_S = 4.0
_BANK_S = 4.0
_USUAL_UNDERSTEER = 0.002  # rad per m/s2
_MOST_UNEXPLAINED = 0.3
_MOST_GAIN = 1.5  # beyond which the accelerometer, the gyro or the speed is broken
# What no length of log takes away, because the model is a simple one.
_LEAST_SCALE_STD, _LEAST_OFFSET_STD_RAD, _LEAST_DELAY_STD_S = 0.005, 3e-4, 0.004


class SteeringFit(NamedTuple):
    """Of the steering signal that was fitted, in that signal's unit."""

    scale: Estimate  # per radian at the road wheels
    zero: Estimate  # its value when driving straight
    delay_s: Estimate  # behind the IMU
    accel_gain: Estimate  # measured lateral acceleration per that of speed and yaw rate
    rows: Rows
    needed_rad: Array  # the road-wheel angle that the motion needs, at the rows
    slippery: Rows  # where the tires were clearly softer than on the log's firmest road
    car: FittedCar


def fit_steering(motion: Motion, gyro_bias: Estimate, settings: Settings) -> SteeringFit | None:
    """The speed must be true in scale and aligned with the IMU. The steering may have any unit."""
    first = _first_guess(motion, settings)
    if not first:
        return None
    width_s = fine_width_s(settings)
    steering = smooth(motion.steering, width_s) / first.gain
    smoothed = Motion(
        smooth(motion.accel_x, coarse_width_s(settings)),
        smooth(motion.accel_y, width_s),
        smooth(motion.yaw_rate, width_s),
        driving(smooth(motion.speed, width_s), settings),
        steering,
    )
    rows = rows_with(width_s, shiftable(steering), *(shiftable(s, 0.02) for s in smoothed))
    if duration_s(rows) < _LEAST_S:
        return None
    car = InverseCar(smoothed, rows, settings.vehicle)

    def equations(p: Values) -> list[Array]:
        angle, accel = car.explain(p)
        return [
            later(steering, rows, p["delay_s"]) - p["zero"] - math.exp(p["scale"]) * angle,
            without_drift(smoothed.accel_y[rows] - accel, rows, _BANK_S),
        ]

    priors = {
        "gyro_bias": gyro_bias,
        **usual_car(settings.vehicle.wheelbase_m),
        "scale": Estimate(0.0, 1.0),  # logarithm, beside the first guess
        "delay_s": Estimate(first.delay_s, 0.3),
        "zero": Estimate(0.0, 0.0),
    }
    zero = float(np.median(equations({name: p.value for name, p in priors.items()})[0]))
    priors["zero"] = Estimate(zero, 0.05)
    instruments = _instruments(smoothed._replace(steering=steering - zero), rows, first, settings)
    quick = without_drift(instruments, rows, _BANK_S)
    result = fit(equations, priors, rows, _scatters(smoothed, rows, instruments, quick))
    found, values = result.estimates, result.values
    unexplained = result.unexplained(equations(values)[0], later(steering, rows, values["delay_s"]))
    if not (unexplained < _MOST_UNEXPLAINED and 1 / _MOST_GAIN < values["accel_gain"] < _MOST_GAIN):
        return None
    scale = first.gain * math.exp(values["scale"])
    # Play or noise in the steering stretches the scale, by up to the share that is unexplained.
    spread = found["scale"].widened(_LEAST_SCALE_STD, unexplained).std
    zero, zero_std = found["zero"].widened(_LEAST_OFFSET_STD_RAD)
    return SteeringFit(
        Estimate(scale, abs(scale) * spread),
        Estimate(first.gain * zero, abs(first.gain) * zero_std),
        found["delay_s"].widened(_LEAST_DELAY_STD_S),
        found["accel_gain"],
        rows,
        car.explain(values)[0],
        slippery_rows(lambda p: equations(p)[1], values, quick, rows, settings),
        FittedCar(found, car.hardest_g),
    )


def _usual_angle_per_accel(speed: Array, settings: Settings) -> Array:
    return settings.vehicle.wheelbase_m / speed**2 + _USUAL_UNDERSTEER


def _first_guess(motion: Motion, settings: Settings) -> Relation | None:
    width_s = coarse_width_s(settings)
    speed = driving(smooth(motion.speed, width_s), settings)
    turning = speed * smooth(motion.yaw_rate, width_s)
    if not relation(turning, smooth(motion.accel_y, width_s), width_s):
        return None
    needed = _usual_angle_per_accel(speed, settings) * turning
    return relation(needed, smooth(motion.steering, width_s), width_s)


def _instruments(motion: Motion, rows: Rows, first: Relation, settings: Settings) -> Array:
    """The shapes that the model's terms take, made without the vibrating IMU where possible."""
    speed, forward = motion.speed[rows], motion.accel_x[rows]
    step_s = 2 * fine_width_s(settings)
    ahead, now, before, earlier = (
        later(motion.steering, rows, first.delay_s - n * step_s)
        / _usual_angle_per_accel(speed, settings)
        for n in (-1, 0, 1, 2)
    )
    change = ahead - before
    shapes = now, change, ahead - 2 * now + before, ahead - 3 * now + 3 * before - earlier
    columns = [shape * speed**power for shape in shapes for power in (-2, -1, 0, 1)]
    # Beyond the usual size, a car slides, and its acceleration no longer follows the steering.
    used = np.minimum((now / max(size_of(now), 1e-9)) ** 2, 1.5)
    columns += [s * used**n * speed**power for s in shapes[:2] for n in (1, 3) for power in (0, 1)]
    columns += [now * forward, change * forward, now * speed * rate(motion.accel_x)[rows]]
    return np.column_stack((*columns, np.ones(len(rows)), speed, 1 / speed))


def _scatters(
    motion: Motion, rows: Rows, instruments: Array, quick: Array
) -> tuple[Scatter, Scatter]:
    """The model fits less well in hard turns, while braking, and at large angles."""
    used = np.abs(motion.accel_y[rows]) / max(size_of(motion.accel_y[rows]), 1.0)
    hard = used**2, used**6, np.abs(motion.accel_x[rows]) * used
    slowness = 1 / motion.speed[rows]
    return (
        Scatter(1e-4, (*hard, slowness, (motion.yaw_rate[rows] * slowness) ** 2), instruments),
        Scatter(0.005, hard, quick),
    )
