"""Reads numeric columns from CSV and VBOX files as people, loggers and spreadsheets save them."""

import csv
import itertools
import math
import re
from collections.abc import Iterator, Mapping
from pathlib import Path

from fasnmpc_ros.errors import InputError
from fasnmpc_ros.files.cells import Numbers
from fasnmpc_ros.files.columns import Column, Matcher
from fasnmpc_ros.files.header import BLANKS, delimited_header, split
from fasnmpc_ros.files.text import open_text
from fasnmpc_ros.files.units import unit_factor
from fasnmpc_ros.files.vbo import is_vbo, vbo_header

_HEAD_LINES, _MAX_LINE = 300, 100_000
_SPREADSHEET_ERROR = re.compile(r"#+|#N/A|#[A-Z/0]+[!?]")


class Table:
    """`columns` gives the position of each wanted column that the file has."""

    def __init__(self, path: Path, wanted: Mapping[str, Column]) -> None:
        self.path, self._wanted = path, wanted
        self.characters_read = 0
        self.line = 0  # where the latest row ended
        self.cut_short = ""  # why the last line was left out, if it was
        self.left_out: list[str] = []  # why, for each optional column that is
        self._short_rows = self._first_short_line = 0
        self._unreadable: dict[
            str, tuple[int, str]
        ] = {}  # by column: how many cells, and the first
        head = list(itertools.islice(self._lines(), _HEAD_LINES))
        try:
            header = vbo_header(self._lines()) if is_vbo(head) else delimited_header(head, wanted)
        except (ValueError, csv.Error) as error:
            raise InputError(f"{path} cannot be read as a table: {error}") from error
        self._header, self.names = header, header.names
        self._width = max((i + 1 for i, name in enumerate(self.names) if name), default=0)
        self.columns: dict[str, int] = {}
        self.units: dict[str, str] = {}  # where the file or its format states one
        self._find_columns()
        body = [split(line, header.delimiter) for line in head[header.lines :] if line[:1] != "#"]
        telling = [i for key, i in self.columns.items() if not wanted[key].optional]
        cells = (row[i] for row in body for i in telling if i < len(row))
        self._numbers = Numbers(cells, header.delimiter == ",")

    def ignored(self) -> list[str]:
        """The names of the columns that are not read."""
        return [n for i, n in enumerate(self.names) if n and i not in self.columns.values()]

    def warnings(self) -> list[str]:
        """About the rows read so far."""
        found = [
            f"{count} cells of the column {name!r} are not numbers and were left out, first {first}"
            for name, (count, first) in self._unreadable.items()
        ]
        if self._short_rows:
            found.append(
                f"{self._short_rows} rows, first in line {self._first_short_line}, have fewer "
                "cells than the header; their last cells were taken as empty"
            )
        if self.cut_short:
            found.append(f"the last line was left out, as if cut short ({self.cut_short})")
        return found

    def rows(self) -> Iterator[dict[str, float]]:
        """The numbers of each row. An empty cell is left out."""
        self.characters_read = self._short_rows = 0
        self._unreadable = {}
        self.cut_short = broken = ""
        for cells, is_ended in self._records():
            if broken:
                raise InputError(broken)
            try:
                self._check_width(cells, is_ended)
                yield self._row(cells)
            except ValueError as error:
                broken = f"{self.path}, line {self.line}: {error}"
        self.cut_short = broken

    def _find_columns(self) -> None:
        header = self._header
        for key, ties in Matcher(self._wanted).best(self.names, header.preferred).items():
            column, position = self._wanted[key], ties[0].position
            usual = header.usual_units.get(column.quantity)
            unit = header.units.get(position) or ties[0].unit or usual
            if len(ties) > 1:
                first, second = (self.names[match.position] for match in ties[:2])
                doubt = f"both {first!r} and {second!r} could be {key}"
                if not column.optional:
                    raise InputError(f"{self.path}: {doubt}")
                self.left_out.append(f"{doubt}, so neither was used")
            elif column.optional and unit and unit_factor(column.quantity, unit) is None:
                self.left_out.append(
                    f"the column {self.names[position]!r} was left out, because {unit!r} is no "
                    f"unit of {key}. To use it, say which it is with --unit {key}=UNIT"
                )
            else:
                self.columns[key] = position
                if unit:
                    self.units[key] = unit

    def _records(self) -> Iterator[tuple[list[str], bool]]:
        """The cells of each row of data, and whether a line end follows them."""
        header, text = self._header, ""

        def lines() -> Iterator[str]:
            nonlocal text
            for text in itertools.islice(self._lines(), header.lines, None):
                yield text.replace("\t", " ").strip() if header.delimiter == BLANKS else text

        reader = csv.reader(lines(), delimiter=header.delimiter, skipinitialspace=True)
        self.line = header.lines
        try:
            for cells in reader:
                first_line, self.line = self.line + 1, header.lines + reader.line_num
                if self.line > first_line and self._swallows_rows(cells):
                    raise InputError(f"{self.path}, line {first_line}: a quote is not closed")
                if self._is_data(cells):
                    yield cells, text.endswith("\n")
        except csv.Error as error:
            raise InputError(
                f"{self.path}, line {self.line + 1} is not valid CSV: {error}"
            ) from error

    def _swallows_rows(self, cells: list[str]) -> bool:
        """A note may run over several lines, but not over lines that are rows themselves."""
        inner = (line for cell in cells for line in cell.split("\n")[1:])
        return self._header.delimiter == BLANKS or any(
            line.count(self._header.delimiter) >= self._width - 1 and re.match(r"\W{0,3}\d", line)
            for line in inner
        )

    def _is_data(self, cells: list[str]) -> bool:
        if not "".join(cells).strip("\0\x1a\t "):
            return False
        if cells[0][:1].isdigit():
            return True
        if cells[0].startswith("#"):
            return len(cells) > 1 and bool(_SPREADSHEET_ERROR.fullmatch(cells[0].strip()))
        # Files that were joined repeat their header.
        return [cell.strip("\ufeff ") for cell in cells] not in self._header.rows

    def _check_width(self, cells: list[str], is_ended: bool) -> None:
        count = len(cells)
        if count > len(self.names) and "".join(cells[len(self.names) :]).strip():
            raise ValueError(
                f"it has {count} cells, but the header has {len(self.names)}. Decimal commas need "
                "semicolons between the cells"
            )
        if count >= self._width:
            return
        # Blanks cannot mark an empty cell, so any of them may be the missing one.
        if self._header.delimiter == BLANKS or not (is_ended or self._short_rows):
            raise ValueError(f"it has {count} cells, but the header has {self._width}")
        if not self._short_rows:
            self._first_short_line = self.line
        self._short_rows += 1

    def _row(self, cells: list[str]) -> dict[str, float]:
        row = {}
        for key, position in self.columns.items():
            cell = cells[position] if position < len(cells) else ""
            try:
                value = self._numbers.read(cell, self._wanted[key].quantity)
            except ValueError:
                column = self.names[position]
                if self._wanted[key].optional:
                    first = f"{cell[:40]!r} in line {self.line}"
                    count, first = self._unreadable.get(column, (0, first))
                    self._unreadable[column] = count + 1, first
                    continue
                raise ValueError(f"{cell[:40]!r} in column {column!r} is not a number") from None
            if not math.isnan(value):
                row[key] = value
        return row

    def _lines(self) -> Iterator[str]:
        with open_text(self.path) as stream:
            while line := stream.readline(_MAX_LINE):
                if len(line) == _MAX_LINE and line.strip("\0"):
                    raise InputError(f"{self.path} has a line of over {_MAX_LINE} characters")
                self.characters_read += len(line)
                yield line.rstrip("\0")
