"""Each row of the table of signatures, and each residual, is needed to name some fault in time."""

import cmath
import functools
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pytest
from trips import SETTINGS, ramp, trip

from fasnmpc_ros import (
    Estimator,
    FaultKind,
    ImuSample,
    PoseSample,
    Sensor,
    SpeedSample,
    SteeringSample,
)
from fasnmpc_ros.estimation.faults import signatures
from fasnmpc_ros.estimation.faults.channels import SENSOR_OF
from fasnmpc_ros.estimation.faults.residuals import RESIDUALS

POSE, SPEED, GYRO, ACCELEROMETER, STEERING = Sensor
FROZEN, ZERO, STEP, DISAGREES, UNDECIDED, _, RESTLESS, _, MOVED, *_ = FaultKind
FROM_S = 4.0


def bend(curvature):
    return ramp((FROM_S, FROM_S + 1.5), (0, curvature))


# Speed and curvature. Whatever happens begins when the sensor fails.
DRIVES = {
    "straight": (lambda t: 10.0, lambda t: 0.0),
    "walk": (lambda t: 1.5, lambda t: 0.0),
    "start": (ramp((FROM_S, FROM_S + 4), (0, 6)), lambda t: 0.0),
    "braking": (ramp((FROM_S + 0.2, FROM_S + 3.7), (14, 2)), lambda t: 0.0),
    "turn-in": (lambda t: 10.0, bend(0.03)),
    "slight turn-in": (lambda t: 10.0, bend(0.006)),
    "bend": (lambda t: 10.0, ramp((0.5, 2), (0, 0.02))),
}


@functools.cache
def drive(name):
    return trip(FROM_S + 7, *DRIVES[name], seed=1)[0]


# Each channel's sample type, its noise, and how it is read and written.
CHANNELS = {
    "position": (
        PoseSample,
        0.02,
        lambda s: complex(s.x_m, s.y_m),
        lambda s, v: s._replace(x_m=v.real, y_m=v.imag),
    ),
    "heading": (PoseSample, 0.002, lambda s: s.yaw_rad, lambda s, v: s._replace(yaw_rad=v)),
    "speed": (SpeedSample, 0.02, lambda s: s.speed, lambda s, v: s._replace(speed=v)),
    "steering": (SteeringSample, 2e-4, lambda s: s.angle, lambda s, v: s._replace(angle=v)),
    "gyro": (ImuSample, 0.002, lambda s: s.gyro[2], lambda s, v: s._replace(gyro=(0.0, 0.0, v))),
    "forward": (
        ImuSample,
        0.05,
        lambda s: s.accel[0],
        lambda s, v: s._replace(accel=(v, *s.accel[1:])),
    ),
    "lateral": (
        ImuSample,
        0.05,
        lambda s: s.accel[1],
        lambda s, v: s._replace(accel=(s.accel[0], v, s.accel[2])),
    ),
    "upward": (
        ImuSample,
        0.0,
        lambda s: s.accel[2],
        lambda s, v: s._replace(accel=(*s.accel[:2], v)),
    ),
}
SENSORS = {"position": POSE, "heading": POSE}
SENSORS |= dict.fromkeys(("forward", "lateral", "upward"), ACCELEROMETER)


# A failure gives the false value from the true one, the last good one, the time and some noise.
def freezes(true, good, t, noise):
    return good


def sticks(true, good, t, noise):
    return good + noise


def zero(true, good, t, noise):
    return 0 * true


def steps(size):
    return lambda true, good, t, noise: true + size


def drifts(rate, most_s=math.inf):
    return lambda true, good, t, noise: true + rate * min(t, most_s)


def hops(true, good, t, noise):
    return true + 1.5j * (int(t / 0.8) % 2 == 0)


class Case(NamedTuple):
    drive: str
    failures: dict[str, Callable]
    sensor: Sensor
    kind: FaultKind
    within_s: float
    lacks: tuple[str, ...] = ()  # of pose, speed and imu
    speed_scale: float = 1.0
    accel_std_mps2: float = 0.1  # as declared


