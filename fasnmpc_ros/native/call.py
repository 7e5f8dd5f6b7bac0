"""Calls compiled code on numpy buffers, without CasADi and without allocating."""

import ctypes
import functools
import struct
from collections.abc import Callable, Sequence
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
    """The arrays' addresses, which C reads as a struct of pointers. It keeps the arrays alive."""
    if not all(a.dtype == np.float64 and a.flags.c_contiguous for a in arrays):
        raise TypeError("compiled code needs contiguous float64 arrays")
    table = (ctypes.c_void_p * len(arrays))(*(a.ctypes.data for a in arrays))
    vars(table)["arrays"] = arrays
    return table


def pointers(*arrays: Array) -> list[ctypes.c_void_p]:
    """The same addresses as separate arguments. Keep the arrays alive."""
    return [ctypes.c_void_p(address) for address in pointer_table(*arrays)]


def filler(array: Array, count: int | None = None) -> Callable[..., None]:
    """A function that writes its arguments to the array, five times as fast as a slice would."""
    packer = struct.Struct(f"{array.size if count is None else count}d")
    return functools.partial(packer.pack_into, memoryview(array.data).cast("B"), 0)


def bind(
    library: ctypes.CDLL, name: str, inputs: Sequence[Array], outputs: Sequence[Array]
) -> Callable[[], object]:
    """A generated function tied to its buffers: fill the inputs, call, read the outputs."""
    for side, arrays in (("in", inputs), ("out", outputs)):
        sparsity = library[f"{name}_sparsity_{side}"]
        sparsity.restype = ctypes.POINTER(ctypes.c_longlong)
        sizes = [sparsity(ctypes.c_longlong(i))[0] for i in range(library[f"{name}_n_{side}"]())]
        if sizes != [a.size for a in arrays]:
            raise TypeError(f"{name} has {side}put sizes {sizes}")
    # Scalar expressions keep their temporaries on the stack, so there is no work array.
    tables = pointer_table(*inputs), pointer_table(*outputs)
    return functools.partial(library[name], *tables, None, None, 0)
