"""The estimator on signals as real cars give them."""

import math

import numpy as np
import pytest
from recordings import changed, motion, samples, sideslip_rmse_deg, weave

from fasnmpc_ros import (
    Estimator,
    FrictionStatus,
    ImuSample,
    PoseSample,
    Settings,
    SpeedSample,
    SteeringSample,
    WheelSample,
)
from fasnmpc_ros.model.signals import VX
from fasnmpc_ros.model.tires import SURFACE_TIRES, lateral_curves
from fasnmpc_ros.settings.estimator import ESTIMATORS

SLIP = np.array([0.01, 0.02, 0.03])


def estimator(**values):
    return Estimator(Settings().updated({k.replace("__", "."): v for k, v in values.items()}))


def fed(stream, **values):
    result = estimator(**values)
    for sample in stream:
        result.add(sample)
    return result


def curve_error(result, surface):
    return np.abs(
        result.friction().curve(SLIP)[0] - lateral_curves(SLIP, SURFACE_TIRES[surface])
    ).max()


@pytest.mark.parametrize("surface", ["dry", "snow"])
@pytest.mark.parametrize(
    ("name", "output"),
    [(name, "mean") for name in ESTIMATORS] + [("gp", "best"), ("stiffness", "best")],
)
def test_each_estimator_recovers_a_known_curve_without_a_pose(name, output, surface):
    result, rows = estimator(estimator__name=name, estimator__output=output), motion(surface)
    assert sideslip_rmse_deg(result, samples(rows), rows) < 0.25
    assert curve_error(result, surface) < 0.03
    assert result.friction().status is FrictionStatus.VALID
    assert result.problems() == []


def test_the_stiffness_rule_separates_asphalt_from_snow():
    dry, snow = (
        fed(samples(motion(s)), estimator__name="stiffness").friction() for s in ("dry", "snow")
    )
    assert dry.usable == pytest.approx(0.85, abs=0.15)
    assert snow.usable == pytest.approx(0.3, abs=0.08)


def spoil_with_bias(stream):
    return changed(
        stream,
        ImuSample,
        lambda s: ImuSample(
            s[0], (s.accel[0] + 0.3, s.accel[1] - 0.6, 9.81), (0, 0, s.gyro[2] + 0.003)
        ),
    )


def spoil_with_steering_errors(stream):
    return changed(stream, SteeringSample, lambda s: s._replace(angle=0.92 * s.angle + 0.004))


def spoil_with_spikes(stream):
    stream = list(stream)
    for k in range(300, len(stream) - 3, 450):
        t = stream[k].stamp_s
        stream[k : k + 3] = (
            SteeringSample(t, 0.3),
            SpeedSample(t, 0.0),
            ImuSample(t, (0, 30, 9), (0, 0, 1)),
        )
    return stream


def spoil_with_nonsense(stream):
    junk = [
        ImuSample(1.0, (math.nan, 0, 0), (0, 0, 0)),
        SteeringSample(math.nan, 0.0),
        SpeedSample(math.inf, 1.0),
    ]
    return [*stream[:303], *junk, WheelSample(1.0, math.nan, math.inf), *stream[303:]]


