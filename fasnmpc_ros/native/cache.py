"""Builds that happen once per user, safely when several processes ask together."""

import contextlib
import fcntl
import hashlib
import logging
import os
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import NamedTuple

from fasnmpc_ros.errors import BuildError
from fasnmpc_ros.native import manifest
from fasnmpc_ros.native.processor import Processor, portable, this_processor
from fasnmpc_ros.native.sources import module_file, with_dependencies
from fasnmpc_ros.resources import PACKAGE_DIR

LIBRARY_NAME = "library.so"
_BUILD_TIMEOUT_S = 900


class _Order(NamedTuple):
    target: Processor
    entries: list[Path]


_ahead_of_time: list[_Order] = []


def cache_dir() -> Path:
    shared = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
    return Path(os.environ.get("FASNMPC_CACHE_DIR") or shared / "fasnmpc_ros").resolve()


@contextlib.contextmanager
def ahead_of_time(target: Processor) -> Iterator[list[Path]]:
    """Within the block, only code for `target` will do. Yields the entries that get used."""
    _ahead_of_time.append(order := _Order(target, []))
    try:
        yield order.entries
    finally:
        _ahead_of_time.pop()


def cached(
    name: str, inputs: Iterable[Path | str], build: Callable[[Path], None], tuned: bool = False
) -> Path:
    """The folder that `build` filled for these inputs: file contents and plain text.

    A `tuned` build uses the extensions of the processor. A damaged one is made again.
    """
    target = _target() if tuned else portable()
    stem = f"{name.replace(' ', '_')}-{_digest(inputs)[:16]}"
    folder = cache_dir() / f"{stem}-{_digest([repr(target)])[:8]}"
    found = folder if _is_whole(folder) else _substitute(stem)
    if found is None:
        found, cause = folder, _why_missing(folder, stem)
        try:
            _build_once(name, cause, folder, target, build)
        except BuildError as error:
            if not cause:
                raise
            raise BuildError(f"the {name} must be built again: {cause}. But {error}") from error
    for order in _ahead_of_time:
        order.entries.append(found)
    return found


def _target() -> Processor:
    return _ahead_of_time[-1].target if _ahead_of_time else this_processor()


def _digest(inputs: Iterable[Path | str]) -> str:
    digest = hashlib.sha256()
    for item in inputs:
        digest.update(item.read_bytes() if isinstance(item, Path) else item.encode())
    return digest.hexdigest()


def _is_whole(folder: Path) -> bool:
    return not manifest.damage(folder)


def _variants(stem: str) -> dict[Path, Processor]:
    """The same build for any processor."""
    folders = sorted(cache_dir().glob(f"{stem}-*"))
    return {folder: code for folder in folders if (code := manifest.built_for(folder))}


def _substitute(stem: str) -> Path | None:
    """The fastest of the builds for other processors that runs on this one."""
    if _ahead_of_time:
        return None
    variants = _variants(stem)
    fitting = [f for f, code in variants.items() if this_processor().runs(code) and _is_whole(f)]
    return max(fitting, key=lambda folder: len(variants[folder].extensions), default=None)


def _why_missing(folder: Path, stem: str) -> str:
    """Empty on first use."""
    variants, here = _variants(stem), this_processor()
    for other in (folder, *(f for f, code in variants.items() if here.runs(code))):
        if os.path.lexists(other) and (damage := manifest.damage(other)):
            return f"{other} is damaged ({damage})"
    for other, code in variants.items():
        if not here.runs(code):
            return f"{other} is for another processor ({here.difference(code)})"
    return ""


def _build_once(
    name: str, cause: str, folder: Path, target: Processor, build: Callable[[Path], None]
) -> None:
    try:
        folder.parent.mkdir(parents=True, exist_ok=True)
        with open(folder.with_suffix(".lock"), "w") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            if _is_whole(folder):
                return
            why = f"again: {cause}" if cause else "(first use only)"
            logging.getLogger(__name__).warning("Building the %s %s ...", name, why)
            # Only a finished build gets the real name, so a killed one is never loaded.
            partial = f"partial-{folder.name}-"
            for abandoned in folder.parent.glob(f"{partial}*"):
                shutil.rmtree(abandoned, ignore_errors=True)
            with tempfile.TemporaryDirectory(dir=folder.parent, prefix=partial) as scratch:
                work = Path(scratch) / "work"
                work.mkdir()
                build(work)
                manifest.seal(work, target)
                if os.path.lexists(folder):
                    folder.rename(Path(scratch) / "damaged")
                work.rename(folder)
    except OSError as error:
        raise BuildError(
            f"cannot build the {name} in {folder.parent}: {error}. "
            "Set FASNMPC_CACHE_DIR to a folder that you can write."
        ) from error


