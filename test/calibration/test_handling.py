"""Yaw inertia, cornering stiffness and brake balance, of cars whose truth is known."""

import numpy as np
import pytest
from made_up_cars import Car, log_of
from test_known_errors import calibrated

from fasnmpc_ros import ImuSample, PoseSample, SteeringSample, WheelSample

INERTIA, SHARE = "vehicle.yaw_inertia_kgm2", "vehicle.front_brake_share"
STIFFNESSES = "vehicle.front_stiffness_per_rad", "vehicle.rear_stiffness_per_rad"


def test_a_wrong_inertia_is_mended_a_right_one_stays_and_the_stiffness_is_found():
    car = Car(seed=2, seconds=60, rate_hz=50)
    log, true_kgm2 = log_of(car), car.given["vehicle.mass_kg"] * car.gyration_m2
    values = calibrated(log, car.given | {INERTIA: 1.6 * true_kgm2}).values()
    assert values[INERTIA] == pytest.approx(true_kgm2, rel=0.15)
    assert [values[name] for name in STIFFNESSES] == pytest.approx(car.stiffnesses, rel=0.15)
    assert INERTIA not in calibrated(log, car.given | {INERTIA: true_kgm2}).values()


def test_the_stiffness_on_snow_is_not_written_as_the_dry_one():
    car = Car(seed=2, seconds=60, rate_hz=50, friction=0.33, turning=0.9)
    assert calibrated(log_of(car), car.given).values().keys().isdisjoint(STIFFNESSES)


def surges(front_share, front_drive, with_pose=True):
    """The benchmark's SUV on a straight, with 5 % of slip per force per load."""
    time_s, rng = np.arange(0, 40, 0.02), np.random.default_rng(0)
    force_g = 0.25 * np.sin(1.1 * time_s)
    speed = 8 + 0.2 * time_s + 9.81 * np.cumsum(force_g) * 0.02
    force_g += 0.2 / 9.81
    front_g = force_g * np.where(force_g < 0, front_share, front_drive)
    front_load = (1.5 - 0.55 * force_g) / 2.8
    slips = 0.05 * front_g / front_load, 0.05 * (force_g - front_g) / (1 - front_load)
    wheels = [(speed * (1 + slip) + rng.normal(0, 0.01, len(speed))) / 0.3 for slip in slips]
    log = []
    for t, x_m, g, *spins in np.transpose((time_s, np.cumsum(speed) * 0.02, force_g, *wheels)):
        log += [PoseSample(t + 0.01, x_m, 0.0, 0.0)] * with_pose
        log += SteeringSample(t, 0.0), WheelSample(t, *spins)
        log.append(ImuSample(t, (9.81 * g, 0.0, 9.81), (0.0, 0.0, 0.0)))
    return log


@pytest.mark.parametrize(("share", "front_drive"), [(0.75, 0.0), (0.45, 1.0)])
def test_the_brake_balance_shows_in_the_wheels_slip(share, front_drive):
    assert calibrated(surges(share, front_drive), {}).values()[SHARE] == pytest.approx(
        share, abs=0.04
    )


def test_without_a_pose_the_brake_balance_stays_unknown():
    (found,) = (f for f in calibrated(surges(0.7, 1.0, False), {}).findings if f.name == SHARE)
    assert not found.determined
    assert "pose" in found.advice
