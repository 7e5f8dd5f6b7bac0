"""An acados that cannot serve is named, with what it lacks. Each is the wheel's, with one flaw."""

import shutil

import pytest
from commands import fasnmpc

from fasnmpc_ros.mpc.acados_install import find_acados

HEADER = "include/acados_c/ocp_nlp_interface.h"


@pytest.fixture
def own_build(tmp_path):
    root = tmp_path / "acados"
    shutil.copytree(find_acados().root / "include", root / "include")
    shutil.copytree(find_acados().root / "lib", root / "lib")
    with open(root / "lib" / "libacados.so", "ab") as library:
        library.write(b"\0")  # or the solver that was built for the wheel would serve
    return root


def error_with(root, **environment):
    result = fasnmpc("sim", "--duration", 1, ACADOS_SOURCE_DIR=str(root), **environment)
    assert result.returncode == 1
    return result.stderr


def test_one_that_lacks_a_function_is_unsupported(own_build):
    header = own_build / HEADER
    header.write_text(header.read_text().replace("ocp_nlp_out_get", "renamed"))
    assert "unsupported: it lacks ocp_nlp_out_get. Use one of 0.4" in error_with(own_build)


def test_one_that_was_never_installed_says_so(own_build):
    (own_build / HEADER).unlink()
    assert "make install" in error_with(own_build)


def test_a_renderer_that_is_too_old_for_it_is_named(own_build):
    interface = own_build / "interfaces" / "acados_template" / "acados_template"
    interface.mkdir(parents=True)
    (interface / "__init__.py").touch()
    (interface / "utils.py").write_text('TERA_DEFAULT_VERSION = "0.2.1"\n')
    assert "needs t_renderer 0.2.1 or later" in error_with(
        own_build, TERA_PATH=shutil.which("false")
    )
