"""A study's folder. Every finished run is on disk at once, so a killed study loses none."""

import contextlib
import csv
import fcntl
import io
import json
import os
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from fasnmpc_ros.errors import InputError
from fasnmpc_ros.simulation.presets import CONTROLLERS
from fasnmpc_ros.simulation.trace import Trace
from fasnmpc_ros.study.runs import MEASURES, Outcome, Run

FORMAT = 1
_HEADER = ",".join((*Run._fields, *MEASURES)) + "\n"
_OUTPUTS = ("runs.csv", "tables.md", "report.html", "traces", "plots")


class Store:
    """Open one with `opened`. `results` holds the measures of each finished run."""

    def __init__(self, folder: Path) -> None:
        self.folder, self._table = folder, folder / "runs.csv"
        self.results: dict[Run, dict[str, float]] = {}
        text = self._table.read_text(errors="replace") if self._table.exists() else _HEADER
        # A kill may have cut the last line short; that run is simply done again.
        rows = csv.DictReader(io.StringIO(text[: text.rfind("\n") + 1]))
        try:
            for row in rows:
                run = Run(row["controller"], float(row["speed"]), int(row["seed"]))
                self.results[run] = {name: float(row[name]) for name in MEASURES}
            if rows.fieldnames != [*Run._fields, *MEASURES] or {
                r.controller for r in self.results
            } - set(CONTROLLERS):
                raise ValueError
        except (KeyError, TypeError, ValueError, csv.Error) as error:
            raise InputError(
                f"{self._table} is damaged in line {rows.line_num}. Restore it, or change --out."
            ) from error
        self.tidy()

    def add(self, outcome: Outcome) -> None:
        if outcome.trace is not None:
            path = self._trace_path(outcome.run)
            path.parent.mkdir(exist_ok=True)
            buffer = io.BytesIO()
            np.savez_compressed(buffer, **outcome.trace._asdict())
            _replace(path, buffer.getvalue())
        self.results[outcome.run] = outcome.measures
        with open(self._table, "a") as table:
            table.write(self._line(outcome.run))
            table.flush()
            os.fsync(table.fileno())

    def trace(self, run: Run) -> Trace | None:
        if not self._trace_path(run).exists():
            return None
        with np.load(self._trace_path(run)) as arrays:
            return Trace(**arrays)

    def tidy(self) -> None:
        """Sort the table, so that it is the same whatever order the workers finished in."""
        _replace(self._table, "".join((_HEADER, *map(self._line, sorted(self.results)))).encode())

    def _line(self, run: Run) -> str:
        numbers = (repr(n).removesuffix(".0") for n in (*run[1:], *self.results[run].values()))
        return ",".join((run.controller, *numbers)) + "\n"

    def _trace_path(self, run: Run) -> Path:
        return self.folder / "traces" / f"{run.controller}_{run.speed}_{run.seed}.npz"


@contextlib.contextmanager
def opened(folder: Path, values: Mapping[str, Any]) -> Iterator[Store]:
    """Start a study in the folder, or continue one that has the same parameter values."""
    folder.mkdir(parents=True, exist_ok=True)
    handle = os.open(folder, os.O_RDONLY)
    try:
        try:
            fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError as error:
            raise InputError(f"another study is running in {folder}") from error
        _claim(folder, {"format": FORMAT, "parameters": json.loads(json.dumps(values))})
        store = Store(folder)
        try:
            yield store
        finally:
            store.tidy()
    finally:
        os.close(handle)


def _claim(folder: Path, description: dict[str, Any]) -> None:
    path = folder / "study.json"
    if not path.exists():
        if taken := [name for name in _OUTPUTS if (folder / name).exists()]:
            raise InputError(
                f"{folder} holds {taken[0]}, which is not a study's. Use another --out."
            )
        _replace(path, json.dumps(description, indent=2).encode() + b"\n")
    try:
        stored = json.loads(path.read_bytes())
    except ValueError as error:
        raise InputError(f"{path} is damaged: {error}") from error
    if stored != description:
        raise InputError(
            f"{folder} holds a study with other settings, {json.dumps(stored)}, than yours, "
            f"{json.dumps(description)}. Use another --out."
        )


def _replace(path: Path, content: bytes) -> None:
    partial = path.with_name(f".{path.name}.partial")
    with open(partial, "wb") as stream:
        stream.write(content)
        stream.flush()
        os.fsync(stream.fileno())
    partial.replace(path)
