"""Replay of bags and tables: whole, damaged, unusable and real."""

import csv
import io
import json
import re
import shutil
import sqlite3

import numpy as np
import pytest
from bags import START_S, table_text, write_bag
from commands import DATA, fasnmpc, needs_data
from recordings import changed, motion, samples

from benchmarks.accuracy import sideslip_rmse_deg
from fasnmpc_ros import ImuSample, InputError, Settings, SpeedSample, SteeringSample
from fasnmpc_ros.cli.main import main
from fasnmpc_ros.logs.replay import Thinned, open_log, replay
from fasnmpc_ros.logs.signals import LogOptions
from fasnmpc_ros.settings.files import read_parameters

STREAM = samples(motion())[:2400]
TEXT = table_text(STREAM)


def replayed(path, values=None, **options):
    settings, out = Settings().updated(values or {}), io.StringIO()
    with open_log(path, LogOptions(**options), settings) as log:
        result = replay(log, settings, out, lambda _: None)
    return np.loadtxt(
        io.StringIO(out.getvalue()), delimiter=",", skiprows=1, usecols=(0, 1)
    ), result.warnings


def from_text(tmp_path, content, **options):
    (tmp_path / "log.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
    return replayed(tmp_path / "log.csv", **options)


@pytest.fixture(scope="module")
def clean(tmp_path_factory):
    rows, warnings = from_text(tmp_path_factory.mktemp("clean"), TEXT)
    truth = np.arctan(motion()[2, :800] / 18)
    assert np.abs(rows[300:, 1] - truth[300:]).max() < 0.006
    assert (rows[0, 0], warnings) == (START_S, [])
    return rows


def assert_same(rows, clean):
    np.testing.assert_allclose(rows, clean[: len(rows)], rtol=0, atol=5e-6)


@pytest.mark.parametrize(
    ("storage", "compression"),
    [
        ("MCAP", None),
        ("MCAP", "STORAGE"),
        ("MCAP", "FILE"),
        ("SQLITE3", None),
        ("SQLITE3", "MESSAGE"),
        ("SQLITE3", "FILE"),
        ("ROS1", None),
        ("ROS1", "BZ2"),
        ("ROS1", "LZ4"),
    ],
)
def test_every_storage_gives_the_tables_result(tmp_path, clean, storage, compression):
    bag = write_bag(tmp_path / "drive.bag", STREAM, storage, compression)
    odd = bag.rename(tmp_path / "50% wet #1?")
    bare = list(odd.glob("drive*")) if odd.is_dir() else []
    for path in (odd, *bare):
        rows, warnings = replayed(path)
        assert (len(rows), warnings) == (800, [])
        assert_same(rows, clean)


def test_a_split_bag_is_read_in_numeric_order_without_its_metadata(tmp_path, clean):
    (tmp_path / "split").mkdir()
    for k in range(12):
        part = write_bag(tmp_path / f"part_{k}", STREAM[201 * k : 201 * (k + 1)])
        shutil.move(next(part.glob("*.mcap")), tmp_path / "split")
    (tmp_path / "split" / "part_12.mcap").touch()
    rows, warnings = replayed(tmp_path / "split")
    assert (len(rows), warnings) == (800, ["part_12.mcap is empty"])
    assert_same(rows, clean)


@pytest.mark.parametrize(
    ("storage", "compression"),
    [
        ("MCAP", None),
        ("MCAP", "STORAGE"),
        ("MCAP", "FILE"),
        ("SQLITE3", None),
        ("ROS1", None),
        ("ROS1", "BZ2"),
    ],
)
def test_a_recording_cut_short_yields_what_it_holds(tmp_path, clean, storage, compression):
    bag = write_bag(tmp_path / "drive.bag", STREAM, storage, compression)
    file = next(bag.glob("drive*")) if bag.is_dir() else bag
    file.write_bytes(file.read_bytes()[: round(0.7 * file.stat().st_size)])
    rows, warnings = replayed(bag)
    assert 300 < len(rows) <= 800
    assert "cut short" in warnings[0]
    assert_same(rows, clean)


def test_messages_still_in_the_write_ahead_log_are_recovered(tmp_path, clean):
    file = next(write_bag(tmp_path / "bag", STREAM, "SQLITE3").glob("*.db3"))
    database = sqlite3.connect(file, isolation_level=None)
    late = database.execute("SELECT * FROM messages WHERE id > 1200").fetchall()
    database.executescript("DELETE FROM messages WHERE id > 1200; PRAGMA journal_mode = WAL; BEGIN")
    database.executemany("INSERT INTO messages VALUES (?, ?, ?, ?)", late)
    database.execute("COMMIT")
    crashed = shutil.copytree(tmp_path / "bag", tmp_path / "crashed")
    database.close()
    before = {path: path.read_bytes() for path in crashed.iterdir()}
    rows, warnings = replayed(crashed)
    assert len(rows) == 800
    assert "write-ahead log" in warnings[0]
    assert {path: path.read_bytes() for path in crashed.iterdir()} == before


def test_a_vendors_field_is_mapped_with_unit_and_sign(tmp_path, clean):
    bag = write_bag(tmp_path / "bag", STREAM, vendor=True)
    with pytest.raises(
        InputError, match=r"(?s)lacks a steering angle.*/can \(vendor_msgs/msg/Steer, 800"
    ):
        replayed(bag)
    with pytest.raises(InputError, match="there it has: header, angles"):
        replayed(bag, sources={"steering": "/can:angle"})
    rows, _ = replayed(
        bag,
        sources={"steering": "/can:angles[1]"},
        units={"steering": "deg"},
        flipped=("steering",),
    )
    assert_same(rows, clean)


def test_two_imus_need_a_choice_and_a_wrong_joint_is_named(tmp_path, clean):
    bag = write_bag(tmp_path / "bag", STREAM, twin_imu=True)
    with pytest.raises(InputError, match="--map imu=TOPIC"):
        replayed(bag)
    assert_same(replayed(bag, sources={"imu": "car/imu/data"})[0], clean)
    with pytest.raises(InputError, match=r"the joints are steering\. Set sensors\.steering_joints"):
        replayed(bag, {"sensors.steering_joints": ["rack"]}, sources={"imu": "car/imu/data"})


def in_kmh(header):
    return TEXT.replace("speed", header).replace(",18.0\n", f",{18 * 3.6}\n")


@pytest.mark.parametrize(
    "content",
    [
        *(TEXT.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le")),
        TEXT.replace(",", ";").replace(".", ","),
        TEXT.replace(",", "\t").replace("\n", "\r\n"),
        TEXT.replace(",", " , ").replace("\n", "\n\n").upper(),
        re.sub(r"[^,\n]+", lambda cell: f'"{cell[0].replace(".", ",")}"', TEXT),
        ("Testfahrt Süd, 3. Mai\nsep=,\n\n" + TEXT).encode("cp1252"),
        TEXT.replace("\n", ",,\n").replace("-", "\u2212").replace("e\u2212", "e-"),
        TEXT.replace("t,accel_x,accel_y,yaw_rate", "Time (s),ax,Accel Y [m/s²],YawRate"),
        TEXT + "1700000008.0,0.1,-",
        in_kmh("speed [km/h]"),
        in_kmh("speed_kph"),
        in_kmh("speed\ns,m/s^2,m/s^2,rad/s,rad,km/h"),
    ],
    ids=lambda content: "",
)
def test_a_table_as_people_save_it_gives_the_clean_result(tmp_path, clean, content):
    rows, _ = from_text(tmp_path, content)
    assert len(rows) == 800
    assert_same(rows, clean)


@pytest.mark.parametrize(
    ("names", "cells", "warning"),
    [
        ("accel_cmd [%]", "12", "'%' is no unit"),
        ("steering_cmd", "auto", "800 cells of the column 'steering_cmd' are not numbers"),
        ("az,acc_z", "9.8,9.8", "neither was used"),
    ],
)
def test_an_optional_column_that_cannot_be_read_is_left_out(tmp_path, clean, names, cells, warning):
    text = TEXT.replace("speed", f"speed,{names}").replace(",18.0\n", f",18.0,{cells}\n")
    rows, warnings = from_text(tmp_path, text)
    assert_same(rows, clean)
    assert len(rows) == 800
    assert warning in warnings[0]


def test_a_mapping_may_average_columns_or_name_one_with_a_comma(tmp_path, clean):
    text = TEXT.replace("speed", 'left,right [km/h],"v, true"').replace(",18.0\n", ",16,72,18\n")
    for source in ("left,right", "v, true"):
        assert_same(from_text(tmp_path, text, sources={"speed": source})[0], clean)
    with pytest.raises(InputError, match="no column for: speed"):
        from_text(tmp_path, text, sources={"speed": "left,rear"})


@pytest.mark.parametrize("storage", ["SQLITE3", "MCAP"])
def test_a_type_of_unknown_encoding_does_not_spoil_a_bag(tmp_path, clean, storage):
    file = next(write_bag(tmp_path / "bag", STREAM, storage).glob("bag*"))
    file.write_bytes(file.read_bytes().replace(b"ros2msg", b"unknown"))
    rows, warnings = replayed(file)
    assert (len(rows), warnings) == (800, [])
    assert_same(rows, clean)


def test_empty_cells_mean_a_slower_signal(tmp_path, clean):
    rows, _ = from_text(tmp_path, re.sub(r"(?m)(^\d+\.\d[1-9].*,)18\.0$", r"\1", TEXT))
    np.testing.assert_allclose(rows, clean, rtol=0, atol=1e-3)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "no column for"),
        (TEXT.split("\n")[0], "no estimate is possible"),
        (TEXT.replace("steering", "lenk"), r"no column for: steering\. Columns found: 't'"),
        (TEXT.replace("accel_x", "ay"), "both 'ay' and 'accel_y'"),
        (TEXT.replace("speed", "speed [furlongs]"), "--unit speed=UNIT"),
        (TEXT.replace(".", ","), "line 2: it has 12 cells.*semicolons"),
        (TEXT.replace(",18.0\n", ",fast\n", 1), "line 2: 'fast' in column 'speed'"),
        (re.sub(r"(?m)^(\d+)\.(\d\d)", r"\1\g<2>0", TEXT), "--unit t=ms"),
        ("x" * 200_000, "a line of over"),
    ],
    ids=lambda value: value[-20:],
)
def test_an_unusable_table_is_refused_with_its_cause(tmp_path, content, cause):
    with pytest.raises(InputError, match=cause):
        from_text(tmp_path, content)


