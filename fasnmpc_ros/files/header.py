"""Finds the header of a delimited table among the titles and notes above its data."""

import csv
import itertools
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from fasnmpc_ros.files.columns import Column, Matcher
from fasnmpc_ros.files.units import unit_factor

BLANKS = " "  # the delimiter that stands for any run of spaces and tabs
_DELIMITERS = ",;\t|" + BLANKS
_MAX_ROWS_BELOW_NAMES = 8


@dataclass
class Header:
    names: list[str] = field(default_factory=list)
    delimiter: str = ","
    lines: int = 0  # before the data
    units: dict[int, str] = field(default_factory=dict)  # by position, if not part of the name
    preferred: tuple[str, ...] = ()  # names that win over other candidates
    usual_units: Mapping[str, str] = field(default_factory=dict)  # the format's, by quantity
    rows: list[list[str]] = field(default_factory=list)  # the names, and the rows below them


def split(line: str, delimiter: str) -> list[str]:
    line = line.replace("\0", "")
    if delimiter == BLANKS:
        line = line.replace("\t", " ").strip()
    rows = csv.reader([line], delimiter=delimiter, skipinitialspace=True)
    return [cell.strip() for cell in next(rows, [])]


def delimited_header(head: Sequence[str], wanted: Mapping[str, Column]) -> Header:
    """The line and delimiter that yield the most wanted columns, else the most cells."""
    matcher, header, best = Matcher(wanted), Header(), (-1, 0)
    for (number, line), delimiter in itertools.product(enumerate(head), _DELIMITERS):
        if not re.search("[a-df-zA-DF-Z]", line):
            continue
        names = split(line.lstrip("#% \ufeff"), delimiter)
        rank = len(matcher.best(names)), len(names) * (delimiter != BLANKS)
        if rank[0] > best[0] or (best[0] == 0 and rank > best):
            best, header = rank, Header(names, delimiter, number + 1, rows=[names])
    found = matcher.best(header.names)
    _extend(header, head, {ties[0].position: wanted[key].quantity for key, ties in found.items()})
    return header


def _extend(header: Header, head: Sequence[str], quantities: Mapping[int, str]) -> None:
    """Loggers put more rows under the names: the names again, units, sources, channel numbers."""
    for line in head[header.lines :]:
        cells = split(line.lstrip("#% "), header.delimiter)
        ours = {i: cells[i].strip("[]() ") for i in quantities if i < len(cells)}
        if not header.units and any(unit_factor(quantities[i], u) for i, u in ours.items()):
            header.units = {i: unit for i, unit in ours.items() if unit.strip("-")}
        elif cells != header.names and not _numbers_the_channels(cells) and _has_data(ours):
            return
        header.lines += 1
        if any(cells):
            header.rows.append(cells)
        if len(header.rows) > _MAX_ROWS_BELOW_NAMES:
            return


def _numbers_the_channels(cells: list[str]) -> bool:
    return len(cells) > 2 and cells == ["", *map(str, range(1, len(cells)))]


def _has_data(cells: Mapping[int, str]) -> bool:
    return any(re.match(r"\W{0,3}\d", cell) for cell in cells.values())