ACCEL = "forward", "lateral"
CASES = {
    "weightless": Case(
        "straight", dict.fromkeys((*ACCEL, "upward"), zero), ACCELEROMETER, ZERO, 0.3
    ),
    "pose hops": Case("straight", {"position": hops}, POSE, RESTLESS, 3.0),
    "pose freezes, alone": Case("walk", {"position": freezes}, POSE, FROZEN, 0.6, ("speed", "imu")),
    "pose sticks, alone": Case(
        "straight", {"position": sticks}, POSE, FROZEN, 1.0, ("speed", "imu")
    ),
    "pose sticks at walking pace": Case("walk", {"position": sticks}, POSE, FROZEN, 1.0, ("imu",)),
    "pose sticks at rest": Case("start", {"position": sticks}, POSE, FROZEN, 2.5, ("speed",)),
    "pose falls behind": Case("straight", {"position": drifts(-3.0)}, POSE, DISAGREES, 1.0),
    "pose slides": Case("bend", {"position": drifts(cmath.rect(1.5, 2.2))}, POSE, DISAGREES, 1.3),
    "pose slides, without an IMU": Case(
        "straight", {"position": drifts(1.5j)}, POSE, DISAGREES, 2.5, ("imu",)
    ),
    "heading drifts": Case("straight", {"heading": drifts(0.12)}, POSE, DISAGREES, 1.3),
    "speed steps": Case("straight", {"speed": steps(3.0)}, SPEED, STEP, 0.7, ("imu",)),
    "speed steps, without a pose": Case(
        "straight", {"speed": steps(3.0)}, SPEED, STEP, 0.7, ("pose",)
    ),
    "speed drifts": Case("straight", {"speed": drifts(2.0)}, SPEED, DISAGREES, 1.5),
    "speed creeps a little": Case(
        "straight", {"speed": drifts(0.3, 2.2)}, SPEED, DISAGREES, 4.9, ("imu",)
    ),
    "speed creeps on a rough road": Case(
        "straight", {"speed": drifts(0.6)}, SPEED, UNDECIDED, 4.9, accel_std_mps2=2.0
    ),
    "speed drifts, without an IMU": Case(
        "straight", {"speed": drifts(0.6, 2.2)}, SPEED, UNDECIDED, 4.5, ("imu",)
    ),
    "speed in km/h": Case("straight", {}, SPEED, DISAGREES, 0.1, ("imu",), speed_scale=3.6),
    "gyro freezes on a straight": Case("straight", {"gyro": freezes}, GYRO, FROZEN, 1.3),
    "gyro steps, without a pose": Case(
        "straight", {"gyro": steps(0.2)}, GYRO, STEP, 0.7, ("pose",)
    ),
    "gyro sticks": Case("slight turn-in", {"gyro": sticks}, GYRO, FROZEN, 1.8),
    "gyro sticks, without a pose": Case("turn-in", {"gyro": sticks}, GYRO, FROZEN, 1.5, ("pose",)),
    "gyro drifts": Case("straight", {"gyro": drifts(0.1)}, GYRO, DISAGREES, 1.8),
    "steering steps": Case("bend", {"steering": steps(0.08)}, STEERING, STEP, 0.7),
    "steering steps, without a gyro": Case(
        "bend", {"steering": steps(0.08)}, STEERING, STEP, 0.8, ("imu",)
    ),
    "steering sticks": Case("turn-in", {"steering": sticks}, STEERING, FROZEN, 1.2),
    "steering sticks, without a pose": Case(
        "turn-in", {"steering": sticks}, STEERING, FROZEN, 1.2, ("pose",)
    ),
    "steering sticks, without a gyro": Case(
        "turn-in", {"steering": sticks}, STEERING, FROZEN, 1.5, ("imu",)
    ),
    "steering drifts quickly": Case(
        "straight", {"steering": drifts(0.3)}, STEERING, DISAGREES, 1.0
    ),
    "steering drifts slowly": Case(
        "straight", {"steering": drifts(0.015)}, STEERING, DISAGREES, 5.0
    ),
    "accelerometer freezes on a straight": Case(
        "straight", dict.fromkeys(ACCEL, freezes), ACCELEROMETER, FROZEN, 1.3
    ),
    "forward steps": Case("straight", {"forward": steps(2.0)}, ACCELEROMETER, STEP, 0.9),
    "forward sticks": Case("braking", {"forward": sticks}, ACCELEROMETER, FROZEN, 3.0),
    "forward drifts": Case("straight", {"forward": drifts(2.0)}, ACCELEROMETER, DISAGREES, 5.0),
    "lateral steps": Case("bend", {"lateral": steps(2.5)}, ACCELEROMETER, STEP, 0.75),
    "lateral steps, without a pose": Case(
        "straight", {"lateral": steps(2.0)}, ACCELEROMETER, STEP, 3.0, ("pose",)
    ),
    "lateral sticks": Case("turn-in", {"lateral": sticks}, ACCELEROMETER, FROZEN, 2.0),
    "whole IMU sticks": Case(
        "turn-in", dict.fromkeys((*ACCEL, "gyro"), sticks), ACCELEROMETER, FROZEN, 3.5
    ),
    "lateral drifts": Case("straight", {"lateral": drifts(2.0)}, ACCELEROMETER, DISAGREES, 5.0),
}


