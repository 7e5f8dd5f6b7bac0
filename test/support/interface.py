"""Everything that a program may rely on, as one line each. Run it to store a release's list."""

import dataclasses
import enum
import inspect
import re
import subprocess
import sys
from pathlib import Path

import fasnmpc_ros
from fasnmpc_ros.settings.parameters import SPECS


def arguments(name, function):
    for index, parameter in enumerate(inspect.signature(function).parameters.values()):
        yield f"{name}: argument {index} is {parameter.name}"
        if parameter.default is not parameter.empty:
            yield f"{name}: {parameter.name} is optional"


def python_names():
    for name in fasnmpc_ros.__all__:
        thing = getattr(fasnmpc_ros, name)
        yield f"python {name}"
        if isinstance(thing, enum.EnumMeta):
            yield from (f"{name}.{member.name} = {member.value}" for member in thing)
        elif not inspect.isclass(thing):
            yield from arguments(name, thing)
        elif not issubclass(thing, Exception):
            yield from arguments(name, thing)
            yield from members(name, thing)


def members(name, kind):
    if issubclass(kind, tuple):
        yield f"{name} unpacks into {len(kind._fields)}"
    if dataclasses.is_dataclass(kind):
        yield from (f"{name}.{field.name}" for field in dataclasses.fields(kind))
    for member in (member for member in vars(kind) if not member.startswith("_")):
        yield f"{name}.{member}"
        if inspect.isroutine(getattr(kind, member)):
            yield from arguments(f"{name}.{member}", getattr(kind, member))


def parameters():
    for name, spec in SPECS.items():
        yield f"parameter {name} is a {type(spec.default).__name__}"
        yield from (f"parameter {name} takes {choice}" for choice in spec.choices)
        if spec.live:
            yield f"parameter {name} may change while driving"


def flags():
    for verb in ("demo", "sim", "study", "replay"):
        command = sys.executable, "-m", "fasnmpc_ros", verb, "--help"
        text = subprocess.run(command, capture_output=True, text=True, check=True).stdout
        yield from (f"{verb} {flag}" for flag in re.findall(r"(?m)^  (--[a-z-]+)", text))


def ros_names(root):
    """The topics are the manual's, which a test of the nodes holds to the running graph."""
    for path in root.glob("msg/*.msg"):
        lines = (" ".join(line.partition("#")[0].split()) for line in path.read_text().splitlines())
        yield f"{path.name}: {'; '.join(filter(None, lines))}"
    manual = (root / "docs" / "reference.md").read_text()
    for topic, kind in re.findall(r"(?m)^\| `([\w/]+)` \| `(\w+/\w+)` \|", manual):
        yield f"topic {topic} is a {kind}"
    yield from (f"launch {path.name}" for path in root.glob("launch/*.py"))
    for path in root.glob("fasnmpc_ros/nodes/*.py"):
        if '__name__ == "__main__"' in path.read_text():
            yield f"node {path.stem}"


def describe(root):
    return {*python_names(), *parameters(), *flags(), *ros_names(root)}


if __name__ == "__main__":
    print(*sorted(describe(Path.cwd())), sep="\n")
