"""Clocks of logs: times of day, pauses, loops and stray stamps."""

import io

import numpy as np
import pytest
from commands import DATA, needs_data

from fasnmpc_ros import Settings
from fasnmpc_ros.logs.replay import open_log, replay
from fasnmpc_ros.logs.signals import LogOptions

TIME_S = 0.02 * np.arange(150)


def replayed(path, **options):
    settings, out = Settings(), io.StringIO()
    with open_log(path, LogOptions(**options), settings) as log:
        result = replay(log, settings, out, lambda _: None)
    return np.loadtxt(out.getvalue().splitlines()[1:], delimiter=",", usecols=(0, 1, 2)), result


def stamps(tmp_path, written, **options):
    rows = "".join(f"{stamp},0,0,0,0,10\n" for stamp in written)
    (tmp_path / "log.csv").write_text("time,ax,ay,yaw_rate,steering,speed\n" + rows)
    rows, result = replayed(tmp_path / "log.csv", **options)
    return rows[:, 0], result


def clock(time_s, mark=""):
    day_s = (time_s % 86_400).round(2)
    return [f"{t // 3600:02.0f}{mark}{t // 60 % 60:02.0f}{mark}{t % 60:05.2f}" for t in day_s]


@pytest.mark.parametrize("start_s", [39_418, 39_599, 86_399])
@pytest.mark.parametrize("mark", ["", ":"])
def test_a_time_of_day_counts_on_over_minute_hour_and_midnight(tmp_path, start_s, mark):
    time_s, result = stamps(tmp_path, clock(start_s + TIME_S, mark))
    assert time_s == pytest.approx(start_s + TIME_S, abs=1e-6)
    assert result.warnings == []


def test_seconds_that_look_like_a_clock_stay_seconds(tmp_path):
    assert stamps(tmp_path, 105_658 + TIME_S)[0] == pytest.approx(105_658 + TIME_S, abs=1e-6)
    time_s, result = stamps(tmp_path, clock(39_418 + TIME_S), units={"t": "s"})
    assert time_s[0] == 105_658
    assert "gap" in result.warnings[0]


@pytest.mark.parametrize("rows", [[0], [1], [70], [70, 71, 72], [149]])
@pytest.mark.parametrize("stray_s", [0.0, 2e9])
def test_stray_stamps_are_left_out_and_named(tmp_path, rows, stray_s):
    written = 1.7e9 + TIME_S
    written[rows] = stray_s
    time_s, result = stamps(tmp_path, written)
    assert time_s == pytest.approx(np.delete(written, rows), rel=0, abs=1e-5)
    (warning,) = result.warnings
    assert warning.startswith(f"{3 * len(rows)} samples were left out")


@pytest.mark.parametrize(("jump_s", "word"), [(3600, "3600 s"), (-100, "jumped back")])
def test_a_pause_or_a_loop_loses_nothing(tmp_path, jump_s, word):
    time_s, result = stamps(tmp_path, 200 + TIME_S + jump_s * (TIME_S > 1.5))
    assert len(time_s) >= len(TIME_S) - 1
    assert result.rates_hz["imu"] == pytest.approx(50)
    assert word in result.warnings[0]


def test_a_vbox_file_is_read_in_its_own_units(tmp_path):
    head = "[column names]\nsats time velocity heading Longacc Latacc YawRate Steer\n[data]\n"
    rows = (f"009 {t} 036.000 090.00 +0.00 +0.102 +5.73 +1.60\n" for t in clock(39_418 + TIME_S))
    (tmp_path / "run.vbo").write_text(head + "".join(rows))
    with open_log(tmp_path / "run.vbo", LogOptions(), Settings()) as log:
        steering, speed, imu = list(log.samples())[-3:]
    found = imu.stamp_s - 39_418, steering.angle, speed.speed, imu.accel[1], imu.gyro[2]
    assert found == pytest.approx((2.98, 0.02793, 10, 1, 0.1), rel=1e-3)
    assert log.ignored == ["sats", "heading"]


@needs_data
@pytest.mark.parametrize(
    ("name", "sources", "warnings"),
    [
        ("header_twice.csv", {}, 0),
        ("third_header_row.csv", {}, 0),
        ("time_hhmmss.csv", {}, 0),
        ("similar_names.csv", {"speed": "velocity"}, 0),
        ("one_stamp_zero.csv", {}, 1),
        ("one_stamp_future.csv", {}, 1),
        ("hour_gap.csv", {}, 1),
    ],
)
def test_awkward_files_give_the_control_s_result(name, sources, warnings):
    rows, result = replayed(DATA / "awkward" / name, sources=sources)
    control, _ = replayed(DATA / "awkward" / "good_control.csv")
    assert len(result.warnings) == warnings
    same = min(len(rows), 400 if warnings else len(control))
    assert rows[:same, 1] == pytest.approx(control[:same, 1], abs=5e-4)
    # Large stamps are rounded, which stirs the speed by a twentieth of its sensor's noise at most.
    assert rows[:same, 2] == pytest.approx(control[:same, 2], abs=1e-3)
