"""Sensor data of a car whose true motion is known."""

import functools
import math

import numpy as np
from scipy.integrate import solve_ivp

from fasnmpc_ros import ImuSample, SpeedSample, SteeringSample
from fasnmpc_ros.model.tires import SURFACE_TIRES, lateral_curves

MASS, INERTIA, FRONT, REAR, G = 2100.0, 3900.0, 1.3, 1.5, 9.81


def weave(t):
    return 0.03 * np.sin(1.6 * t) * (0.75 + 0.25 * np.sin(0.5 * t))


@functools.cache
def motion(surface="dry", seconds=20, steering=weave, speed=18.0, bank_rad=0.0):
    """Written apart from the product's equations. Rows: t, steering, vy, yaw rate, ax, ay."""

    def forces(t, vy, r):
        delta = steering(t)
        slips = np.array(
            [delta - math.atan((vy + FRONT * r) / speed), -math.atan((vy - REAR * r) / speed)]
        )
        mu = lateral_curves(slips, SURFACE_TIRES[surface]).diagonal()
        return mu * MASS * G * np.array([REAR * math.cos(delta), FRONT]) / (FRONT + REAR)

    def rates(t, z):
        front, rear = forces(t, *z)
        pull = G * math.sin(bank_rad) * np.clip((t - 8) / 2, 0, 1)
        return (front + rear) / MASS - speed * z[1] - pull, (FRONT * front - REAR * rear) / INERTIA

    t = np.arange(0, seconds, 0.01)
    vy, r = solve_ivp(rates, (0, seconds), (0, 0), t_eval=t, max_step=0.05, rtol=1e-6).y
    ay = np.array([forces(*row).sum() / MASS for row in zip(t, vy, r, strict=True)])
    return np.array([t, [steering(x) for x in t], vy, r, -vy * r, ay])


def samples(rows, speed=18.0, seed=0, start_s=0.0, accel_std=0.1):
    rng = np.random.default_rng(seed)
    noise = rng.normal(size=(rows.shape[1], 3)) * (accel_std, accel_std, 0.005)
    out = []
    for (t, delta, _, r, ax, ay), (nx, ny, nr) in zip(rows.T.tolist(), noise.tolist(), strict=True):
        t += start_s
        imu = ImuSample(t, (ax + nx, ay + ny, G), (0.0, 0.0, r + nr))
        out += [SteeringSample(t, delta), SpeedSample(t, speed), imu]
    return out


def sideslip_rmse_deg(estimator, stream, rows, speed=18.0, after_s=6.0):
    estimates = np.array(
        [((s := estimator.state()).stamp_s, s.sideslip_rad) for x in stream if estimator.add(x)]
    )
    t, sideslip = estimates[estimates[:, 0] > after_s].T
    return math.degrees(
        np.sqrt(np.mean((sideslip - np.interp(t, rows[0], np.arctan(rows[2] / speed))) ** 2))
    )


def changed(stream, kind, change):
    return [change(s) if isinstance(s, kind) else s for s in stream]
