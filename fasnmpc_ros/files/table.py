"""Reads numeric columns from CSV files as people and spreadsheets save them."""

import csv
import itertools
import math
import re
from collections.abc import Iterator, Mapping, Sequence
from datetime import datetime, timezone
from pathlib import Path

from fasnmpc_ros.errors import InputError
from fasnmpc_ros.files.text import open_text
from fasnmpc_ros.files.units import unit_factor

_HEAD_LINES, _MAX_LINE = 300, 100_000
_EMPTY = {"", "nan", "na", "n/a", "#n/a", "null", "none", "-"}
_BRACKETED = re.compile(r"(.*?)\s*[\[(](.*)[\])]")
_SUFFIXED = re.compile(r"(.*?)[_ ]([^_ ]+(?:_s2?|_h)?)")
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?")
_SWAP = str.maketrans(".,", ",.")
_NOISE = str.maketrans({"\u2212": "-", **dict.fromkeys(" \u00a0\u202f'\u2019\"\0\x1a")})


class Table:
    """`wanted` gives, for each column to look for, its quantity and the names it may have."""

    def __init__(self, path: Path, wanted: Mapping[str, tuple[str, Sequence[str]]]) -> None:
        self.path, self._wanted = path, wanted
        self.columns: dict[str, int] = {}
        self.units: dict[str, str] = {}  # where the file states one
        self.names: list[str] = []
        self.warnings: list[str] = []
        self.characters_read = 0
        self._delimiter, self._header_lines = ",", 0
        head = list(itertools.islice(self._lines(), _HEAD_LINES))
        self._find_header(head)
        body = [self._cells(line) for line in head[self._header_lines :]]
        if body and self._take_units(body[0]):
            self._header_lines += 1
        cells = [row[i] for row in body for i in self.columns.values() if i < len(row)]
        self._decimal_comma = any(
            cell.rfind(",") > cell.rfind(".") and not _GROUPED.fullmatch(cell.strip())
            for cell in cells
        ) or (self._delimiter != "," and not any("." in cell for cell in cells))

    def rows(self) -> Iterator[dict[str, float]]:
        """The numbers of each row that has any; an empty cell is left out."""
        self.characters_read = 0
        lines = itertools.islice(self._lines(), self._header_lines, None)
        reader = csv.reader(lines, delimiter=self._delimiter, skipinitialspace=True)
        broken: InputError | None = None
        try:
            for cells in reader:
                if not "".join(cells).strip("\0\x1a ") or cells[0].startswith("#"):
                    continue
                if broken:
                    raise broken
                try:
                    yield self._row(cells)
                except ValueError as error:
                    line = self._header_lines + reader.line_num
                    broken = InputError(f"{self.path}, line {line}: {error}")
        except csv.Error as error:
            raise InputError(f"{self.path} is not valid CSV: {error}") from error
        if broken:
            self.warnings.append(f"the last line was left out, as if cut short ({broken})")

    def _row(self, cells: list[str]) -> dict[str, float]:
        width = len(self.names)
        if len(cells) > width and "".join(cells[width:]).strip():
            raise ValueError(
                f"it has {len(cells)} cells, but the header has {width}. Decimal commas need "
                "semicolons between the cells"
            )
        row = {}
        for name, index in self.columns.items():
            cell = cells[index] if index < len(cells) else ""
            try:
                value = float(cell.translate(_SWAP) if self._decimal_comma else cell)
            except ValueError:
                value = self._unusual_number(cell, name)
            if not math.isnan(value):
                row[name] = value
        return row

    def _unusual_number(self, cell: str, name: str) -> float:
        text = cell.translate(_NOISE).strip()
        if text.lower() in _EMPTY:
            return math.nan
        if self._decimal_comma:
            text = text.translate(_SWAP)
        try:
            return float(text.replace(",", "") if _GROUPED.fullmatch(text) else text)
        except ValueError:
            if self._wanted[name][0] == "time" and re.match(r"\d{4}-\d\d-\d\d[ T]", cell.strip()):
                moment = datetime.fromisoformat(cell.strip().replace("Z", "+00:00"))
                return moment.replace(tzinfo=moment.tzinfo or timezone.utc).timestamp()
        column = self.names[self.columns[name]]
        raise ValueError(f"{cell[:40]!r} in column {column!r} is not a number")

    def _lines(self) -> Iterator[str]:
        with open_text(self.path) as stream:
            while line := stream.readline(_MAX_LINE):
                if len(line) == _MAX_LINE and line.strip("\0"):
                    raise InputError(f"{self.path} has a line of over {_MAX_LINE} characters")
                self.characters_read += len(line)
                yield line.rstrip("\0")

    def _cells(self, line: str, delimiter: str | None = None) -> list[str]:
        rows = csv.reader(
            [line.replace("\0", "")], delimiter=delimiter or self._delimiter, skipinitialspace=True
        )
        return [cell.strip() for cell in next(rows, [])]

    def _find_header(self, head: list[str]) -> None:
        """The line and delimiter that yield the most wanted columns, else the most cells."""
        best = -1, 0
        matches: list[tuple[str, int, str]] = []
        for (number, line), delimiter in itertools.product(enumerate(head), ",;\t| "):
            if not re.search("[a-df-zA-DF-Z]", line):
                continue
            names = self._cells(line.lstrip("#% \ufeff"), delimiter)
            found = list(self._matches(names))
            rank = len({name for name, _, _ in found}), len(names) * (delimiter != " ")
            if rank[0] > best[0] or (best[0] == 0 and rank > best):
                best, matches, self.names = rank, found, names
                self._delimiter, self._header_lines = delimiter, number + 1
        for name, index, unit in matches:
            if self.columns.setdefault(name, index) != index:
                first, second = self.names[self.columns[name]], self.names[index]
                raise InputError(f"{self.path}: both {first!r} and {second!r} could be {name}")
            if unit:
                self.units[name] = unit

    def _matches(self, names: list[str]) -> Iterator[tuple[str, int, str]]:
        known = {_plain(n): name for name, (_, choices) in self._wanted.items() for n in choices}
        for index, text in enumerate(names[:2000]):
            bracketed, suffixed = _BRACKETED.fullmatch(text[:200]), _SUFFIXED.fullmatch(text[:200])
            name = known.get(_plain(text))
            if bracketed and (name := name or known.get(_plain(bracketed[1]))):
                yield name, index, bracketed[2]
            elif suffixed and (owner := name or known.get(_plain(suffixed[1]))):
                unit = suffixed[2].replace("_", "/")
                is_unit = unit_factor(self._wanted[owner][0], unit) is not None
                if is_unit or name:
                    yield owner, index, unit * is_unit
            elif name:
                yield name, index, ""

    def _take_units(self, cells: list[str]) -> bool:
        """Loggers often put a row of units under the names."""
        units = {n: cells[i].strip("[]() ") for n, i in self.columns.items() if i < len(cells)}
        if not any(unit_factor(self._wanted[name][0], unit) for name, unit in units.items()):
            return False
        self.units.update({name: unit for name, unit in units.items() if unit.strip("-")})
        return True


def _plain(name: str) -> str:
    return re.sub(r"[\W_]", "", name.lower())
