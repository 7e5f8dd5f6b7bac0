"""Each verb once, briefly. `./run test-oldest` runs these on Humble's Python and libraries too."""

import importlib
import json

import pytest
from commands import ROOT, fasnmpc

NEEDS_ROS = "nodes", "watch", "bringup", "msg"


def test_every_module_that_needs_no_ros_imports():
    paths = [path.relative_to(ROOT) for path in ROOT.glob("fasnmpc_ros/*/**/*.py")]
    names = [".".join(p.with_suffix("").parts) for p in paths if p.parts[1] not in NEEDS_ROS]
    modules = [importlib.import_module(name) for name in names]
    assert len(modules) > 100


@pytest.mark.parametrize("folder", NEEDS_ROS)
def test_the_rest_is_valid_python(folder):
    paths = list(ROOT.glob(f"fasnmpc_ros/{folder}/*.py"))
    assert paths
    assert all(compile(path.read_text(), path, "exec") for path in paths)


def test_a_lap_of_the_small_car_begins_and_is_reported(tmp_path):
    words = "--params", "car_1_10", "--conditions", "road", "--duration", 4, "--out", tmp_path
    assert fasnmpc("sim", *words).returncode == 0
    assert not json.loads((tmp_path / "summary.json").read_text())["diverged"]
    assert "data:image/png" in (tmp_path / "report.html").read_text()
