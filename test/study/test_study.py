"""Studies: workers, a kill, a real Dask cluster, and the tables."""

import contextlib
import csv
import json
import subprocess
import sys

import numpy as np
import psutil
import pytest
from commands import FASNMPC, fasnmpc, wait_until
from scipy.stats import t as student

from fasnmpc_ros import scenario, simulate
from fasnmpc_ros.report.tables import ratio_with_interval

STUDY = [
    "study",
    "--runs",
    "6",
    "--first-seed",
    "5",
    "--speeds",
    "22",
    "--duration",
    "12",
    "--controllers",
    "friction-snmpc",
    "oracle",
]


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    folder = tmp_path_factory.mktemp("study")
    assert fasnmpc(*STUDY, "--workers", 1, "--out", folder).returncode == 0
    return folder


def rows(folder):
    table = folder / "runs.csv"
    return table.read_text().splitlines()[1:] if table.exists() else []


@contextlib.contextmanager
def running(*command):
    process = subprocess.Popen(
        list(map(str, command)), stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
    )
    try:
        yield process
    finally:
        process.kill()
        process.wait()


def test_a_study_holds_what_sim_gives_with_tables_and_plots(finished):
    with open(finished / "runs.csv") as table:
        runs = list(csv.DictReader(table))
    assert list(runs[0])[:6] == ["controller", "speed", "seed", "cost", "score", "diverged"]
    assert len(runs) == 12
    alone = simulate(scenario(values={"sim.seed": 5, "sim.speed_mps": 22, "sim.duration_s": 12}))
    assert float(runs[0]["cost"]) == alone.cost
    assert (
        f"{np.mean([float(run['cost']) for run in runs[:6]]):.3g} ("
        in (finished / "tables.md").read_text()
    )
    assert {path.name.split("_")[0] for path in (finished / "plots").iterdir()} == {
        "paths",
        "curves",
        "stiffness",
    }


def test_a_killed_study_resumes_to_the_same_table_with_any_number_of_workers(finished, tmp_path):
    with running(*FASNMPC, *STUDY, "--workers", 2, "--out", tmp_path) as study:
        wait_until(lambda: len(rows(tmp_path)) >= 2)
        assert (
            "another study is running" in fasnmpc(*STUDY, "--out", tmp_path).stderr
            or study.poll() == 0
        )
    (tmp_path / "runs.csv").write_text(
        "\n".join((tmp_path / "runs.csv").read_text().splitlines()[:4]) + "\noracle,22,10,0.1"
    )
    with running(*FASNMPC, *STUDY, "--workers", 2, "--out", tmp_path) as study:
        wait_until(lambda: len(rows(tmp_path)) >= 6)
        workers = psutil.Process(study.pid).children()
    wait_until(
        lambda: all(not w.is_running() or w.status() == psutil.STATUS_ZOMBIE for w in workers)
    )
    kept = len(rows(tmp_path))
    result = fasnmpc(*STUDY, "--workers", 3, "--out", tmp_path)
    assert f"{kept}/12" in result.stderr
    assert rows(tmp_path) == rows(finished)


@pytest.mark.slow
def test_a_dask_cluster_that_loses_a_worker_gives_the_same_table(finished, tmp_path):
    pytest.importorskip("distributed", reason="Dask is optional")
    dask, about, out = [sys.executable, "-m", "dask"], tmp_path / "scheduler.json", tmp_path / "out"
    local = (
        "--host",
        "127.0.0.1",
        "--dashboard-address",
        "127.0.0.1:0",
        "--no-dashboard",
        "--scheduler-file",
        about,
    )
    worker = *dask, "worker", *local, "--no-nanny", "--nthreads", 1, "--local-directory", tmp_path
    with (
        running(*dask, "scheduler", *local, "--port", 0),
        running(*worker) as doomed,
        running(*worker),
    ):
        wait_until(lambda: about.exists() and about.read_text().endswith("}"))
        address = json.loads(about.read_text())["address"]
        with running(*FASNMPC, *STUDY, "--scheduler", address, "--out", out) as study:
            wait_until(lambda: len(rows(out)) >= 2)
            doomed.kill()
            assert len(rows(out)) < 12
            assert study.wait(200) == 0
    assert rows(out) == rows(finished)


def test_other_settings_or_a_strangers_table_are_never_mixed_in(finished, tmp_path):
    before = rows(finished)
    assert "other settings" in fasnmpc(*STUDY, "--conditions", "road", "--out", finished).stderr
    (tmp_path / "runs.csv").write_text("mine")
    assert "not a study's" in fasnmpc(*STUDY, "--out", tmp_path).stderr
    assert (rows(finished), (tmp_path / "runs.csv").read_text()) == (before, "mine")


def test_the_bootstrap_agrees_with_students_interval_and_respects_pairs():
    values = np.random.default_rng(0).normal(10, 2, 200)
    expected = student.interval(0.95, 199, values.mean(), values.std(ddof=1) / 200**0.5)
    assert ratio_with_interval(values)[1:] == pytest.approx(expected, abs=0.03)
    assert ratio_with_interval(3 * values, values) == pytest.approx((3, 3, 3))
