"""Sensor streams of a simple car whose motion is known exactly, and faults to put into them."""

import cmath
import math

import numpy as np

from fasnmpc_ros import (
    Estimator,
    ImuSample,
    PoseSample,
    Settings,
    SpeedSample,
    SteeringSample,
)

G, WHEELBASE_M = 9.81, 2.8
# The rear axle rolls without slip, and the pose describes it.
SETTINGS = Settings().updated({"vehicle.base_link_to_cog_m": 1.5})


def trip(seconds, speed, curvature=lambda t: 0.0, slope=lambda t: 0.0, seed=0, posed=True):
    """Samples, and the true (position, speed, yaw rate, steering) of the centre at each 10 ms."""
    rng, rear, yaw, stream, truth = np.random.default_rng(seed), 0j, 0.0, [], []
    for k in range(round(100 * seconds)):
        t = k / 100
        v, r = speed(t), speed(t) * curvature(t)
        v_dot = (speed(t + 0.005) - speed(t - 0.005)) / 0.01
        r_dot = (speed(t + 0.005) * curvature(t + 0.005) - r) / 0.005
        steering = math.atan(WHEELBASE_M * curvature(t))
        ax, ay = v_dot - 1.5 * r * r + G * math.sin(math.atan(slope(t))), v * r + 1.5 * r_dot
        n = rng.standard_normal(8).tolist()
        stream.append(SteeringSample(t, steering + 2e-4 * n[0]))
        stream.append(SpeedSample(t, v + 0.02 * n[1] * (v != 0)))
        if posed and k % 5 == 0:
            seen = rear + 0.02 * complex(n[2], n[3])
            stream.append(PoseSample(t, seen.real, seen.imag, yaw + 0.002 * n[4]))
        accel = ax + 0.05 * n[5], ay + 0.05 * n[6], G
        stream.append(ImuSample(t, accel, (0.0, 0.0, r + 0.002 * n[7])))
        truth.append((rear + cmath.rect(1.5, yaw), v, r, steering))
        turn = 0.01 * speed(t + 0.005) * curvature(t + 0.005)
        rear += cmath.rect(0.01 * speed(t + 0.005), yaw + turn / 2)
        yaw += turn
    return stream, truth


def ramp(times, values):
    return lambda t: float(np.interp(t, times, values))


def spoiled(stream, kind, change, from_s, to_s=math.inf):
    """change(sample, last good sample) replaces each sample of that kind for a while."""
    good = [s for s in stream if isinstance(s, kind) and s.stamp_s <= from_s][-1]
    return [
        change(s, good) if isinstance(s, kind) and from_s < s.stamp_s < to_s else s for s in stream
    ]


def states(stream, estimator=None):
    estimator = estimator or Estimator(SETTINGS)
    return [estimator.state() for sample in stream if estimator.add(sample)]
