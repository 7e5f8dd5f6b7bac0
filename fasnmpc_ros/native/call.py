"""Calls compiled code on numpy buffers, without CasADi and without allocating."""

import ctypes
from pathlib import Path

import numpy as np

from fasnmpc_ros.errors import BuildError
from fasnmpc_ros.model.signals import Array


def load(path: Path, mode: int = ctypes.RTLD_LOCAL) -> ctypes.CDLL:
    try:
        return ctypes.CDLL(str(path), mode)
    except OSError as error:
        raise BuildError(
            f"cannot load {path}: {error}. If it lies in the cache, delete its folder to rebuild."
        ) from error


def pointer_table(*arrays: Array) -> "ctypes.Array[ctypes.c_void_p]":
    """The arrays' addresses, which C reads as a struct of pointers. Keep the arrays alive."""
    if not all(a.dtype == np.float64 and a.flags.c_contiguous for a in arrays):
        raise TypeError("compiled code needs contiguous float64 arrays")
    return (ctypes.c_void_p * len(arrays))(*(a.ctypes.data for a in arrays))


class BoundFunction:
    """A generated function tied to its buffers: fill the inputs, call, read the outputs."""

    def __init__(
        self, library: ctypes.CDLL, name: str, inputs: list[Array], outputs: list[Array]
    ) -> None:
        for side, arrays in (("in", inputs), ("out", outputs)):
            sparsity = library[f"{name}_sparsity_{side}"]
            sparsity.restype = ctypes.POINTER(ctypes.c_longlong)
            count = library[f"{name}_n_{side}"]()
            sizes = [sparsity(ctypes.c_longlong(i))[0] for i in range(count)]
            if sizes != [a.size for a in arrays]:
                raise TypeError(f"{name} has {side}put sizes {sizes}")
        self._buffers = inputs, outputs
        self._function = library[name]
        # Scalar expressions keep their temporaries on the stack, so there is no work array.
        self._arguments = pointer_table(*inputs), pointer_table(*outputs), None, None, 0

    def __call__(self) -> None:
        self._function(*self._arguments)