def test_the_command_writes_a_result_once_and_keeps_names_as_text(tmp_path):
    in_degrees = changed(STREAM, ImuSample, lambda s: s._replace(gyro=(0, 0, 57.3 * s.gyro[2])))
    log, out = tmp_path / "<script>.csv", tmp_path / "out"
    log.write_text(table_text(in_degrees))
    words = "replay", log, "--params", "suv", "--out", out
    assert "is it in deg/s" in fasnmpc(*words).stderr
    first = (out / "estimates.csv").read_bytes()
    assert first.startswith(b"t,sideslip,")
    assert "<script>" not in (out / "report.html").read_text()
    refused = fasnmpc(*words, "--unit", "yaw_rate=deg/s")
    assert (refused.returncode, (out / "estimates.csv").read_bytes()) == (2, first)
    assert fasnmpc(*words, "--overwrite", "--map", "speed=absent").returncode == 2
    assert fasnmpc(*words, "--overwrite").returncode == 0
    assert (out / "estimates.csv").read_bytes() == first
    assert fasnmpc(*words, "--overwrite", "--unit", "yaw_rate=deg/s").returncode == 0
    assert json.loads((out / "summary.json").read_text())["warnings"] == []
    assert sorted(path.name for path in out.iterdir()) == [
        "calibration.yaml",
        "estimates.csv",
        "hindsight.csv",
        "report.html",
        "summary.json",
        "tire_curves.csv",
    ]


