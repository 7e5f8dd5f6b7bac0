"""First-use builds: their errors, and several processes at once."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from commands import fasnmpc

from fasnmpc_ros import Controller, scenario
from fasnmpc_ros.native.cache import cache_dir
from fasnmpc_ros.native.messages import ros_available
from fasnmpc_ros.native.sources import module_file, with_dependencies
from fasnmpc_ros.resources import PACKAGE_DIR
from fasnmpc_ros.settings.parameters import SPECS

SLOW_BUILD = """
import time
from fasnmpc_ros.native.cache import cached
def build(folder):
    print("building")
    time.sleep(1)
    (folder / "result").write_text("whole")
print((cached("thing", ["inputs"], build) / "result").read_text())
"""


@pytest.mark.parametrize(
    ("environment", "cause", "cure"),
    [
        ({"CC": "no-such-compiler"}, "no C compiler", "build-essential"),
        ({"CC": "false"}, "compiling the plant failed", "Check that the compiler"),
        ({"FASNMPC_CACHE_DIR": "/dev/null/cache"}, "cannot build", "Set FASNMPC_CACHE_DIR"),
        ({"ACADOS_SOURCE_DIR": "/nowhere"}, "has no lib/libacados.so", "correct ACADOS_SOURCE_DIR"),
    ],
)
def test_a_failed_build_names_cause_and_cure_and_leaves_nothing(tmp_path, environment, cause, cure):
    result = fasnmpc("sim", **{"FASNMPC_CACHE_DIR": str(tmp_path), **environment})
    assert result.returncode == 1
    assert cause in result.stderr
    assert cure in result.stderr
    assert not [*tmp_path.glob("partial-*"), *tmp_path.glob("solver*/")]


def test_processes_that_start_together_build_once(tmp_path):
    options = {
        "env": {**os.environ, "FASNMPC_CACHE_DIR": str(tmp_path)},
        "stdout": subprocess.PIPE,
        "text": True,
    }
    processes = [subprocess.Popen([sys.executable, "-c", SLOW_BUILD], **options) for _ in range(3)]
    words = [word for process in processes for word in process.communicate()[0].split()]
    assert sorted(words) == ["building", "whole", "whole", "whole"]


def test_another_car_horizon_or_weight_needs_no_rebuild():
    Controller()
    before = set(cache_dir().glob("solver-*"))
    Controller(
        scenario(
            values={
                "vehicle.mass_kg": 900,
                "controller.horizon_steps": 17,
                "controller.input_weights": [3, 2],
            }
        )
    )
    assert set(cache_dir().glob("solver-*")) == before


GENERATORS = [
    ".".join(path.relative_to(PACKAGE_DIR.parent).with_suffix("").parts)
    for path in sorted(PACKAGE_DIR.rglob("*.py"))
    if "codegen.write(" in path.read_text()
]


@pytest.mark.parametrize("generator", GENERATORS)
def test_the_cache_is_keyed_on_every_module_that_python_loads_for_a_generator(generator):
    script = f"import sys, {generator}; print(*(m for m in sys.modules if 'fasnmpc_ros.' in m))"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    files = {path for path in map(module_file, loaded) if path.exists()}
    assert len(files) > 2
    assert files <= set(with_dependencies([module_file(generator)]))


def test_the_cache_is_keyed_on_headers_that_headers_include():
    files = with_dependencies([PACKAGE_DIR / "estimation/friction/tire_bank.c"])
    assert {path.name for path in files} == {"tire_bank.c", "weights.h", "kalman.h", "gaussians.h"}


def test_after_one_build_every_estimator_and_both_nodes_start_without_a_compiler(tmp_path):
    for entry in map(Path, fasnmpc("build").stdout.splitlines()):
        shutil.copytree(entry, tmp_path / entry.name, copy_function=shutil.copyfile)
    script = (
        "from fasnmpc_ros import *\n"
        f"for name in {SPECS['estimator.name'].choices}:\n"
        "    for source in 'measured', 'command':\n"
        "        values = {'estimator.name': name, 'sensors.steering_source': source}\n"
        "        simulate(scenario(values={**values, 'sim.duration_s': 0.5}))\n"
    )
    if ros_available():
        script += "import fasnmpc_ros.nodes.snmpc, fasnmpc_ros.nodes.estimator"
    environment = {**os.environ, "FASNMPC_CACHE_DIR": str(tmp_path), "CC": "no-such-compiler"}
    done = subprocess.run([sys.executable, "-c", script], env=environment, capture_output=True)
    assert done.returncode == 0, done.stderr