def library(
    name: str,
    generator: Sequence[str],
    c_files: Iterable[str] = (),
    flags: Sequence[str] = (),
    identity: str = "",
) -> Path:
    """A shared library of the C files that `python -m generator...` leaves in its folder.

    The generator may be empty. `c_files` are the package's own, which are compiled too. Generating
    in a process of its own keeps CasADi's memory, and any prompt, out of the nodes.
    """
    paths = with_dependencies(
        [*map(module_file, generator[:1]), *(PACKAGE_DIR / name for name in c_files)]
    )

    def build(folder: Path) -> None:
        command = compiler()
        if generator:
            generating = [sys.executable, "-m", *generator]
            run_step(f"generating the {name}", generating, folder, child_environment())
        for path in paths:
            if path.suffix in (".c", ".h"):
                shutil.copy(path, folder)
        command += ["-O2", "-ftree-vectorize", "-fno-math-errno", "-fPIC", "-I."]
        if _target().extensions:
            command.append("-march=native")

        def compile_one(source: Path) -> str:
            run_step(f"compiling the {name}", [*command, *flags, "-c", source.name], folder)
            return source.with_suffix(".o").name

        largest_first = sorted(folder.glob("*.c"), key=lambda path: -path.stat().st_size)
        with ThreadPoolExecutor(min(os.cpu_count() or 1, 4)) as pool:
            objects = list(pool.map(compile_one, largest_first))
        link = [*command, "-shared", "-o", LIBRARY_NAME, *objects, *flags, "-lm"]
        run_step(f"linking the {name}", link, folder)
        for object_name in objects:
            (folder / object_name).unlink()

    # `identity` stands for what the search paths hold, so a cache can move to another computer.
    options = [flag for flag in flags if not flag.startswith(("-I", "-L"))]
    return cached(name, [*paths, *generator, *options, identity], build, tuned=True) / LIBRARY_NAME


def child_environment() -> dict[str, str]:
    """For a Python process that must import the very same package as this one."""
    search_path = [str(PACKAGE_DIR.parent), *filter(None, sys.path)]
    return {**os.environ, "PYTHONPATH": os.pathsep.join(search_path)}


def compiler() -> list[str]:
    command = shlex.split(os.environ.get("CC") or "cc")
    if shutil.which(command[0]) is None:
        raise BuildError(
            f"no C compiler: {command[0]!r} was not found. "
            "Install one (apt install build-essential), or set CC to yours, or bring the cache "
            "that `fasnmpc build --portable` fills on another computer."
        )
    return command


def run_step(
    what: str, command: Sequence[str], folder: Path, environment: dict[str, str] | None = None
) -> None:
    """Run one step of a build; on failure raise a BuildError with the end of its output."""
    try:
        result = subprocess.run(
            command,
            cwd=folder,
            env=environment,
            stdin=subprocess.DEVNULL,
            text=True,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            timeout=_BUILD_TIMEOUT_S,
        )
    except subprocess.TimeoutExpired as error:
        raise BuildError(f"{what} took over {_BUILD_TIMEOUT_S} s and was ended") from error
    if result.returncode != 0:
        _, ours, message = result.stdout.rpartition(f"{BuildError.__module__}.BuildError: ")
        if ours:
            raise BuildError(message.strip())
        # A generator's stack says nothing to a user, and would push the cause out of sight.
        without_stacks = re.sub(r"(?m)^Traceback .*\n(?:  .*\n)*", "", result.stdout)
        output = "\n".join(without_stacks.splitlines()[-15:])
        raise BuildError(
            f"{what} failed (exit {result.returncode}):\n{output}\n"
            "Check that the compiler (CC), CasADi and acados work; "
            "`pip install 'fasnmpc_ros[standalone]'` brings the last two in tested versions."
        )
