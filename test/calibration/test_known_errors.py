"""Errors that were put into a log come back, and nothing is claimed that the log does not show."""

import math
from dataclasses import replace

import numpy as np
import pytest
from commands import DATA, needs_data
from made_up_cars import Car, log_of, random_car
from recordings import changed

from fasnmpc_ros import (
    Command,
    ImuSample,
    PoseSample,
    Settings,
    SpeedSample,
    SteeringSample,
    read_parameters,
)
from fasnmpc_ros.calibration.calibrate import calibrate
from fasnmpc_ros.calibration.excerpts import Excerpts
from fasnmpc_ros.logs.replay import open_log
from fasnmpc_ros.logs.signals import LogOptions

RATIO, OFFSET = "sensors.steering_ratio", "sensors.steering_offset_rad"
STEERING, IMU, SPEED = (f"sensors.{name}_delay_s" for name in ("steering", "imu", "speed"))
UNITS = "sensors.accel_unit", "sensors.gyro_unit", "sensors.steering_unit"
CAR = Car(seed=1, seconds=60, rate_hz=50)


def calibrated(log, values, **options):
    excerpts = Excerpts()
    excerpts.add(log)
    return calibrate(excerpts.finish(), Settings().updated(values), **options)


def found(car, **truth):
    car = replace(car, truth={f"sensors.{name}": value for name, value in truth.items()})
    return calibrated(log_of(car), car.given).values()


@pytest.mark.parametrize("seed", range(6))
def test_any_car_with_many_errors_at_once(seed):
    car = random_car(seed, seconds=90)
    result, truth = calibrated(log_of(car), car.given), car.truth
    values = result.values()
    assert result.warnings == []
    for name in (*UNITS, "sensors.imu_rpy_deg", "sensors.imu_signs"):
        assert values[name] == truth[name]
    # Without a pose, a wheel's radius is known only as well as the accelerometer's gain.
    within = 0.05 if car.wheels and not car.pose else 0.03
    assert values[RATIO] == pytest.approx(truth[RATIO], rel=within)
    assert values[OFFSET] == pytest.approx(truth[OFFSET], abs=0.003)
    noise = truth["sensors.accel_std_mps2"] / math.sqrt(max(car.rate_hz / 100, 1))  # at 100 Hz
    assert values["sensors.accel_std_mps2"] == pytest.approx(noise, rel=0.1)
    shift_s = truth[IMU] - values.get(IMU, 0.0)
    assert abs(shift_s) < 0.005 or not car.pose
    assert values[STEERING] + shift_s == pytest.approx(truth[STEERING], abs=0.02)
    if car.wheels and car.pose:
        radius = "vehicle.wheel_radius_m"
        assert values[radius] == pytest.approx(truth[radius], rel=0.01)
    if car.commands:
        dead, lag = "actuators.dead_time_s", "actuators.steering_lag_s"
        assert values[dead] - shift_s == pytest.approx(truth[dead], abs=0.02)
        assert values[lag] == pytest.approx(truth[lag], abs=0.02)
        drive = "actuators.drive_dead_time_s", "actuators.drive_lag_s"
        total_s = sum(values[name] for name in drive) - shift_s
        assert total_s == pytest.approx(sum(truth[name] for name in drive), abs=0.02)
    for comparison in result.comparisons[:1]:
        assert np.std(np.subtract(*comparison.after)) < np.std(np.subtract(*comparison.before))


@pytest.mark.parametrize(("name", "delay_s"), [("steering", -0.2), ("imu", 0.12), ("speed", 0.15)])
def test_without_a_pose_one_late_sensor_gets_the_blame(name, delay_s):
    values = found(CAR, **{f"{name}_delay_s": delay_s})
    for key in (STEERING, IMU, SPEED):
        assert values.get(key, 0.0) == pytest.approx(delay_s * (name in key), abs=0.02)


def test_a_tilted_imu_is_found():
    values = found(CAR, imu_rpy_deg=(10.0, 25.0, 45.0))
    assert values["sensors.imu_rpy_deg"] == pytest.approx((10, 25, 45), abs=3)


@pytest.mark.parametrize("signs", [(-1, 1, 1), (1, -1, 1), (1, 1, -1)])
def test_one_reversed_column_of_a_table_is_found(signs):
    def flat(s):
        accel = signs[0] * s.accel[0], signs[1] * s.accel[1], 0.0
        return s._replace(accel=accel, gyro=(0.0, 0.0, signs[2] * s.gyro[2]))

    values = calibrated(changed(log_of(CAR), ImuSample, flat), CAR.given).values()
    assert (values["sensors.imu_signs"], values["sensors.imu_rpy_deg"]) == (signs, (0, 0, 0))
    assert values[RATIO] == pytest.approx(1, abs=0.03)


