"""Finds acados, and holds every difference between its versions."""

import ctypes
import functools
import importlib
import importlib.util
import os
import re
import sys
from dataclasses import dataclass
from pathlib import Path
from types import ModuleType
from typing import Any

from fasnmpc_ros.errors import BuildError
from fasnmpc_ros.native.call import load


@dataclass(frozen=True)
class Acados:
    root: Path  # holds include/ and lib/
    bundled: bool  # the 0.2.2 wheel, rather than the user's own build

    def identity(self) -> str:
        status = (self.root / "lib" / "libacados.so").stat()
        return f"{status.st_size} {status.st_mtime_ns}"

    def compiler_flags(self) -> list[str]:
        include = self.root / "include"
        folders = ["", "acados", "blasfeo/include", "hpipm/include"]
        flags = [f"-I{include / folder}" for folder in folders]
        header = (include / "acados_c" / "ocp_nlp_interface.h").read_text()
        # These three signatures changed between 0.2 and 0.5.
        for name, extra, macro in (
            ("ocp_nlp_out_set", "ocp_nlp_in", "OUT_SET_TAKES_IN"),
            ("ocp_nlp_constraints_model_set", "ocp_nlp_out", "BOUNDS_SET_TAKES_OUT"),
            ("ocp_nlp_get_at_stage", "ocp_nlp_config", "GET_TAKES_CONFIG"),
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
        renderer = os.environ.setdefault("TERA_PATH", str(self.root / "bin" / "t_renderer"))
        if not os.access(renderer, os.X_OK):
            raise BuildError(
                f"acados's template renderer is not at {renderer}. Get it from "
                "https://github.com/acados/tera_renderer, and put it there or set TERA_PATH."
            )
        sys.path.append(str(self.root / "interfaces" / "acados_template"))
        name = "acados.acados_template" if self.bundled else "acados_template"
        utilities: Any = importlib.import_module(f"{name}.utils")
        utilities.get_tera = lambda *_, **__: renderer
        return importlib.import_module(name)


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
    if hasattr(ocp, "code_gen_options"):
        ocp.name = ocp.model.name  # else the C names would carry a hash
        ocp.code_gen_options.code_export_directory = str(folder)
        ocp.code_gen_options.json_file = json_file
        return {}
    ocp.code_export_directory = str(folder)
    return {"json_file": json_file}
