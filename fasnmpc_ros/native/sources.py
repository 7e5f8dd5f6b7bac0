"""Finds the package's files that a build depends on, so that no list of them can go stale."""

import re
from collections.abc import Iterable, Iterator
from pathlib import Path

from fasnmpc_ros.resources import PACKAGE_DIR

# A pattern, because parsing every module would add a tenth of a second to each start.
_IMPORT = re.compile(r"^ *from fasnmpc_ros\b([\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)
_INCLUDE = re.compile(r'^#include "(.+)"', re.MULTILINE)


def module_file(name: str) -> Path:
    """`name` is dotted, as in an import."""
    return PACKAGE_DIR.joinpath(*name.split(".")[1:]).with_suffix(".py")


def with_dependencies(files: Iterable[Path]) -> list[Path]:
    """These files, and all of ours that they import or include, however indirectly."""
    found: set[Path] = set()
    waiting = list(files)
    while waiting:
        path = waiting.pop()
        if path not in found:
            found.add(path)
            waiting += (used for used in _used_by(path) if used.is_file())
    return sorted(found)


def _used_by(path: Path) -> Iterator[Path]:
    text = path.read_text(encoding="utf-8")
    for header in _INCLUDE.findall(text):
        yield path.with_name(Path(header).name)
    for parent, names in _IMPORT.findall(text):
        if parent:
            yield module_file(f"fasnmpc_ros{parent}")
        for name in re.findall(r"\w+", names):
            yield module_file(f"fasnmpc_ros{parent}.{name}")
