"""A study's folder. Every finished run is on disk at once, so a killed study loses none."""

import contextlib
import csv
import fcntl
import io
import json
import os
import re
from collections import Counter
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from fasnmpc_ros.errors import InputError
from fasnmpc_ros.files.atomic import replace_file
from fasnmpc_ros.simulation.presets import CONTROLLERS
from fasnmpc_ros.simulation.trace import Trace
from fasnmpc_ros.study.runs import MEASURES, Outcome, Run

FORMAT = 2
_COLUMNS = [*Run._fields, *MEASURES, "version"]
_HEADER = ",".join(_COLUMNS) + "\n"
# Format 1 lacks the last column, and only this release wrote it.
_FORMAT_1_VERSION = "1.0.0"
_VERSION = re.compile(r"[\w.+!-]+")
_OUTPUTS = ("runs.csv", "tables.md", "report.html", "traces", "plots")


class Store:
    """Open one with `opened`. `results` holds the measures of each finished run.

    `versions` holds the release that made each.
    """

    def __init__(self, folder: Path) -> None:
        self.folder, self._table = folder, folder / "runs.csv"
        self.results: dict[Run, dict[str, float]] = {}
        self.versions: dict[Run, str] = {}
        text = self._table.read_text(errors="replace") if self._table.exists() else _HEADER
        # A kill may have cut the last line short; that run is simply done again.
        rows = csv.DictReader(io.StringIO(text[: text.rfind("\n") + 1]))
        try:
            for row in rows:
                run = Run(row["controller"], float(row["speed"]), int(row["seed"]))
                self.results[run] = {name: float(row[name]) for name in MEASURES}
                self.versions[run] = row.get("version", _FORMAT_1_VERSION)
                if run.controller not in CONTROLLERS or not _VERSION.fullmatch(self.versions[run]):
                    raise ValueError
            if rows.fieldnames not in (_COLUMNS, _COLUMNS[:-1]):
                raise ValueError
        except (KeyError, TypeError, ValueError, csv.Error) as error:
            raise InputError(
                f"{self._table} is damaged in line {rows.line_num}. Restore it, or change --out."
            ) from error

    def mixed_versions(self) -> str:
        """A warning if the runs come from more than one release, else nothing."""
        counts = Counter(self.versions.values())
        if len(counts) < 2:
            return ""
        parts = ", ".join(f"{count} by {version}" for version, count in sorted(counts.items()))
        return f"Versions are mixed in this study's runs: {parts}. The tables pool them."

    def add(self, outcome: Outcome) -> None:
        if outcome.trace is not None:
            path = self._trace_path(outcome.run)
            path.parent.mkdir(exist_ok=True)
            buffer = io.BytesIO()
            np.savez_compressed(buffer, **outcome.trace._asdict())
            replace_file(path, buffer.getvalue())
        self.results[outcome.run] = outcome.measures
        self.versions[outcome.run] = outcome.version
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
        replace_file(
            self._table, "".join((_HEADER, *map(self._line, sorted(self.results)))).encode()
        )

    def _line(self, run: Run) -> str:
        numbers = (repr(n).removesuffix(".0") for n in (*run[1:], *self.results[run].values()))
        return ",".join((run.controller, *numbers, self.versions[run])) + "\n"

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
        description = {"format": FORMAT, "parameters": json.loads(json.dumps(values))}
        _check_claim(folder, description)
        store = Store(folder)
        # Only now that all has been read is anything written. Either table passes for format 2.
        replace_file(folder / "study.json", json.dumps(description, indent=2).encode() + b"\n")
        store.tidy()
        try:
            yield store
        finally:
            store.tidy()
    finally:
        os.close(handle)


def _check_claim(folder: Path, description: dict[str, Any]) -> None:
    path = folder / "study.json"
    if not path.exists():
        if taken := [name for name in _OUTPUTS if (folder / name).exists()]:
            raise InputError(
                f"{folder} holds {taken[0]}, which is not a study's. Use another --out."
            )
        return
    try:
        stored = json.loads(path.read_bytes())
        newer = stored["format"] > FORMAT
    except (ValueError, KeyError, TypeError) as error:
        raise InputError(f"{path} is damaged: {error!r}") from error
    if newer:
        raise InputError(
            f"{folder} holds a study of format {stored['format']}, and this release knows formats "
            f"up to {FORMAT}. Upgrade fasnmpc_ros, or use another --out."
        )
    if stored.get("parameters") != description["parameters"]:
        raise InputError(
            f"{folder} holds a study with other settings, {json.dumps(stored.get('parameters'))}, "
            f"than yours, {json.dumps(description['parameters'])}. Use another --out."
        )
