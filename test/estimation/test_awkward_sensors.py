"""Sound sensors that come in bursts, late, or with more noise than declared."""

import math

import numpy as np
import pytest
from recordings import changed
from trips import SETTINGS, ramp, trip

from fasnmpc_ros import (
    Estimator,
    ImuSample,
    PoseSample,
    SensorState,
    SpeedSample,
    SteeringSample,
)
from fasnmpc_ros.model.signals import VX, YAW

SETS = {
    "all": {},
    "no steering": {"sensors.steering_source": "command"},
    "no IMU": {"sensors.imu_source": "odom"},
}
each_set = pytest.mark.parametrize("values", SETS.values(), ids=SETS)


def bends(seed):
    speed = ramp((0, 5, 9, 12), (10, 10, 0, 0))
    return trip(12, speed, ramp((1, 2, 4, 6), (0, 0.02, 0.02, -0.03)), seed=seed)


def run(stream, truth, values):
    """The largest errors of position and speed after 2 s, and all that was complained of."""
    estimator, errors, complaints = Estimator(SETTINGS.updated(values)), [], set()
    times_s = 0.01 * np.arange(len(truth))
    places, speeds, *_ = (np.array(column) for column in zip(*truth, strict=True))
    for sample in stream:
        if estimator.add(sample) and (state := estimator.state()).stamp_s > 2:
            place, speed = (np.interp(state.stamp_s, times_s, true) for true in (places, speeds))
            errors.append((abs(complex(*state.mean[:2]) - place), abs(state.mean[VX] - speed)))
            complaints |= {fault.text for fault in state.faults}
            assert state.input_age_s < 0.3
    return *np.max(errors, axis=0), complaints


def in_bursts(stream, kinds, period_s):
    """They queue up, and get their stamps as they are read, 0.1 ms apart."""
    queue, due_s = [], period_s
    for sample in stream:
        if sample.stamp_s > due_s + 1e-9:
            yield from (
                s._replace(stamp_s=due_s - 1e-4 * (len(queue) - k)) for k, s in enumerate(queue)
            )
            queue, due_s = [], due_s + period_s
        if isinstance(sample, kinds):
            queue.append(sample)
        else:
            yield sample


@each_set
@pytest.mark.parametrize(
    "kinds", [(SteeringSample, SpeedSample), (SteeringSample, SpeedSample, ImuSample)]
)
@pytest.mark.parametrize("period_s", [0.04, 0.1])
def test_bursts(values, kinds, period_s):
    stream, truth = bends(0)
    miss_m, miss_mps, complaints = run(in_bursts(stream, kinds, period_s), truth, values)
    assert (miss_m < 0.15, miss_mps < 0.35, complaints) == (True, True, set())


@each_set
@pytest.mark.parametrize("late_s", [0.35, 0.5])
def test_a_pose_as_old_as_the_manual_allows(values, late_s):
    stream, truth = bends(1)
    stream = sorted(stream, key=lambda s: round(s.stamp_s + late_s * isinstance(s, PoseSample), 4))
    stream = [s for s in stream if s.stamp_s < 11 - late_s * isinstance(s, PoseSample)]
    miss_m, miss_mps, complaints = run(stream, truth, values)
    assert (miss_m < 0.3, miss_mps < 0.25, complaints) == (True, True, set())


@each_set
@pytest.mark.parametrize("seed", range(2))
def test_noise_that_nobody_declared(values, seed):
    stream, truth = bends(seed)
    noise = np.random.default_rng(seed).normal
    stream = changed(stream, SpeedSample, lambda s: s._replace(speed=s.speed + noise(0, 0.25)))
    stream = changed(
        stream, PoseSample, lambda s: s._replace(x_m=noise(s.x_m, 0.3), y_m=noise(s.y_m, 0.3))
    )
    stream = changed(
        stream, ImuSample, lambda s: s._replace(gyro=(0.0, 0.0, noise(s.gyro[2], 0.02)))
    )
    miss_m, miss_mps, complaints = run(stream, truth, values)
    assert (miss_m < 0.4, miss_mps < 0.5, complaints) == (True, True, set())


@each_set
def test_gnss_that_says_it_has_no_heading_at_rest_leaves_the_heading_alone(values):
    stream, _ = bends(2)
    rng, estimator, headings_rad = np.random.default_rng(0), Estimator(SETTINGS.updated(values)), []
    for sample in stream:
        if isinstance(sample, PoseSample) and sample.stamp_s > 8.8:
            sample = sample._replace(yaw_rad=rng.uniform(-math.pi, math.pi), yaw_std_rad=2.0)
        if estimator.add(sample) and sample.stamp_s > 8.7:
            headings_rad.append(estimator.state().mean[YAW])
            assert estimator.state().sensor_faults == ""
    assert np.ptp(headings_rad) < 0.02


def test_poses_of_two_sources_are_weighed_by_their_covariances():
    stream, truth = bends(3)
    noise, mixed = np.random.default_rng(0).normal, []
    for sample in stream:
        mixed.append(sample)
        if isinstance(sample, PoseSample) and round(100 * sample.stamp_s) % 100 == 0:
            x_m, y_m = noise((sample.x_m, sample.y_m)).tolist()
            mixed.append(PoseSample(sample.stamp_s + 0.001, x_m, y_m, sample.yaw_rad, 1.0, 0.05))
    miss_m, _, complaints = run(mixed, truth, {})
    assert (miss_m < 0.1, complaints) == (True, set())


def test_health_follows_a_fault_from_suspect_to_healthy():
    stream, _ = trip(8, lambda t: 10.0)
    estimator, states = Estimator(SETTINGS), []
    for sample in stream:
        if isinstance(sample, SpeedSample) and 3 < sample.stamp_s < 5:
            sample = sample._replace(speed=sample.speed + 4)
        if estimator.add(sample):
            health = estimator.health()
            states += [health.states["speed"]] * (states[-1:] != [health.states["speed"]])
            if sample.stamp_s == 4.5:
                residual = next(r for r in health.residuals if r.name == "speed_vs_pose")
    healthy, suspect, faulty, recovering, _ = SensorState
    assert states == [healthy, suspect, faulty, recovering, healthy]
    assert residual.value == pytest.approx(4.0, abs=0.2)
    assert residual.test_ratio > 1
