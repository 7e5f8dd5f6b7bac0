"""Builds that happen once per user, safely when several processes ask together."""

import fcntl
import hashlib
import logging
import os
import platform
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from fasnmpc_ros.errors import BuildError
from fasnmpc_ros.native.sources import module_file, with_dependencies
from fasnmpc_ros.resources import PACKAGE_DIR

LIBRARY_NAME = "library.so"
_BUILD_TIMEOUT_S = 900


def cache_dir() -> Path:
    shared = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
    return Path(os.environ.get("FASNMPC_CACHE_DIR") or shared / "fasnmpc_ros").resolve()


def cached(name: str, inputs: Iterable[Path | str], build: Callable[[Path], None]) -> Path:
    """The folder that `build` filled for these inputs: file contents and plain text."""
    digest = hashlib.sha256()
    for item in inputs:
        digest.update(item.read_bytes() if isinstance(item, Path) else item.encode())
    folder = cache_dir() / f"{name.replace(' ', '_')}-{digest.hexdigest()[:16]}"
    if folder.is_dir():
        return folder
    try:
        folder.parent.mkdir(parents=True, exist_ok=True)
        with open(folder.with_suffix(".lock"), "w") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            if not folder.is_dir():
                logging.getLogger(__name__).warning("Building the %s (first use only) ...", name)
                # Only a finished build gets the real name, so a killed one is never loaded.
                partial = f"partial-{folder.name}-"
                for abandoned in folder.parent.glob(f"{partial}*"):
                    shutil.rmtree(abandoned, ignore_errors=True)
                with tempfile.TemporaryDirectory(dir=folder.parent, prefix=partial) as scratch:
                    work = Path(scratch) / "work"
                    work.mkdir()
                    build(work)
                    work.rename(folder)
    except OSError as error:
        raise BuildError(
            f"cannot build the {name} in {folder.parent}: {error}. "
            "Set FASNMPC_CACHE_DIR to a folder that you can write."
        ) from error
    return folder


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
        command += ["-O2", "-ftree-vectorize", "-march=native", "-fno-math-errno", "-fPIC", "-I."]

        def compile_one(source: Path) -> str:
            run_step(f"compiling the {name}", [*command, *flags, "-c", source.name], folder)
            return source.with_suffix(".o").name

        largest_first = sorted(folder.glob("*.c"), key=lambda path: -path.stat().st_size)
        with ThreadPoolExecutor(min(os.cpu_count() or 1, 4)) as pool:
            objects = list(pool.map(compile_one, largest_first))
        link = [*command, "-shared", "-o", LIBRARY_NAME, *objects, *flags, "-lm"]
        run_step(f"linking the {name}", link, folder)

    return cached(name, [*paths, *generator, *flags, identity, _processor()], build) / LIBRARY_NAME


def child_environment() -> dict[str, str]:
    """For a Python process that must import the very same package as this one."""
    search_path = [str(PACKAGE_DIR.parent), *filter(None, sys.path)]
    return {**os.environ, "PYTHONPATH": os.pathsep.join(search_path)}


def compiler() -> list[str]:
    command = shlex.split(os.environ.get("CC") or "cc")
    if shutil.which(command[0]) is None:
        raise BuildError(
            f"no C compiler: {command[0]!r} was not found. "
            "Install one (apt install build-essential), or set CC to yours."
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


def _processor() -> str:
    """Code tuned to one processor must not be loaded on another that shares the home folder."""
    try:
        with open("/proc/cpuinfo") as info:
            return next((line for line in info if line.startswith(("flags", "Features"))), "")
    except OSError:
        return platform.machine()