def test_what_is_kept_for_the_report_stays_bounded_and_even():
    kept = Thinned(100)
    for k in range(100_000):
        kept.add(k)
    assert kept.items == list(range(0, 100_000, 1024))


@needs_data
def test_bags_without_a_car_list_their_topics_and_ours(tmp_path, capsys):
    bags = [path.parent for path in (DATA / "rosbag2_test_bags").rglob("metadata.yaml")]
    assert len(bags) == 16
    for bag in bags:
        assert main(["replay", str(bag), "--out", str(tmp_path / "out")]) == 2
        found, _, needed = capsys.readouterr().err.partition("Topics needed:")
        assert "sensor_msgs/msg/Imu" in needed
        assert "Topics found:" in found
        assert bag.name == "empty_bag" or re.search(r"[1-9]\d* messages", found), bag
    assert not (tmp_path / "out").exists()


@needs_data
@pytest.mark.parametrize("estimator", ["tire", pytest.param("gp", marks=pytest.mark.slow)])
@pytest.mark.parametrize(
    ("car", "limit_deg"),
    [("ferrari_250lm", 0.50), pytest.param("genesis", 0.59, marks=pytest.mark.slow)],
)
def test_real_cars(car, limit_deg, estimator):
    rmse_deg, result = sideslip_rmse_deg(DATA / car, estimator)
    assert rmse_deg <= limit_deg
    assert result.warnings == []
    usable, std = np.median([(f.usable, f.usable_std) for _, f in result.trace.items], axis=0)
    assert ((usable > 0.9) & (usable < 1.3)).all() if car == "ferrari_250lm" else (std > 0.1).all()


