"""A CSV or VBOX file as a recording."""

import math
from collections.abc import Iterator
from pathlib import Path

from fasnmpc_ros.errors import InputError
from fasnmpc_ros.files.columns import Column
from fasnmpc_ros.files.table import Table
from fasnmpc_ros.files.units import CLOCK, unit_factor
from fasnmpc_ros.logs.clock import Midnight, clock_seconds, runs_like_a_clock
from fasnmpc_ros.logs.signals import QUANTITIES, Assembler, Entry, LogOptions
from fasnmpc_ros.settings.parameters import SensorsSettings

# Letter case, spaces and underscores do not count.
COLUMN_NAMES = {
    "t": ("time", "stamp", "timestamp"),
    "accel_x": ("ax", "acc_x", "longitudinal_acceleration", "long_accel"),
    "accel_y": ("ay", "acc_y", "lateral_acceleration", "lat_accel"),
    "accel_z": ("az", "acc_z"),
    "yaw_rate": ("gyro_z", "wz"),
    "steering": ("steering_angle", "steer", "delta"),
    "speed": ("vx", "velocity"),
    "yaw": ("heading",),
}
# Loggers often have several of these, so the first that is found serves.
FALLBACK_NAMES = {
    "accel_x": ("x_accel", "inline_acc", "longitudinal_acc", "long_acc"),
    "accel_y": ("y_accel", "lateral_acc", "lat_acc"),
    "accel_z": ("z_accel", "vertical_acc"),
    "steering": ("steer_angle", "steering_wheel_angle"),
    "speed": ("vehicle_speed", "ground_speed", "gps_speed"),
    "steering_command": ("steering_cmd", "steer_cmd", "cmd_steering"),
    "speed_command": ("speed_cmd", "velocity_cmd", "cmd_speed"),
    "acceleration_command": ("acceleration_cmd", "accel_cmd", "accel_command", "cmd_accel"),
}
_NEEDED = (
    ("t",),
    ("accel_y",),
    ("yaw_rate",),
    ("steering",),
    ("speed", "front_wheel", "rear_wheel"),
)
_NEEDED_WITHOUT_IMU = ("t",), ("x",), ("y",), ("yaw",), ("steering",)
_POSE = {"x", "y", "yaw"}


class CsvLog:
    def __init__(self, path: Path, options: LogOptions, sensors: SensorsSettings) -> None:
        wanted = _wanted(options)
        table = Table(path, wanted)
        _check_columns(table, options, sensors)
        self.notes: list[str] = []
        if 0 < len(part := table.columns.keys() & _POSE) < len(_POSE):
            self.notes.append(f"a pose needs x, y and yaw, but there is only {sorted(part)}")
            table = Table(path, {s: column for s, column in wanted.items() if s not in _POSE})
        self._table = table
        self._factors = options.factors(sensors, table.units)
        self.sources = {signal: table.names[index] for signal, index in table.columns.items()}
        self.ignored = table.ignored()
        self.stated_units = {*table.units, *options.units}
        self._is_clock = self._has_clock(options)
        if self._is_clock:
            self.notes.append(f"{self.sources['t']} was read as a time of day, {CLOCK}")
        self._size = path.stat().st_size
        self._timeless = 0
        self._empty: list[str] = []

    def progress(self) -> float:
        return min(self._table.characters_read / self._size, 1.0)

    def warnings(self) -> list[str]:
        found = self._table.warnings()
        if "accel_x" not in self.sources and "accel_y" in self.sources:
            found.append("there is no accel_x column, so braking and drive are ignored")
        if self._empty:
            found.append(f"the columns {self._empty} have no values")
        if self._timeless:
            found.append(f"{self._timeless} rows without a time were left out")
        return found

    def samples(self) -> Iterator[Entry]:
        assembler, midnight, factors = Assembler(), Midnight(), self._factors
        empty = set(self.sources)
        for row in self._table.rows():
            if empty:
                empty.difference_update(row)
            values = {signal: value * factors[signal] for signal, value in row.items()}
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


def _wanted(options: LogOptions) -> dict[str, Column]:
    """A column that the user gave to one signal is not also taken for another by its name."""
    for signal in options.sources.keys() - QUANTITIES.keys():
        raise InputError(f"a table has no {signal!r}; its signals are {', '.join(QUANTITIES)}")
    wanted = {}
    for signal, quantity in QUANTITIES.items():
        if signal not in options.sources:
            names = signal, *COLUMN_NAMES.get(signal, ())
            fallbacks = FALLBACK_NAMES.get(signal, ())
            wanted[signal] = Column(quantity, names, fallbacks, (*options.sources.values(),))
        elif options.sources[signal]:
            wanted[signal] = Column(quantity, [options.sources[signal]])
    return wanted


def _check_columns(table: Table, options: LogOptions, sensors: SensorsSettings) -> None:
    base = _NEEDED if sensors.imu_source == "imu" else _NEEDED_WITHOUT_IMU
    groups = [g for g in base if g != ("steering",) or sensors.steering_source == "measured"]
    needed = (*groups, *((signal,) for signal, column in options.sources.items() if column))
    missing = dict.fromkeys(" or ".join(g) for g in needed if not table.columns.keys() & g)
    if missing:
        raise InputError(
            f"{table.path} has no column for: {'; '.join(missing)}. Columns found: "
            f"{', '.join(map(repr, table.names[:100])) or 'none'}. "
            "Name yours with --map SIGNAL=COLUMN."
        )