def samples_of(case):
    rng, last_good = np.random.default_rng(2), {}
    lacking = tuple(
        {"pose": PoseSample, "speed": SpeedSample, "imu": ImuSample}[n] for n in case.lacks
    )
    for sample in drive(case.drive):
        if isinstance(sample, SpeedSample):
            sample = sample._replace(speed=case.speed_scale * sample.speed)
        for channel, fails in case.failures.items():
            kind, std, read, write = CHANNELS[channel]
            if isinstance(sample, kind) and sample.stamp_s <= FROM_S:
                last_good[channel] = read(sample)
            elif isinstance(sample, kind):
                noise = std * rng.standard_normal()
                false = fails(read(sample), last_good[channel], sample.stamp_s - FROM_S, noise)
                sample = write(sample, false)
        if not isinstance(sample, lacking):
            yield sample


def named_after_s(case):
    """Infinite unless it is named in time, still is two seconds on, and no sound sensor is."""
    values = {"sensors.accel_std_mps2": case.accel_std_mps2}
    if "imu" in case.lacks:
        values["sensors.imu_source"] = "odom"
    if "speed" in case.lacks:  # with all others, it would wait for the speed
        values["sensors.steering_source"] = "command"
    estimator, named_s = Estimator(SETTINGS.updated(values)), math.inf
    faulty = {SENSORS.get(channel, channel) for channel in case.failures} | {case.sensor}
    for sample in samples_of(case):
        since_s = sample.stamp_s - FROM_S
        if estimator.add(sample) and since_s > 0:
            found = {fault[:2] for fault in estimator.state().faults if fault.kind is not MOVED}
            named = (case.sensor, case.kind) in found
            named_s = min(named_s, since_s) if named else named_s
            if {sensor for sensor, _ in found} - faulty or min(since_s, named_s) > case.within_s:
                return math.inf
            if since_s > named_s + 2:
                return named_s if named else math.inf
    return named_s  # with nothing left that shows the speed, there are no more estimates


@pytest.mark.parametrize("name", CASES)
def test_the_fault_is_named_in_time(name):
    assert named_after_s(CASES[name]) < math.inf


def is_missed(sensors):
    return any(named_after_s(c) == math.inf for c in CASES.values() if c.sensor in sensors)


@pytest.mark.parametrize("index", range(len(signatures.SIGNATURES)))
@pytest.mark.slow
def test_without_any_one_signature_some_fault_is_missed(index, monkeypatch):
    rows = list(signatures.SIGNATURES)
    row = rows.pop(index)
    monkeypatch.setattr(signatures, "SIGNATURES", tuple(rows))
    assert is_missed({SENSOR_OF[row.channel]})


@pytest.mark.parametrize("residual", RESIDUALS, ids=lambda residual: residual.name)
@pytest.mark.slow
def test_without_any_one_residual_some_fault_is_missed(residual, monkeypatch):
    monkeypatch.setitem(vars(residual), "measure", lambda _: None)
    rows = [row for row in signatures.SIGNATURES if residual in (*row.fails, *row.holds)]
    assert is_missed({SENSOR_OF[row.channel] for row in rows})
