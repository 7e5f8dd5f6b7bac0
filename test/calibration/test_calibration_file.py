"""calibration.yaml: what it holds, who accepts it, and what it never replaces."""

import json

import pytest
from made_up_cars import Car, log_of

from fasnmpc_ros import Command, ImuSample, SpeedSample, SteeringSample, read_parameters
from fasnmpc_ros.cli.main import main
from fasnmpc_ros.settings.files import parameter_text

ERRORS = {
    "sensors.accel_unit": "g", "sensors.gyro_unit": "deg/s", "sensors.speed_unit": "km/h",
    "sensors.steering_unit": "deg", "sensors.steering_ratio": -16.0,
    "sensors.imu_signs": (-1.0, 1.0, 1.0), "sensors.steering_delay_s": 0.12,
    "actuators.dead_time_s": 0.2,
}  # fmt: skip
CAR = Car(seed=3, seconds=50, rate_hz=50, commands=True, truth=ERRORS)


def table(log):
    lines = ["t,ax,ay,yaw_rate,steering,speed,steering_cmd,<b>"]
    for entry in log:
        cells = {
            ImuSample: lambda s: (*s.accel[:2], s.gyro[2], "", "", ""),
            SteeringSample: lambda s: ("", "", "", s.angle, "", ""),
            SpeedSample: lambda s: ("", "", "", "", s.speed, ""),
            Command: lambda s: ("", "", "", "", "", s.steering_rad),
        }[type(entry)](entry)
        lines.append(",".join(map(str, (entry.stamp_s, *cells, 0))))
    return "\n".join(lines) + "\n"


def replay(*words):
    return main(["replay", *map(str, words)])


def test_record_replay_and_replay_again(tmp_path, capsys):
    log, params, first, second = (tmp_path / name for name in ("log.csv", "car.yaml", "1", "2"))
    log.write_text(table(log_of(CAR)))
    params.write_text(text := parameter_text({**CAR.given, "controller.period_s": 0.04}, {}))
    assert replay(log, "--params", params, "--set", "estimator.seed=4", "--out", first) == 0
    assert "replay again with calibration.yaml" in capsys.readouterr().err
    assert params.read_text() == text
    values = read_parameters(first / "calibration.yaml")
    assert values.items() >= {**read_parameters(params), "estimator.seed": 4}.items()
    for name, truth in ERRORS.items():
        within = {"abs": 0.02} if name.endswith("_s") else {"rel": 0.03}
        assert values[name] == (truth if isinstance(truth, str) else pytest.approx(truth, **within))
    page = (first / "report.html").read_text()
    assert all(words in page for words in ("Not determined", "Fit before and after", "&lt;b&gt;"))
    fit = json.loads((first / "summary.json").read_text())["calibration"]["fit"]
    assert fit["Road-wheel angle"]["rms_after"] < 0.003 < fit["Road-wheel angle"]["rms_before"]

    assert replay(log, "--params", first / "calibration.yaml", "--out", second) == 0
    summary = json.loads((second / "summary.json").read_text())
    assert (summary["warnings"], summary["friction_known"]) == ([], True)
    again = read_parameters(second / "calibration.yaml")
    for name in ("sensors.steering_ratio", "sensors.steering_delay_s", "actuators.dead_time_s"):
        assert again[name] == pytest.approx(values[name], rel=0.005, abs=0.003)


def test_a_file_of_the_user_s_is_never_replaced(tmp_path, capsys):
    log, own = tmp_path / "log.csv", tmp_path / "calibration.yaml"
    log.write_text(table(log_of(Car(seconds=7, rate_hz=10))))
    own.write_text(text := "vehicle:\n  mass_kg: 1500\n")
    (tmp_path / "link.yaml").symlink_to(own)
    for words, cause in (
        ((log,), "exists"),
        ((log, "--overwrite", "--params", tmp_path / "link.yaml"), "the --params file"),
        ((own, "--overwrite"), "the log itself"),
    ):
        assert replay(*words, "--out", tmp_path) == 2
        assert cause in capsys.readouterr().err
        assert own.read_text() == text