def test_snow_at_a_lower_speed_is_not_taken_for_a_ratio():
    dry = replace(CAR, speeding=0.5)
    snow = replace(dry, friction=0.2)
    log = log_of(dry) + [entry._replace(stamp_s=entry.stamp_s + 100) for entry in log_of(snow)]
    result = calibrated(log, dry.given)
    ratio = next(finding for finding in result.findings if finding.name == RATIO)
    assert "the grip varied" in result.notes[0]
    assert abs(ratio.value - 1) < 2 * ratio.std


def test_straight_driving_determines_no_steering_and_says_what_to_drive():
    car = replace(CAR, turning=0.002, speeding=0.0, truth={RATIO: 1.2, STEERING: 0.1})
    findings = {f.name: f for f in calibrated(log_of(car), car.given).findings}
    for name in (RATIO, STEERING, SPEED, "sensors.gyro_unit", "actuators.dead_time_s"):
        assert not findings[name].determined
        assert findings[name].advice


@pytest.mark.parametrize(
    ("kind", "fields", "unknown", "warning"),
    [
        (SteeringSample, lambda s: {"angle": 0.1}, RATIO, None),
        (SteeringSample, lambda s: {"stamp_s": s.stamp_s + 1e6}, RATIO, None),
        (ImuSample, lambda s: {"accel": (0.0, 0.0, 0.0)}, RATIO, None),
        (ImuSample, lambda s: {"gyro": (math.nan,) * 3}, RATIO, None),
        (SpeedSample, lambda s: {"speed": 0.0}, RATIO, None),
        (SpeedSample, lambda s: {"speed": -s.speed}, RATIO, "--flip"),
        (SpeedSample, lambda s: {"speed": 100 * s.speed}, "sensors.speed_unit", "times"),
        (PoseSample, lambda s: {"yaw_rad": math.pi / 2 - s.yaw_rad}, IMU, "along its path"),
        (Command, lambda s: {"steering_rad": 0.0}, "actuators.dead_time_s", None),
        (Command, lambda s: {"stamp_s": s.stamp_s + 0.1}, "actuators.dead_time_s", None),
    ],
)
def test_a_broken_signal_determines_nothing_and_spoils_no_other(kind, fields, unknown, warning):
    car = replace(CAR, seconds=20, pose=True, commands=True)
    result = calibrated(changed(log_of(car), kind, lambda s: s._replace(**fields(s))), car.given)
    assert unknown not in result.values()
    assert not any(finding.serious for finding in result.findings)
    assert warning in result.warnings[0] if warning else result.warnings == []


@pytest.mark.parametrize("length", [0, 5, 300])
def test_a_very_short_log_determines_nothing(length):
    assert calibrated(log_of(replace(CAR, seconds=7))[:length], CAR.given).values().keys() <= {
        "sensors.accel_unit"
    }


def test_a_unit_that_the_log_states_is_not_put_into_the_file():
    car = replace(CAR, seconds=20, truth={"sensors.speed_unit": "km/h"})
    result = calibrated(log_of(car), car.given, stated_units={"speed"})
    assert "sensors.speed_unit" not in result.values()
    assert "--unit" in result.warnings[0]


def test_of_a_long_log_a_bounded_part_is_kept_with_its_turns():
    excerpts = Excerpts()
    for step in range(36_000):
        turning = math.sin(step / 10) * (20_000 < step < 20_300)
        excerpts.add([ImuSample(step / 10, (0.0, 0.0, 9.8), (0.0, 0.0, turning))])
    kept = np.vstack([excerpt[ImuSample] for excerpt in excerpts.finish()])
    assert len(kept) < 3700
    assert np.count_nonzero(kept[:, -1]) == 299


@needs_data
@pytest.mark.parametrize("skipped", [0, 15])
def test_a_rough_ratio_that_does_not_mend_the_estimates_is_withheld(skipped):
    folder = DATA / "f1tenth_1"  # its steering is the command
    with open_log(folder / "log.csv", LogOptions(), Settings()) as log:
        entries = list(log.samples())[skipped:]
    result = calibrated(entries, read_parameters(folder / "vehicle.yaml"))
    assert RATIO not in result.values()


@needs_data
@pytest.mark.parametrize("name", ["bmw_m8", "f1tenth_1", "dart_rubber"])
@pytest.mark.slow
def test_errors_added_to_a_real_recording(name):
    given = read_parameters(DATA / name / "vehicle.yaml")
    with open_log(DATA / name / "log.csv", LogOptions(), Settings()) as log:
        entries = list(log.samples())
    spoilt = changed(entries, SteeringSample, lambda s: type(s)(s.stamp_s + 0.1, -800 * s.angle))
    spoilt = changed(spoilt, SpeedSample, lambda s: s._replace(speed=3.6 * s.speed))
    before = {found.name: found.value for found in calibrated(entries, given).findings}
    after = calibrated(spoilt, given).values()
    assert (after["sensors.speed_unit"], after["sensors.steering_unit"]) == ("km/h", "deg")
    assert after[RATIO] / before[RATIO] == pytest.approx(-math.radians(800), rel=0.03)
    assert after[STEERING] - before[STEERING] == pytest.approx(0.1, abs=0.02)
