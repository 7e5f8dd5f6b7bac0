"""Builds and loads the MPC's compiled code."""

import ctypes
import functools

from fasnmpc_ros.errors import BuildError
from fasnmpc_ros.mpc.acados_install import find_acados
from fasnmpc_ros.native import cache, call

_C_FILES = "mpc/step.c", "mpc/active_set.c", "mpc/acados_step.c", "mpc/curve_fit.c"


@functools.cache
def controller_library() -> ctypes.CDLL:
    """One build serves every vehicle, tire, weight and horizon."""
    acados = find_acados()
    flags = ["-Iacados", *acados.compiler_flags()]
    generator = ["fasnmpc_ros.mpc.generate"]
    try:
        path = cache.library("solver", generator, _C_FILES, flags, acados.identity())
    except BuildError as error:
        raise BuildError(f"{error}\n{acados.suspicion()}".strip()) from error
    acados.preload()
    library = call.load(path)
    library.solver_create.restype = ctypes.c_void_p
    return library
