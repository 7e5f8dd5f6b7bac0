"""An IMU that shakes, as on Stanford's Golf: 4 m/s2, which the gyro feels too."""

import math

import numpy as np
import pytest
from recordings import REAR, motion, sideslip_rmse_deg

from fasnmpc_ros import Estimator, ImuSample, PoseSample, Settings, SpeedSample, SteeringSample

SPEED = 6.0


def oval(t):
    return 0.3 * np.clip(0.6 + 1.5 * np.sin(0.75 * t), 0, 1)


def shaken(rows, with_pose):
    rng, stream = np.random.default_rng(0), []
    yaw = np.cumsum(rows[3]) * 0.01
    place = np.cumsum((SPEED + 1j * rows[2]) * np.exp(1j * yaw)) * 0.01
    for k, (t, steering, _, yaw_rate, ax, ay) in enumerate(rows.T.tolist()):
        shake, own = rng.normal(size=2)
        stream += SteeringSample(t, steering), SpeedSample(t, SPEED)
        if with_pose:
            stream.append(PoseSample(t, place[k].real, place[k].imag, yaw[k]))
        gyro = 0.0, 0.0, yaw_rate + 0.005 * shake + 0.004 * own
        stream.append(ImuSample(t, (ax, ay + 4 * shake, 9.81), gyro))
    return stream


@pytest.mark.parametrize(("with_pose", "delay_s"), [(False, 0.01), (True, 0.0)])
def test_the_sideslip_stays_well_ahead_of_the_no_slip_formula(with_pose, delay_s):
    rows = motion(seconds=35, steering=oval, speed=SPEED)
    no_slip = np.arctan(REAR * rows[3] / SPEED) - np.arctan(rows[2] / SPEED)
    declared = {"sensors.accel_std_mps2": 4.0, "sensors.speed_delay_s": delay_s}
    estimator = Estimator(Settings().updated(declared))
    rmse_deg = sideslip_rmse_deg(estimator, shaken(rows, with_pose), rows, SPEED)
    assert rmse_deg < 0.6 * math.degrees(np.sqrt(np.mean(no_slip**2)))


def test_a_declared_stiffness_serves_from_the_first_turn():
    declared = {"vehicle.front_stiffness_per_rad": 24.0, "vehicle.rear_stiffness_per_rad": 30.0}
    found = []
    for values in (declared, {}):
        estimator = Estimator(Settings().updated(values))
        for sample in shaken(motion(seconds=35, steering=oval, speed=SPEED)[:, :300], False):
            estimator.add(sample)
        found.append(estimator.friction().stiffness_per_rad)
    assert (found[0] > 1.15 * found[1]).all()
