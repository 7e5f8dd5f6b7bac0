"""Signals that are older, or newer, than their stamps say."""

import numpy as np
import pytest
from recordings import motion, samples, sideslip_rmse_deg

from fasnmpc_ros import Estimator, ImuSample, Settings, SteeringSample
from fasnmpc_ros.model.signals import YAW_RATE
from fasnmpc_ros.model.tires import SURFACE_TIRES, lateral_curves

SLIP = np.array([0.01, 0.02, 0.03])


def delayed(stream, kind, delay_s):
    moved = [s._replace(stamp_s=s.stamp_s + delay_s * isinstance(s, kind)) for s in stream]
    return sorted(moved, key=lambda s: (round(s.stamp_s, 4), isinstance(s, ImuSample)))


@pytest.mark.parametrize(
    ("name", "kind", "delay_s"),
    [
        ("steering", SteeringSample, 0.2),
        ("steering", SteeringSample, -0.25),
        ("imu", ImuSample, 0.1),
    ],
)
def test_a_declared_delay_is_undone(name, kind, delay_s):
    rows = motion()
    stream = [s for s in delayed(samples(rows), kind, delay_s) if s.stamp_s < 19.5]
    estimator = Estimator(Settings().updated({f"sensors.{name}_delay_s": delay_s}))
    assert sideslip_rmse_deg(estimator, stream, rows) < 0.25
    true_curve = lateral_curves(SLIP, SURFACE_TIRES["dry"])
    assert np.abs(estimator.friction().curve(SLIP)[0] - true_curve).max() < 0.03
    state = estimator.state()
    assert state.stamp_s == pytest.approx(stream[-1].stamp_s)
    true_yaw_rate = np.interp(state.stamp_s, rows[0], rows[3])
    assert state.mean[YAW_RATE] == pytest.approx(true_yaw_rate, abs=0.03)
