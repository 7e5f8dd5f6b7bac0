"""The priority that the kernel reports for the nodes' threads."""

# ruff: noqa: E402
import ctypes
import os
import resource
import subprocess
import sys

import psutil
import pytest
from commands import refusal_of, skip_module_without_ros

skip_module_without_ros()

from wire import Wire

from fasnmpc_ros.bringup.graph import NodeSpec

PR_CAPBSET_DROP, CAP_SYS_NICE = 24, 23
TAKE = "import os; os.sched_setscheduler(0, os.SCHED_RR, os.sched_param(20))"
allowed = pytest.mark.skipif(
    subprocess.run([sys.executable, "-c", TAKE], capture_output=True).returncode != 0,
    reason="this user may not take a real-time priority",
)


def priorities(pid):
    return {os.sched_getparam(t.id).sched_priority for t in psutil.Process(pid).threads()}


@pytest.mark.parametrize(
    ("node", "asked", "expected"),
    [
        ("snmpc", 0, 0),
        ("estimator", 0, 0),
        pytest.param("snmpc", 20, 20, marks=allowed),
        pytest.param("estimator", 20, 19, marks=allowed),
        pytest.param("estimator", 1, 1, marks=allowed),
    ],
)
def test_every_thread_has_the_priority(node, asked, expected):
    with Wire() as wire:
        (process,) = wire.start(NodeSpec(node, {"ros.realtime_priority": asked}))
        wire.until(lambda: wire.diagnostics(node))
        assert priorities(process.pid) == {expected}


@allowed
def test_a_worker_gives_way_to_the_loop():
    program = f"""{TAKE}
from fasnmpc_ros.nodes import priority
beside = priority.worker().submit(os.sched_getparam, 0).result()
print(os.sched_getparam(0).sched_priority, beside.sched_priority)"""
    assert subprocess.check_output([sys.executable, "-c", program], text=True) == "20 19\n"


@pytest.mark.parametrize("node", ["snmpc", "estimator"])
def test_a_refused_priority_is_an_error_that_says_what_to_do(node):
    prctl = ctypes.CDLL(None).prctl

    def as_an_ordinary_user():
        resource.setrlimit(resource.RLIMIT_RTPRIO, (0, 0))
        prctl(PR_CAPBSET_DROP, CAP_SYS_NICE, 0, 0, 0)

    said = refusal_of(node, "ros.realtime_priority:=20", preexec_fn=as_an_ordinary_user)
    assert "ros.realtime_priority was refused" in said
    assert "rtprio" in said
