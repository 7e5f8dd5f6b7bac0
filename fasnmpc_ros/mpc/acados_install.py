"""Finds acados, and holds every difference between its versions."""

import ctypes
import functools
import importlib
import importlib.util
import inspect
import os
import re
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path
from types import ModuleType
from typing import Any

from fasnmpc_ros.errors import BuildError
from fasnmpc_ros.native.call import load
from fasnmpc_ros.native.manifest import checksum

_SUPPORTED = "0.4 to 0.6"
# What acados_step.c calls.
_C_FUNCTIONS = (
    "ocp_nlp_constraints_model_set", "ocp_nlp_out_get", "ocp_nlp_out_set",
    "ocp_nlp_solver_opts_set",
)  # fmt: skip


@dataclass(frozen=True)
class Acados:
    root: Path  # holds include/ and lib/
    bundled: bool  # the 0.2.2 wheel, rather than the user's own build

    def identity(self) -> str:
        """By content: a copy, or a container's image, does not keep the time of a file."""
        return checksum(self.root / "lib" / "libacados.so")

    def compiler_flags(self) -> list[str]:
        include = self.root / "include"
        folders = ["", "acados", "blasfeo/include", "hpipm/include"]
        flags = [f"-I{include / folder}" for folder in folders]
        header = self._header()
        # These two signatures changed between 0.2 and 0.5.
        for name, extra, macro in (
            ("ocp_nlp_out_set", "ocp_nlp_in", "OUT_SET_TAKES_IN"),
            ("ocp_nlp_constraints_model_set", "ocp_nlp_out", "BOUNDS_SET_TAKES_OUT"),
        ):
            if re.search(rf"{name}\([^)]*{extra}", header):
                flags.append(f"-D{macro}")
        return [*flags, f"-L{self.root / 'lib'}", "-lacados", "-lhpipm", "-lblasfeo"]

    def preload(self) -> None:
        """Load the libraries by path, so that nobody has to set LD_LIBRARY_PATH."""
        folder = self.root / "lib"
        optional = ("qpOASES_e", "daqp", "osqp", "qpdunes", "clarabel_c")
        for name in ("blasfeo", "hpipm", *optional, "acados"):
            path = folder / f"lib{name}.so"
            if name not in optional or path.exists():
                load(path, ctypes.RTLD_GLOBAL)

    def python_interface(self) -> ModuleType:
        """Import acados_template, made unable to prompt for or download its renderer."""
        os.environ["ACADOS_SOURCE_DIR"] = str(self.root)
        if self.bundled:
            os.environ["ACADOS_PYTHON_INTERFACE_PATH"] = str(self.root.parent / "acados_template")
        renderer = os.environ["TERA_PATH"] = self._renderer()
        if not os.access(renderer, os.X_OK):
            raise BuildError(
                f"acados's template renderer is not at {renderer}. Get it from "
                "https://github.com/acados/tera_renderer, and put it there or set TERA_PATH."
            )
        # First, because the templates of another version would not fit these libraries.
        sys.path.insert(0, str(self._interface_folder()))
        name = "acados.acados_template" if self.bundled else "acados_template"
        try:
            utilities: Any = importlib.import_module(f"{name}.utils")
        except ImportError as error:
            raise BuildError(
                f"acados's Python interface cannot be imported: {error}. "
                f"Run `pip install -e {self._interface_folder()}`."
            ) from error
        utilities.get_tera = lambda *_, **__: renderer
        return importlib.import_module(name)

    def suspicion(self) -> str:
        """What about this install may have made a build fail."""
        if self.bundled:
            return ""
        wanted, found = self._wanted_renderer(), _renderer_version(self._renderer())
        if found is not None and found < wanted:
            return (
                f"The acados in {self.root} needs t_renderer {'.'.join(map(str, wanted))} or "
                f"later, and {self._renderer()} is older."
            )
        return f"If the acados in {self.root} is not one of {_SUPPORTED}, it may be unsupported."

    def _header(self) -> str:
        path = self.root / "include" / "acados_c" / "ocp_nlp_interface.h"
        if not path.is_file():
            raise BuildError(f"{path} is missing. Finish acados's build with `make install`.")
        header = path.read_text()
        if lacking := [name for name in _C_FUNCTIONS if f"{name}(" not in header]:
            raise BuildError(
                f"the acados in {self.root} is unsupported: it lacks {', '.join(lacking)}. "
                f"Use one of {_SUPPORTED}."
            )
        return header

    def _interface_folder(self) -> Path:
        return self.root / "interfaces" / "acados_template"

    def _renderer(self) -> str:
        return os.environ.get("TERA_PATH") or str(self.root / "bin" / "t_renderer")

    def _wanted_renderer(self) -> tuple[int, ...]:
        path = self._interface_folder() / "acados_template" / "utils.py"
        text = path.read_text() if path.is_file() else ""
        return _version(r"TERA_(?:DEFAULT_)?VERSION = .", text)


