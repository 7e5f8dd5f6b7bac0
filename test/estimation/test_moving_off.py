"""A car's own speed signal has no sign, and shows 0 at a crawl."""

import numpy as np
import pytest

from fasnmpc_ros import Estimator, ImuSample, PoseSample, Settings, SpeedSample, SteeringSample
from fasnmpc_ros.model.signals import VX


@pytest.mark.parametrize("direction", [1, -1])
@pytest.mark.parametrize("speed_age_s", [0.0, 0.019])
def test_the_direction_is_kept_through_the_dead_band(direction, speed_age_s):
    estimator, rng = Estimator(Settings()), np.random.default_rng(0)
    time_s = np.arange(0, 6, 0.02)
    accel = direction * np.clip(1.5 * (time_s - 3), 0, 1.3)
    speed = np.cumsum(accel) * 0.02
    for t, true_mps2 in zip(time_s, accel, strict=True):
        late_mps = abs(np.interp(t - 0.4, time_s, speed))
        estimator.add(SpeedSample(t - speed_age_s, late_mps * (late_mps > 0.2)))
        estimator.add(SteeringSample(t, 0.0))
        ax, ay, yaw_rate = rng.normal((true_mps2 + 0.3, 0, 0), (0.05, 0.05, 0.002))
        estimator.add(ImuSample(t, (ax, ay, 9.81), (0.0, 0.0, yaw_rate)))
    assert estimator.state().mean[VX] == pytest.approx(direction * late_mps, abs=0.1)


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize(("direction", "signed"), [(1, True), (-1, True), (1, False), (-1, False)])
def test_with_odometry_alone_the_poses_give_the_direction(seed, direction, signed):
    """At rest, noise leaves the estimate with either sign."""
    few = {"sensors.steering_source": "command", "sensors.imu_source": "odom"}
    estimator, rng = Estimator(Settings().updated(few)), np.random.default_rng(seed)
    time_s = np.arange(0, 5, 0.05)
    speed = direction * np.clip(0.7 * (time_s - 1), 0, 1.5)
    for t, x_m, true_mps in zip(time_s, 0.05 * speed.cumsum(), speed, strict=True):
        x_m, y_m, read_mps = rng.normal((x_m, 0.0, true_mps), (0.02, 0.02, 0.03))
        read_mps = read_mps if signed else abs(read_mps)
        estimator.add(PoseSample(t, x_m, y_m, 0.0, 0.02, 0.002, read_mps))
    assert estimator.state().mean[VX] == pytest.approx(speed[-1], abs=0.2)
    assert estimator.state().sensor_faults == ""
