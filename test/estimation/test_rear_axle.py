"""Friction on cars with few sensors, from a plant that shares no code with the estimator."""

import dataclasses

import numpy as np
import pytest

from benchmarks.random_cars import SensorErrors, random_drives
from benchmarks.trips.troubles import SensorSet
from fasnmpc_ros import Estimator, Settings


@pytest.fixture(scope="module")
def drives():
    return random_drives(range(1000, 1006), duration_s=20.0)


@pytest.mark.parametrize("number", range(6))
def test_the_stiffness_is_found_and_the_band_holds_the_truth(drives, number):
    drive = dataclasses.replace(drives[number], has_pose=True, errors=SensorErrors())
    few = {"sensors.steering_source": "command", "sensors.imu_source": ("imu", "odom")[number % 2]}
    settings = Settings().updated(drive.parameters | few)
    estimator, lower_ends = Estimator(settings), []
    for count, _ in enumerate(filter(estimator.add, SensorSet(settings)(list(drive.samples())))):
        if count % 20 == 0:
            belief = estimator.friction()
            lower_ends.append((belief.usable - 2 * belief.usable_std).min())
    assert np.mean(np.array(lower_ends) > drive.usable.min()) < 0.05
    found, std = belief.stiffness_per_rad[1], belief.stiffness_std_per_rad[1]
    assert found == pytest.approx(drive.car.stiffness_per_rad[1], rel=0.2, abs=2 * std)
    assert std < found / 2
