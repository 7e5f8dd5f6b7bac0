"""A seeded sample of the fault matrix: who is named, how soon, and what the car does."""

import math

import numpy as np
import pytest

from benchmarks.faults.matrix import SOUND, Cell, cells, drive

SEED = 2000
# Small steps and slow drifts can stay within what sound sensors differ by: see docs/sensors.md.
GROSS = "freezes", "sticks", "reads zero", "falls silent"


def sample(count):
    gross = [cell for cell in cells() if cell.failure in GROSS]
    return [gross[i] for i in np.random.default_rng(SEED).choice(len(gross), count, replace=False)]


def named_within_s(cell):
    """Infinite where the true value may stay near the false one, or no estimate is left."""
    paces = cell.sensor in ("imu", "odometry") or (
        cell.sensor == "pose" and cell.sensor_set in ("no IMU", "odometry")
    )
    if cell.failure == "falls silent":
        return math.inf if paces else 0.5
    if cell.sensor in ("pose", "odometry"):
        return 1.0
    if cell.sensor == "speed":
        return 1.0 if cell.failure == "reads zero" and cell.situation != "braking" else math.inf
    if cell.sensor in ("gyro", "accelerometer", "imu") and cell.failure != "sticks":
        return 1.5
    return 4.0 if cell.situation == "hard manoeuvre" else math.inf


@pytest.mark.parametrize(
    "cell",
    [*sample(40)[:10], *(pytest.param(c, marks=pytest.mark.slow) for c in sample(40)[10:])],
    ids=", ".join,
)
def test_a_gross_fault_is_named_and_the_car_keeps_its_lane(cell):
    outcome = drive(cell, SEED)
    assert outcome.wrongly_named == ()
    assert outcome.named_after_s <= named_within_s(cell)
    # The two halves of an IMU are found one after the other, and the car stops for it.
    assert outcome.in_lane or (cell.sensor == "imu" and outcome.safe and outcome.error_lanes < 1.5)
    assert not outcome.runs_away
    if cell.sensor in ("pose", "odometry"):
        assert outcome.stops
    elif cell.sensor in ("gyro", "yaw rate", "accelerometer"):
        assert not outcome.stops


@pytest.mark.parametrize(
    "cell", [c for c in cells() if (c.sensor, c.failure) == ("speed", "drifts")][::3], ids=", ".join
)
def test_a_speed_that_drifts_never_makes_the_car_run_away(cell):
    outcome = drive(cell, SEED)
    assert not outcome.runs_away
    assert outcome.safe


@pytest.mark.parametrize("cell", [c for c in cells() if c.sensor == SOUND][1::2], ids=", ".join)
@pytest.mark.slow
def test_sound_sensors_are_not_named(cell):
    outcome = drive(cell, SEED)
    assert (outcome.wrongly_named, outcome.reason, outcome.in_lane) == ((), "", True)


@pytest.mark.parametrize(
    ("sensor_set", "situation", "seed"),
    [("all", "braking", 1), ("all", "hard manoeuvre", 2), ("no steering", "gentle bend", 0)],
)
def test_a_pose_that_starts_to_slide_with_a_jump_is_not_followed(sensor_set, situation, seed):
    """These seeds draw slides of over 1 m/s."""
    outcome = drive(Cell(sensor_set, "pose", "drifts", situation), seed)
    assert outcome.wrongly_named == ()
    assert outcome.stops
    assert outcome.error_lanes < 1.5
