"""The demo as a user runs it."""

import json
import signal
import subprocess

import numpy as np
import psutil
import pytest
from commands import FASNMPC, fasnmpc, skip_module_without_ros, wait_until
from rosbags.highlevel import AnyReader

skip_module_without_ros()


def test_the_three_nodes_drive_onto_snow_and_their_recording_replays(tmp_path):
    out = tmp_path / "demo"
    assert fasnmpc("demo", "--duration", 34, "--record", "--out", out).returncode == 0
    summary = json.loads((out / "summary.json").read_text())
    assert (summary["diverged"], summary["duration_s"]) == (False, 34)
    # A machine that holds the nodes up for long makes the car brake for stale data, and rightly so.
    assert summary["score"] <= 0.01 or summary["missed_deadlines"] > 5
    # Loose, because a test machine may be busy.
    assert (summary["estimator_hz"], summary["controller_hz"]) == pytest.approx((100, 20), rel=0.2)
    assert (out / "report.html").read_text().count("data:image/png") == 5

    with AnyReader([out / "bag"]) as bag:  # which knows only the definitions in the bag
        live = [
            bag.deserialize(data, c.msgtype)
            for c, _, data in bag.messages(bag.topics["/state"].connections)
        ]
    assert (
        fasnmpc("replay", out / "bag", "--params", "suv", "--out", tmp_path / "replay").returncode
        == 0
    )
    table = np.genfromtxt(tmp_path / "replay" / "estimates.csv", delimiter=",", names=True)
    stamps = [state.header.stamp.sec + 1e-9 * state.header.stamp.nanosec for state in live]
    errors = np.interp(stamps, table["t"], table["sideslip"]) - [
        state.sideslip_rad for state in live
    ]
    assert np.abs(errors[100:]).max() < 0.003
    # How much of the snow's grip a live run has used by now differs, and with it the band's width.
    usable, std = table["usable_front"][-1], table["usable_front_std"][-1]
    assert usable == pytest.approx(0.28, abs=min(2 * std, 0.1))


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGKILL])
def test_no_process_is_left_behind(tmp_path, number):
    log = tmp_path / "log"
    with open(log, "w") as stream:
        demo = subprocess.Popen(
            [*FASNMPC, "demo", "--out", tmp_path / "out"], stdout=stream, stderr=stream
        )
    try:
        wait_until(
            lambda: demo.poll() is not None or b"s on dry" in log.read_bytes(), timeout_s=200
        )
        assert demo.poll() is None, log.read_text()
        assert "Watch it live: http://127.0.0.1:" in log.read_text()
        nodes = psutil.Process(demo.pid).children()
        demo.send_signal(number)
        demo.wait(60)
    finally:
        demo.kill()
    assert len(nodes) == 3
    wait_until(lambda: all(not n.is_running() or n.status() == psutil.STATUS_ZOMBIE for n in nodes))
    assert "Traceback" not in log.read_text()
    if number == signal.SIGINT:
        assert demo.returncode == 130
        assert json.loads((tmp_path / "out" / "summary.json").read_text())["interrupted"]
