"""Play between the steering's sensor and the wheels: found where it is, and only there."""

import numpy as np
import pytest
from driving import drive, line, run_for, states, straight
from recordings import changed, motion, samples, weave

from fasnmpc_ros import Estimator, Mode, SteeringSample
from fasnmpc_ros.model.signals import Y

TIMES_S = np.arange(0, 20, 0.01)


def behind_play(angles_rad, width_rad):
    wheels_rad = [0.0]
    for angle_rad in angles_rad:
        wheels_rad.append(np.clip(wheels_rad[-1], *(angle_rad + np.array((-0.5, 0.5)) * width_rad)))
    return wheels_rad[1:]


def plays_found(surface, share, width_rad, late_s=0.0):
    """Over a weave with this share of the usual steering."""
    measured_rad = share * weave(TIMES_S)
    wheels_rad = behind_play(measured_rad, width_rad)
    rows = motion(surface, 20, lambda t: np.interp(t, TIMES_S, wheels_rad))

    def measured(sample):
        return sample._replace(angle=np.interp(sample.stamp_s - late_s, TIMES_S, measured_rad))

    estimator, stream = Estimator(), changed(samples(rows), SteeringSample, measured)
    return [estimator.state().wheel_play_rad for sample in stream if estimator.add(sample)]


@pytest.mark.parametrize(("width_rad", "late_s"), [(0.005, 0.0), (0.01, 0.0), (0.01, 0.06)])
def test_its_width_is_found(width_rad, late_s):
    assert plays_found("dry", 0.5, width_rad, late_s)[-1] == pytest.approx(width_rad, rel=0.35)


@pytest.mark.parametrize(
    ("surface", "share", "late_s"),
    [("dry", 0.3, 0.0), ("dry", 1.0, 0.1), ("snow", 0.5, -0.05), ("snow", 1, 0), ("ice", 0.5, 0)],
)
def test_neither_tires_nor_a_late_sensor_pass_for_it(surface, share, late_s):
    assert not any(plays_found(surface, share, 0.0, late_s))


@pytest.mark.parametrize("speed_mps", [15.0, 25.0])
def test_a_car_with_play_does_not_weave_on_a_straight(speed_mps):
    road = straight(800.0)
    loop = drive(
        line(road + 0.3j * np.clip(road.real / speed_mps - 1, 0, 1), speed_mps),
        controller="tire-snmpc",
        sim__conditions="road",
        sim__wheel_play_rad=0.007,
    )
    modes = run_for(loop, 25)
    assert loop.controller.learned.wheel_play_rad == pytest.approx(0.007, rel=0.4)
    assert set(modes[-150:]) == {Mode.TRACKING}
    assert np.abs(states(loop)[-150:, Y] - 0.3).max() < 0.1
