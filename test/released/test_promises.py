"""Programs written against a release keep working, and what it stored opens whole.

Each folder here was written by the release that it is named after.
"""

import csv
import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import yaml
from commands import ROOT, fasnmpc, skip_module_without_ros
from interface import describe
from rosbags.highlevel import AnyReader

from fasnmpc_ros import Controller, Settings, read_parameters
from fasnmpc_ros.resources import version

HERE = Path(__file__).parent
RELEASES = sorted(path.parent for path in HERE.glob("*/interface.txt"))
STUDY = "study", "--speeds", 22, "--duration", 1, "--controllers", "friction-snmpc", "oracle"
each_release = pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)


def each_stored(pattern):
    paths = sorted(HERE.glob(f"*/{pattern}"))
    return pytest.mark.parametrize("path", paths, ids=lambda path: str(path.relative_to(HERE)))


def rows(path):
    with open(path) as table:
        return list(csv.DictReader(table))


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.fixture(scope="module")
def interface():
    return describe(ROOT)


@each_release
def test_every_released_name_is_still_there(release, interface):
    assert set((release / "interface.txt").read_text().splitlines()) - interface == set()


@each_release
def test_a_released_parameter_file_gives_each_of_its_values(release):
    path = release / "parameters.yaml"
    stored = yaml.safe_load(path.read_text())["/**"]["ros__parameters"]
    values = Settings().updated(read_parameters(path)).values()
    assert len(stored) >= 75
    assert json.loads(json.dumps({name: values[name] for name in stored})) == stored


@each_release
def test_a_released_bag_replays_to_the_released_columns_and_keys(release, tmp_path):
    assert fasnmpc("replay", release / "bag", "--params", "suv", "--out", tmp_path).returncode == 0
    old, new = rows(release / "estimates.csv"), rows(tmp_path / "estimates.csv")
    assert list(new[0])[: len(old[0])] == list(old[0])
    assert [row["t"] for row in new] == [row["t"] for row in old]
    speeds = [[float(row["speed"]) for row in table] for table in (old, new)]
    np.testing.assert_allclose(*speeds, atol=0.1)
    old, new = (json.loads((f / "summary.json").read_text()) for f in (release, tmp_path))
    assert old.keys() <= new.keys()


@each_release
def test_our_messages_in_a_released_bag_decode_with_todays_definitions(release):
    skip_module_without_ros()
    from rclpy.serialization import deserialize_message

    from fasnmpc_ros import msg

    seen = set()
    with AnyReader([release / "bag"]) as bag:
        for connection, _, data in bag.messages():
            package, _, name = connection.msgtype.split("/")
            if package == "fasnmpc_ros" and name not in seen:
                seen.add(name)
                stored = bag.deserialize(data, connection.msgtype)
                decoded = deserialize_message(bytes(data), getattr(msg, name))
                last = list(decoded.get_fields_and_field_types())[-1]
                np.testing.assert_array_equal(getattr(decoded, last), getattr(stored, last))
    assert seen >= {"Command", "Friction", "State", "Status", "Trajectory"}


@each_release
def test_a_released_study_resumes_whole_and_says_that_versions_are_mixed(release, tmp_path):
    study = shutil.copytree(release / "study", tmp_path / "study")
    assert "mixed" not in fasnmpc(*STUDY, "--runs", 1, "--out", study).stdout
    result = fasnmpc(*STUDY, "--runs", 2, "--out", study)
    new = rows(study / "runs.csv")
    kept = [row for row in new if row["seed"] == "0"]
    assert kept == [{**row, "version": release.name} for row in rows(release / "study/runs.csv")]
    assert [row["version"] for row in new if row["seed"] == "1"] == [version()] * 2
    for text in (result.stdout, (study / "report.html").read_text()):
        mixed = release.name != version()
        assert ("Versions are mixed" in text, f"2 by {release.name}" in text) == (mixed, mixed)
    assert (study / "plots" / "paths_22.png").exists()


@each_stored("calibration.yaml")
def test_a_released_calibration_gives_each_of_its_values(path):
    groups = yaml.safe_load(path.read_text())["/**"]["ros__parameters"]
    stored = {f"{group}.{name}": groups[group][name] for group in groups for name in groups[group]}
    values = Settings().updated(read_parameters(path)).values()
    assert len(stored) >= 20
    assert json.loads(json.dumps({name: values[name] for name in stored})) == stored


@each_stored("grip_map*.json")
def test_a_released_grip_map_gives_each_of_its_cells(path):
    stored = json.loads(path.read_text())
    simulated = "simulated" in stored["kind"]
    settings = Settings().updated(
        {"reference.grip_map_file": str(path), "reference.simulated_road": simulated}
    )
    grip = Controller(settings).remembered_grip()
    assert len(grip.friction) == len(stored["friction"]) > 0
    found = [grip.at(*place) for place in zip(stored["x_m"], stored["y_m"], strict=True)]
    np.testing.assert_allclose(found, stored["friction"])


def test_a_study_of_a_newer_format_is_refused_untouched(tmp_path):
    study = shutil.copytree(RELEASES[0] / "study", tmp_path / "study")
    description = json.loads((study / "study.json").read_text())
    (study / "study.json").write_text(json.dumps({**description, "format": 99}))
    before = contents(study)
    result = fasnmpc(*STUDY, "--runs", 2, "--out", study)
    assert (result.returncode, contents(study)) == (2, before)
    assert "format 99" in result.stderr