def spoil_with_differing_rates(stream):
    keep = np.random.default_rng(0).random(len(stream)) > 0.1
    every = {SteeringSample: 3, SpeedSample: 10, ImuSample: 2}
    return [s for k, s in enumerate(stream) if keep[k] and k // 3 % every[type(s)] == 0]


def spoil_with_disorder(stream):
    """Repeats, swaps, and bursts in which each topic arrives five samples at a time."""
    stream = [
        s for k in range(0, len(stream), 15) for i in (0, 1, 2) for s in stream[k + i : k + 15 : 3]
    ]
    for k in range(0, len(stream) - 2, 47):
        stream[k], stream[k + 1] = stream[k + 1], stream[k]
    return [s for k, s in enumerate(stream) for _ in range(1 + (k % 31 == 0))]


def spoil_with_a_gap(stream):
    return [s for s in stream if not 3 < s.stamp_s < 5]


@pytest.mark.parametrize(
    "spoil", [f for name, f in list(globals().items()) if name.startswith("spoil_")]
)
def test_flawed_signals_still_give_the_sideslip(spoil):
    result = estimator()
    assert sideslip_rmse_deg(result, spoil(samples(motion())), motion()) < 0.25
    assert curve_error(result, "dry") < 0.05
    assert result.restarts == 0


def test_dropped_samples_are_counted_by_reason():
    quality = fed(spoil_with_disorder(spoil_with_spikes(samples(motion())))).quality
    assert quality["steering"].dropped["spike"] >= 10
    assert quality["imu"].dropped["repeated or out of order"] > 50
    assert fed(spoil_with_a_gap(samples(motion()))).quality["imu"].longest_gap_s == pytest.approx(2)


def test_vibration_and_a_banked_road():
    rows = motion(bank_rad=math.radians(3))
    result = estimator(sensors__accel_std_mps2=1.0)
    assert sideslip_rmse_deg(result, samples(rows, accel_std=1.0), rows) < 0.3
    assert result.state().lateral_pull_mps2 == pytest.approx(-0.51, abs=0.3)


def test_a_looping_bag_starts_afresh():
    stream = samples(motion("snow"))[:1500] + samples(motion())
    result = fed(stream)
    assert result.resets == 1
    assert curve_error(result, "dry") < 0.03


def early_weave(t):
    return weave(t) if t < 8 * math.pi / 1.6 else 0.0


def late_weave(t):
    return weave(t - 5) if t > 5 else 0.0


@pytest.mark.slow
def test_ten_minutes_straight_neither_drift_nor_overconfidence():
    result = fed(spoil_with_bias(samples(motion(steering=early_weave))))
    learned = result.friction()
    straight = np.zeros((6, 60_000))
    straight[0] = 0.01 * np.arange(60_000)
    for sample in spoil_with_bias(samples(straight, start_s=20.0)):
        result.add(sample)
    blind = result.friction()
    assert blind.status is FrictionStatus.UNKNOWN
    assert np.abs(blind.curve(SLIP)[0] - learned.curve(SLIP)[0]).max() < 0.03
    assert (blind.usable_std > 0.25).all()
    assert abs(result.state().sideslip_rad) < 0.003
    for sample in spoil_with_bias(samples(motion("snow", steering=late_weave), start_s=620.0)):
        result.add(sample)
    assert curve_error(result, "snow") < 0.03


def test_standstill_and_reversing_teach_nothing_and_harm_nothing():
    result = fed(samples(motion()))
    learned = result.friction().stiffness_per_rad.copy()
    for k in range(3000):
        t = 20 + 0.01 * k
        speed = float(np.interp(t, (20, 29, 35, 38, 50), (18, 0, 0, -3, -3)))
        accel, steering = -2.0 * (t < 29) - 1.0 * (35 < t < 38), 0.3 * (t > 30) * min(t - 30, 1)
        yaw_rate = speed * math.tan(steering) / 2.8
        for sample in (
            SteeringSample(t, steering),
            SpeedSample(t, speed),
            ImuSample(t, (accel, speed * yaw_rate, 9.81), (0, 0, yaw_rate)),
        ):
            result.add(sample)
    assert result.state().mean[VX] == pytest.approx(-3, abs=0.1)
    assert result.state().sideslip_rad == pytest.approx(
        math.atan(1.5 / 2.8 * math.tan(0.3)), abs=0.03
    )
    assert result.restarts == 0
    np.testing.assert_allclose(result.friction().stiffness_per_rad, learned, rtol=0.1)


def test_a_lost_filter_says_so_and_recovers():
    wrong = changed(
        samples(motion(), start_s=0),
        ImuSample,
        lambda s: s._replace(accel=(0, 25 * math.sin(9 * s[0]), 9.81)),
    )
    result, seen = estimator(), set()
    for sample in wrong[:1500] + samples(motion(), start_s=5.0):
        if result.add(sample):
            seen.add(result.friction().status)
    assert FrictionStatus.LOST in seen
    assert result.friction().status is FrictionStatus.VALID
    assert curve_error(result, "dry") < 0.05


def scaled_imu(accel=(1, 1, 1), gyro=(1, 1, 1)):
    return ImuSample, lambda s: ImuSample(
        s[0], tuple(np.multiply(s.accel, accel)), tuple(np.multiply(s.gyro, gyro))
    )


@pytest.mark.parametrize(
    ("flaw", "name", "value"),
    [
        (scaled_imu(accel=1 / 9.80665), "accel_unit", "g"),
        (scaled_imu(gyro=180 / math.pi), "gyro_unit", "deg/s"),
        (scaled_imu((1, -1, -1), (1, -1, -1)), "imu_rpy_deg", [180, 0, 0]),
        (
            (ImuSample, lambda s: s._replace(accel=(s.accel[1], -s.accel[0], 9.81))),
            "imu_rpy_deg",
            [0, 0, 90],
        ),
        ((SteeringSample, lambda s: s._replace(angle=15 * s.angle)), "steering_ratio", 15),
        ((SteeringSample, lambda s: s._replace(angle=-s.angle)), "steering_ratio", -1),
        (
            (SteeringSample, lambda s: s._replace(angle=math.degrees(s.angle))),
            "steering_unit",
            "deg",
        ),
        ((SpeedSample, lambda s: s._replace(speed=3.6 * s.speed)), "speed_unit", "km/h"),
        ((SpeedSample, lambda s: s._replace(stamp_s=s.stamp_s + 1e9)), "clock", None),
    ],
)
def test_a_wrong_convention_is_named_and_its_parameter_mends_it(flaw, name, value):
    clean = samples(motion())[:2400]
    stream = changed(clean, *flaw)
    assert name in " ".join(fed(stream).problems())
    if value is not None:
        mended = fed(stream, **{f"sensors__{name}": value})
        assert mended.problems() == []
        np.testing.assert_allclose(mended.state().mean, fed(clean).state().mean, atol=1e-6)


def test_speed_comes_from_wheels_else_velocity_else_the_pose():
    result = estimator()
    for k in range(900):
        t = 0.01 * k
        sources = [
            WheelSample(t, math.nan, 10 / 0.3),
            SpeedSample(t, 10.2),
            PoseSample(t, 10.2 * t, 0, 0, 1e4, 0, 10.4),
        ]
        for sample in (
            SteeringSample(t, 0.0),
            *sources[k // 300 :],
            ImuSample(t, (0, 0, 9.81), (0, 0, 0)),
        ):
            result.add(sample)
        if k % 300 == 299:
            assert result.state().mean[VX] * result.state().speed_scale == pytest.approx(
                10 + 0.2 * (k // 300), abs=0.03
            )
