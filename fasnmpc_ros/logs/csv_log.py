"""A CSV or VBOX file as a recording."""

import math
from collections.abc import Iterator
from pathlib import Path

from fasnmpc_ros.errors import InputError
from fasnmpc_ros.files.columns import Column
from fasnmpc_ros.files.table import Table
from fasnmpc_ros.files.units import CLOCK, unit_factor
from fasnmpc_ros.logs import names
from fasnmpc_ros.logs.clock import Midnight, clock_seconds, runs_like_a_clock
from fasnmpc_ros.logs.mean import Means
from fasnmpc_ros.logs.signals import QUANTITIES, Assembler, Entry, LogOptions
from fasnmpc_ros.settings.parameters import SensorsSettings

_FURTHER = "+"  # a mean's further columns have keys such as "speed+1"


class CsvLog:
    def __init__(self, path: Path, options: LogOptions, sensors: SensorsSettings) -> None:
        names.check_signals(options.sources, "a table")
        wanted = _wanted(options, sensors)
        table = Table(path, wanted)
        if means := _means(table, options):
            wanted |= means
            table = Table(path, wanted)
        _check_columns(table, wanted, options, sensors)
        self.notes: list[str] = []
        self._left_out = table.left_out
        if 0 < len(part := table.columns.keys() & names.POSE) < len(names.POSE):
            self.notes.append(f"a pose needs x, y and yaw, but there is only {sorted(part)}")
            table = Table(path, {s: column for s, column in wanted.items() if s not in names.POSE})
        self._table = table
        self._factors: dict[str, list[tuple[str, float]]] = {}
        self.sources: dict[str, str] = {}
        for key in sorted(table.columns, key=lambda key: _FURTHER in key):
            signal, name = key.partition(_FURTHER)[0], table.names[table.columns[key]]
            factor = options.factor(signal, table.units.get(key, ""), sensors)
            self._factors.setdefault(signal, []).append((key, factor))
            self.sources[signal] = name if key == signal else f"{self.sources[signal]},{name}"
        self.ignored = table.ignored()
        self.stated_units = {*table.units, *options.units} & QUANTITIES.keys()
        self._is_clock = self._has_clock(options)
        if self._is_clock:
            self.notes.append(f"{self.sources['t']} was read as a time of day, {CLOCK}")
        self._size = path.stat().st_size
        self._timeless = 0
        self._empty: list[str] = []

    def progress(self) -> float:
        return min(self._table.characters_read / self._size, 1.0)

    def warnings(self) -> list[str]:
        found = [*self._left_out, *self._table.warnings()]
        if "accel_x" not in self.sources and "accel_y" in self.sources:
            found.append("there is no accel_x column, so braking and drive are ignored")
        if self._empty:
            found.append(f"the columns {self._empty} have no values")
        if self._timeless:
            found.append(f"{self._timeless} rows without a time were left out")
        return found

    def samples(self) -> Iterator[Entry]:
        assembler, midnight, means = Assembler(), Midnight(), Means(self._factors)
        empty = set(self.sources)
        for row in self._table.rows():
            values = means.signals(row)
            if empty:
                empty.difference_update(values)
            time_s = values.get("t", math.nan)
            if self._is_clock:
                time_s = clock_seconds(time_s)
            if math.isnan(time_s):
                self._timeless += bool(values)
            else:
                yield from assembler.samples(midnight.unwrapped(time_s), values)
        self._empty = [self.sources[signal] for signal in sorted(empty)]

    def _has_clock(self, options: LogOptions) -> bool:
        unit = options.units.get("t") or self._table.units.get("t", "s")
        if "t" in options.units or unit.lower() == CLOCK or unit_factor("time", unit) != 1:
            return unit.lower() == CLOCK
        return runs_like_a_clock(row["t"] for row in self._table.rows() if "t" in row)


def _wanted(options: LogOptions, sensors: SensorsSettings) -> dict[str, Column]:
    """A column is optional unless it is the first choice for a need, or the user has named it."""
    essential = {*(group[0] for group in names.needed(sensors)), *options.units}
    wanted = {}
    for signal, quantity in QUANTITIES.items():
        if signal not in options.sources:
            column = names.usual_column(signal, options)
            wanted[signal] = column._replace(optional=signal not in essential)
        elif options.sources[signal]:
            wanted[signal] = Column(quantity, [options.sources[signal]])
    return wanted


def _means(table: Table, options: LogOptions) -> dict[str, Column]:
    """A comma separates the columns of a mean, unless it is part of one column's name."""
    return {
        f"{signal}{_FURTHER}{k}" if k else signal: Column(QUANTITIES[signal], [name])
        for signal, text in options.sources.items()
        if signal not in table.columns and "," in text
        for k, name in enumerate(names.averaged(text))
    }


def _check_columns(
    table: Table, wanted: dict[str, Column], options: LogOptions, sensors: SensorsSettings
) -> None:
    incomplete = {key.partition(_FURTHER)[0] for key in wanted.keys() - table.columns.keys()}
    if groups := names.missing(table.columns.keys() - incomplete, options, sensors):
        lacking = "; ".join(" or ".join(group) for group in groups)
        units = dict.fromkeys(filter(None, table.names), "")
        raise InputError("\n".join((
            f"{table.path} has no column for: {lacking}. Columns found: "
            f"{', '.join(map(repr, table.names[:100])) or 'none'}. "
            "Name yours with --map SIGNAL=COLUMN.",
            *(names.suggestion(group[0], units, options) for group in groups if units),
            *table.left_out,
        )))  # fmt: skip
