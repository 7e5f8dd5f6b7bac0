"""Turns CasADi expressions into C. Only the generator processes import this."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import casadi as ca


def function(name: str, inputs: Sequence[Any], outputs: Sequence[Any]) -> ca.Function:
    """Outputs are dense and row-major, as numpy and the hand-written C expect."""
    rows = ca.cse([ca.densify(ca.vec(ca.SX(output).T)) for output in outputs])
    return ca.Function(name, list(inputs), rows)


def matrix(name: str, rows: int, columns: int) -> tuple[Any, Any]:
    """A row-major input, and the same symbols as a matrix."""
    flat = ca.SX.sym(name, rows * columns)
    return flat, ca.reshape(flat, columns, rows).T


def packed(name: str, matrices: Iterable[Any]) -> tuple[Any, Any, list[Any]]:
    """Hands matrices from one function to another, without their constant or repeated entries.

    Returns the first one's output, the second one's input, and the matrices in terms of that.
    """
    entries: dict[int, tuple[Any, Any]] = {}

    def stand_in(entry: Any) -> Any:
        if entry.is_constant():
            return entry
        return entries.setdefault(entry.element_hash(), (entry, ca.SX.sym(name)))[1]

    twins = [
        ca.SX(each.sparsity(), ca.vertcat(*map(stand_in, each.nonzeros()))) for each in matrices
    ]
    outputs, inputs = zip(*entries.values(), strict=True)
    return ca.vertcat(*outputs), ca.vertcat(*inputs), twins


def write(functions: Iterable[ca.Function], constants: dict[str, int] | None = None) -> None:
    """Write generated.c and generated.h, and the constants as sizes.h."""
    generator = ca.CodeGenerator("generated.c", {"with_header": True})
    for item in functions:
        generator.add(item)
    generator.generate()
    lines = [f"#define {name} {value}\n" for name, value in (constants or {}).items()]
    Path("sizes.h").write_text("".join(lines))


def symmetric(square: Any) -> Any:
    """Mirror the lower triangle, so that the upper one is never computed."""
    return ca.tril2symm(ca.tril(square))
