"""The arrays and texts of a MATLAB file, by their paths through its structs."""

import contextlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from fasnmpc_ros.errors import InputError
from fasnmpc_ros.logs.channels.source import MAX_CHANNELS, require
from fasnmpc_ros.model.signals import Array

MAX_WHOLE_BYTES = 250_000_000  # before version 7.3, a variable can only be read whole
_HDF5_AT = 512  # behind MATLAB's own header
_MAX_DEPTH = 12
_MAX_COLUMNS = 1000  # of a matrix, and elements of a struct or cell array
_MAX_TEXT = 200
_NUMERIC = "biuf"


class Vector(NamedTuple):
    """One column or row of an array in memory, or of one that stays in the file."""

    array: Any
    axis: int  # along which its samples lie
    column: int

    def __len__(self) -> int:
        return int(self.array.shape[self.axis])

    def part(self, start: int, stop: int) -> Array:
        span = slice(start, stop)
        key = (span, self.column) if self.axis == 0 else (self.column, span)
        return np.asarray(self.array[key], float)


class Opaque:
    """An object such as a table or a timeseries, which only MATLAB can read."""


Variables = dict[str, Vector | str | Opaque]


@contextlib.contextmanager
def variables(path: Path) -> Iterator[Variables]:
    with open(path, "rb") as stream:
        is_hdf5 = stream.read(_HDF5_AT + 4)[_HDF5_AT:] == b"\x89HDF"
    if is_hdf5:
        require("MATLAB files of version 7.3", "h5py")
    elif path.stat().st_size > MAX_WHOLE_BYTES:
        raise InputError(f"{path} has over {MAX_WHOLE_BYTES} bytes; save it with -v7.3")
    with contextlib.ExitStack() as stack:
        found: Variables = {}
        try:
            for name, value in _hdf5_file(path, stack) if is_hdf5 else _classic_file(path):
                found[name] = value
                if len(found) > MAX_CHANNELS:
                    raise InputError(f"{path} has over {MAX_CHANNELS} variables and fields")
        except InputError:
            raise
        except Exception as error:  # damage surfaces as any library's error
            raise InputError(
                f"{path} is a MATLAB file that is damaged or cut short: {str(error)[:300]}"
            ) from None
        yield found


def _vectors(name: str, array: Any) -> Iterator[tuple[str, Vector]]:
    """A matrix has its samples along the longer side. Its columns count from 1, as in MATLAB."""
    if len(array.shape) != 2 or array.dtype.kind not in _NUMERIC or max(array.shape) < 2:
        return
    axis = int(np.argmax(array.shape))
    columns = array.shape[1 - axis]
    for column in range(columns if columns <= _MAX_COLUMNS else 0):
        yield f"{name}({column + 1})" if columns > 1 else name, Vector(array, axis, column)


def _elements(name: str, array: Any) -> Iterator[tuple[str, Any]]:
    if array.size <= _MAX_COLUMNS:
        for k, element in enumerate(array.ravel()):
            yield f"{name}({k + 1})" if array.size > 1 else name, element


def _classic_file(path: Path) -> Iterator[tuple[str, Any]]:
    from scipy.io import loadmat

    with open(path, "rb") as stream:
        content = loadmat(stream)
    for name, value in content.items():
        if not name.startswith("__"):
            yield from _classic(name, value, 0)


def _classic(name: str, value: Any, depth: int) -> Iterator[tuple[str, Any]]:
    if type(value).__name__ == "MatlabOpaque":
        yield name, Opaque()
    elif not isinstance(value, np.ndarray) or depth > _MAX_DEPTH:
        return
    elif value.dtype.names:
        for path, record in _elements(name, value):
            for field in value.dtype.names:
                yield from _classic(f"{path}.{field}", record[field], depth + 1)
    elif value.dtype.kind == "O":
        for path, cell in _elements(name, value):
            yield from _classic(path, cell, depth + 1)
    elif value.dtype.kind == "U" and value.size == 1:
        yield name, str(value.item())[:_MAX_TEXT]
    else:
        yield from _vectors(name, value[0] if value.ndim == 3 and len(value) == 1 else value)


def _hdf5_file(path: Path, stack: contextlib.ExitStack) -> Iterator[tuple[str, Any]]:
    import h5py

    file = stack.enter_context(h5py.File(stack.enter_context(open(path, "rb")), "r"))  # noqa: SIM115
    for name, node in _members(file):
        if not name.startswith("#"):
            yield from _hdf5(name, node, 0)


def _members(group: Any) -> Iterator[tuple[str, Any]]:
    """Without links, which could lead into other files."""
    import h5py

    for name in group:
        if isinstance(group.get(name, getlink=True), h5py.HardLink):
            yield name, group[name]


def _hdf5(name: str, node: Any, depth: int) -> Iterator[tuple[str, Any]]:
    import h5py

    if depth > _MAX_DEPTH or "MATLAB_empty" in node.attrs or "MATLAB_sparse" in node.attrs:
        return
    if "MATLAB_object_decode" in node.attrs:
        yield name, Opaque()
    elif isinstance(node, h5py.Group):
        for field, member in _members(node):
            if _refers(member) and "MATLAB_class" not in member.attrs:  # of a struct array
                for path, reference in _elements(name, _references(member)):
                    yield from _hdf5(f"{path}.{field}", node.file[reference], depth + 1)
            else:
                yield from _hdf5(f"{name}.{field}", member, depth + 1)
    elif _refers(node):
        for path, reference in _elements(name, _references(node)):
            yield from _hdf5(path, node.file[reference], depth + 1)
    elif node.attrs.get("MATLAB_class") in (b"char", "char"):
        if node.size <= _MAX_TEXT:
            yield name, "".join(map(chr, node[()].ravel().tolist()))
    elif not node.external and not node.is_virtual:
        yield from _vectors(name, node)


def _refers(node: Any) -> bool:
    return hasattr(node, "dtype") and node.dtype.kind == "O"


def _references(node: Any) -> Any:
    return node[()] if node.size <= _MAX_COLUMNS else np.zeros(0)