@needs_data
@pytest.mark.parametrize("skipped_rows", [0, 2, 5, 40])
def test_a_model_cars_understeer_is_not_taken_for_the_roads_limit(tmp_path, skipped_rows):
    # It later corners at 0.95 g. The filter's path depends on the first row, so several are tried.
    folder, out = DATA / "f1tenth_1", io.StringIO()
    header, *rows = (folder / "log.csv").read_text().splitlines(keepends=True)
    (tmp_path / "log.csv").write_text("".join([header, *rows[skipped_rows:]]))
    settings = Settings().updated(read_parameters(folder / "vehicle.yaml"))
    with open_log(tmp_path / "log.csv", LogOptions(), settings) as log:
        replay(log, settings, out, lambda _: None)
    underrated = [
        row["status"] == "valid"
        and float(row["usable_front"]) + 2 * float(row["usable_front_std"]) < 0.6
        for row in csv.DictReader(io.StringIO(out.getvalue()))
    ]
    assert np.mean(underrated) < 0.025


def test_a_sensor_fault_that_passes_is_reported_with_its_time(tmp_path):
    def dropped(s):
        return s._replace(speed=0.0) if 2 < s.stamp_s < 3 else s

    _, warnings = from_text(tmp_path, table_text(changed(STREAM, SpeedSample, dropped)))
    (warning,) = (text for text in warnings if "the speed reads zero" in text)
    first_s = float(re.search(r"first at t = ([\d.]+) s", warning)[1])
    assert 2 < first_s - START_S < 2.6


def test_no_friction_is_claimed_with_a_wrong_ratio_which_is_named_once(tmp_path):
    stream = changed(samples(motion()), SteeringSample, lambda s: s._replace(angle=4 * s.angle))
    (tmp_path / "log.csv").write_text(table_text(stream))
    main(["replay", str(tmp_path / "log.csv"), "--params", "suv", "--out", str(tmp_path / "out")])
    summary = json.loads((tmp_path / "out" / "summary.json").read_text())
    assert not summary["friction_known"]
    assert sum("sensors.steering_ratio" in text for text in summary["warnings"]) == 1
