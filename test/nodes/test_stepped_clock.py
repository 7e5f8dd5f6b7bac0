"""The system's clock is stepped under the real nodes, and for their processes alone."""

# ruff: noqa: E402
import subprocess
import time

import numpy as np
import pytest
from commands import ROOT, skip_module_without_ros

skip_module_without_ros()

from wire import Wire

from fasnmpc_ros import msg, scenario
from fasnmpc_ros.bringup import graph
from fasnmpc_ros.messages.stamps import seconds
from fasnmpc_ros.native.cache import compiler

YEAR_S = 365 * 86400.0


@pytest.fixture
def shift_s(tmp_path):
    """Sets the shift of the processes that get its `environment`."""
    library, file = tmp_path / "shifted_clock.so", tmp_path / "shift"
    source = ROOT / "test/support/shifted_clock.c"
    subprocess.run([*compiler(), "-shared", "-fPIC", "-o", library, source, "-ldl"], check=True)
    shift_ns = np.memmap(file, np.int64, "w+", shape=1)

    def shift(by_s):
        shift_ns[0] = round(1e9 * by_s)

    shift.environment = {"LD_PRELOAD": str(library), "SHIFTED_CLOCK": str(file)}
    return shift


def test_no_step_leaves_a_gap_in_the_commands(shift_s, monkeypatch):
    steps_s = -4.0, 4.0, -0.3, 0.2, YEAR_S, -2 * YEAR_S
    with Wire() as wire:
        for name, value in shift_s.environment.items():
            monkeypatch.setenv(name, value)
        wire.start(*graph.simulation(scenario("tire-snmpc", {"sim.speed_mps": 15}, 0.05)))
        statuses, heard = wire.listen(msg.Status, "status"), []
        wire.node.create_subscription(
            msg.Command, "command", lambda m: heard.append((time.time(), m.header.stamp)), 500
        )
        wire.until(lambda: len(heard) > 20)
        for total_s in np.cumsum(steps_s):
            shift_s(total_s)
            wire.until_more(heard, 25)
            at_s, stamp = heard[-1]
            assert seconds(stamp) - at_s == pytest.approx(total_s, abs=1.0)
        car, estimator, snmpc = map(wire.figures, ("vehicle_sim", "estimator", "snmpc"))
    gap_s = np.diff([at_s for at_s, _ in heard]).max()
    assert gap_s < 2.0  # loose, because a test machine may be busy
    assert (snmpc["clock_steps"], estimator["restarts"]) == (str(len(steps_s)), "0")
    assert msg.Status.STOPPING not in {status.mode for status in statuses}
    assert float(car["max_error_m"]) < 0.5
    assert float(car["duration_s"]) < 100
