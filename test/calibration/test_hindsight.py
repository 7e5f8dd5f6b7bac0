"""The offline estimate and the measured tire curves, against cars whose truth is known."""

import io
import tempfile

import numpy as np
import pytest
from recordings import FRONT, REAR, changed, motion, samples

from fasnmpc_ros import ImuSample, Settings, SteeringSample
from fasnmpc_ros.calibration.calibrate import calibrate
from fasnmpc_ros.calibration.excerpts import Excerpts
from fasnmpc_ros.calibration.findings import Calibration
from fasnmpc_ros.calibration.hindsight.curves import fitted_curve
from fasnmpc_ros.calibration.hindsight.run import look_back
from fasnmpc_ros.calibration.hindsight.spool import Spool
from fasnmpc_ros.model.tires import SURFACE_TIRES, lateral_curves


def in_hindsight(stream, calibration=None):
    with tempfile.TemporaryFile() as scratch:
        spool, out = Spool(scratch), io.StringIO()
        excerpts = Excerpts(spool.add)
        excerpts.add(stream)
        kept = excerpts.finish()
        calibration = calibration or calibrate(kept, Settings())
        result = look_back(spool.pieces(), calibration, Settings(), out)
    return np.genfromtxt(io.StringIO(out.getvalue()), delimiter=","), result


def hard_weave(t):
    return 0.09 * np.sin(1.6 * t) * (0.7 + 0.3 * np.sin(0.5 * t))


@pytest.mark.parametrize("surface", ["dry", "snow"])
def test_sideslip_and_curves_come_back_though_a_unit_was_wrong(surface):
    rows = motion(surface, steering=hard_weave) if surface == "dry" else motion(surface)
    stream = changed(samples(rows), ImuSample, lambda s: s._replace(gyro=np.degrees(s.gyro)))
    table, result = in_hindsight(stream)
    truth = np.interp(table[:, 0], rows[0], np.arctan(rows[2] / 18))
    assert np.std(table[:, 1] - truth) < 0.12 * np.std(truth)
    true_slips = rows[1] - (rows[2] + FRONT * rows[3]) / 18, (REAR * rows[3] - rows[2]) / 18
    for axle, curve in enumerate(result.curves[name] for name in ("front", "rear")):
        assert curve.most_slip_rad == pytest.approx(np.abs(true_slips[axle]).max(), rel=0.25)
        slips_rad = np.linspace(0, curve.most_slip_rad, 9)
        wanted = lateral_curves(slips_rad, SURFACE_TIRES[surface])[axle]
        assert np.abs(curve.friction(slips_rad) - wanted).max() < 0.1 * wanted.max()


def test_a_long_log_with_a_pause_has_each_moment_once():
    stamps_s = [*np.arange(0, 290, 0.1).tolist(), *np.arange(400, 410, 0.1).tolist()]
    turn = np.array([stamps_s, *np.outer((0.02, 0, 0.1, 0, 1.8), np.ones(len(stamps_s)))])
    stream = [s for s in samples(turn) if not (type(s) is SteeringSample and 50 < s.stamp_s < 60)]
    table, _ = in_hindsight(stream, Calibration())
    steps_s = np.diff(table[:, 0])
    assert steps_s.min() > 0.005
    assert steps_s[steps_s > 0.05] == pytest.approx([10, 110], abs=0.3)
    assert table[[0, -1], 0] == pytest.approx([0, 409.9], abs=0.1)


def test_a_curve_claims_a_peak_only_if_it_was_reached():
    rng = np.random.default_rng(0)
    for most_rad, reached in ((0.02, False), (0.2, True)):
        slips_rad = rng.uniform(-most_rad, most_rad, 2000)
        friction = 0.9 * np.tanh(15 * slips_rad / 0.9) + rng.normal(0, 0.02, 2000)
        curve = fitted_curve(slips_rad + 0.004 + rng.normal(0, 0.002, 2000), friction)
        assert curve.shows_peak is reached
        assert curve.stiffness_per_rad == pytest.approx(15, rel=0.07)
        assert curve.offset_rad == pytest.approx(0.004, abs=0.001)
    assert fitted_curve(slips_rad, rng.normal(0, 0.3, 2000)) is None