def _renderer_version(renderer: str) -> tuple[int, ...] | None:
    """None if it does not run. Those before 0.2 tell no version."""
    try:
        result = subprocess.run([renderer, "--version"], capture_output=True, text=True, timeout=30)
    except (OSError, subprocess.TimeoutExpired):
        return None
    return _version("", result.stdout) or (0, 1)


def _version(prefix: str, text: str) -> tuple[int, ...]:
    found = re.search(rf"{prefix}(\d+)\.(\d+)\.(\d+)", text)
    return tuple(map(int, found.groups())) if found else ()


@functools.cache
def find_acados() -> Acados:
    """The user's own build if ACADOS_SOURCE_DIR names one, else the wheel."""
    spec = importlib.util.find_spec("acados")
    wheel = Path(spec.origin).parent / "install" if spec and spec.origin else None
    root = Path(os.environ["ACADOS_SOURCE_DIR"]) if os.environ.get("ACADOS_SOURCE_DIR") else wheel
    if root is None:
        raise BuildError(
            "acados was not found. Set ACADOS_SOURCE_DIR to your build of it, "
            "or `pip install 'fasnmpc_ros[standalone]'`."
        )
    if not (root / "lib" / "libacados.so").is_file():
        raise BuildError(
            f"{root} has no lib/libacados.so. Build acados there with `make install`, "
            "or correct ACADOS_SOURCE_DIR."
        )
    return Acados(root.resolve(), bundled=root == wheel)


def set_horizon(ocp: Any, steps: int) -> None:
    """Steps of length 1, because acados scales each stage's cost by its length."""
    if hasattr(ocp.solver_options, "N_horizon"):
        ocp.solver_options.N_horizon = steps
    else:
        ocp.dims.N = steps
    ocp.solver_options.tf = float(steps)


def set_first_stage_slacks(ocp: Any, inputs: int) -> None:
    """Later versions give the first stage its own slack costs. Only its inputs are soft."""
    if hasattr(ocp.cost, "zl_0"):
        for name in ("zl", "zu", "Zl", "Zu"):
            setattr(ocp.cost, f"{name}_0", getattr(ocp.cost, name)[:inputs])


def set_output(ocp: Any, folder: Path) -> dict[str, str]:
    """Direct generated code to `folder`; returns what AcadosOcpSolver then needs as keywords."""
    json_file = str(folder / "ocp.json")
    # The place of these two has moved, and then been renamed.
    options = getattr(ocp, "code_gen_options", None) or getattr(ocp, "code_gen_opts", ocp)
    options.code_export_directory = str(folder)
    options.json_file = json_file
    ocp.name = ocp.model.name  # else the C names would carry a hash
    generate = find_acados().python_interface().AcadosOcpSolver.generate
    return {"json_file": json_file} if "json_file" in inspect.signature(generate).parameters else {}
