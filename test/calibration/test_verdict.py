"""The user gets one verdict on each parameter, and no list of faults that a wrong unit causes."""

import json
import math

import numpy as np
import pytest
from bags import table_text
from commands import DATA, needs_data
from recordings import changed, motion, samples

from fasnmpc_ros import SteeringSample
from fasnmpc_ros.calibration.findings import Calibration, Finding
from fasnmpc_ros.calibration.verdict import verdict
from fasnmpc_ros.cli.main import main
from fasnmpc_ros.estimation.friction.excess_steering import ExcessSteering
from fasnmpc_ros.estimation.sensors.advice import advice
from fasnmpc_ros.estimation.steps import Motion
from fasnmpc_ros.settings.car import VehicleSettings

RATIO = "sensors.steering_ratio"


def summary_of(log, params, out):
    assert main(["replay", str(log), "--params", str(params), "--out", str(out)]) == 0
    return json.loads((out / "summary.json").read_text())


def test_the_calibration_overrules_the_estimator_where_it_has_looked():
    wish = advice(f"set {RATIO} to about 1.5", RATIO, 1.5)
    doubt = advice("check sensors.gyro_unit")
    findings = [Finding(RATIO, 1.0, 1.01, 0.01, True), Finding("sensors.gyro_unit", "rad/s")]
    heard = verdict([wish, doubt, "a fault"], ["a fault"], Calibration(findings))
    assert heard.warnings == [doubt, "a fault"]
    assert f"{RATIO} were 1.5" in heard.notes[0]


def test_a_steering_wheel_in_degrees_is_named_without_sensor_faults(tmp_path):
    stream = changed(samples(motion()), SteeringSample, lambda s: s._replace(angle=860 * s.angle))
    (tmp_path / "log.csv").write_text(table_text(stream))
    summary = summary_of(tmp_path / "log.csv", "suv", tmp_path / "out")
    assert "sensors.steering_unit = deg" in summary["warnings"][-1]
    assert all("sensors.steering_unit" in text for text in summary["warnings"])
    assert "sensor faults are not listed" in summary["notes"][-1]
    curves = np.genfromtxt(tmp_path / "out" / "tire_curves.csv", delimiter=",", names=True)
    rear = summary["tire_curves"]["rear"]
    assert curves["slip_rad"][-1] == pytest.approx(rear["most_slip_rad"], abs=1e-6)
    assert curves["force_n"][-1] == pytest.approx(
        2100 * 9.81 * 1.3 / 2.8 * curves["friction"][-1], 1e-3
    )


@needs_data
@pytest.mark.slow
def test_a_second_replay_of_the_volvo_advises_nothing(tmp_path):
    folder = DATA / "volvo_sweep"
    summary_of(folder / "log.csv", folder / "vehicle.yaml", tmp_path / "1")
    second = summary_of(folder / "log.csv", tmp_path / "1" / "calibration.yaml", tmp_path / "2")
    assert second["warnings"] == []


@pytest.mark.parametrize(("ratio", "snow_from_s"), [(1.0, 4.0), (3.0, math.inf)])
def test_a_slide_on_snow_is_no_wrong_ratio_but_a_wrong_ratio_is(ratio, snow_from_s):
    excess, used = ExcessSteering(VehicleSettings()), 0.0
    for t in np.arange(0, 12, 0.01).tolist():
        asked = 0.5 * math.sin(0.8 * t)
        friction = asked
        if t > snow_from_s:  # the tires give 0.25, however far the wheels are turned
            asked, friction = 4 * asked, 0.25 * math.tanh(16 * asked)
        used = max(used, abs(friction))
        steering_rad = ratio * asked * (2.8 * 9.81 / 15**2 + 0.02)
        excess.add(
            Motion(0.01, steering_rad, 15.0, 0.0, 9.81 * friction, 9.81 * friction / 15), used
        )
    assert excess.factor == pytest.approx(ratio, rel=0.05)
    assert excess.suspected is (ratio > 1)
