"""A CSV file as a recording."""

from collections.abc import Iterator
from pathlib import Path

from fasnmpc_ros.errors import InputError
from fasnmpc_ros.files.table import Table
from fasnmpc_ros.logs.signals import QUANTITIES, Assembler, LogOptions
from fasnmpc_ros.model.signals import Sample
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
_NEEDED = (
    ("t",),
    ("accel_y",),
    ("yaw_rate",),
    ("steering",),
    ("speed", "front_wheel", "rear_wheel"),
)


class CsvLog:
    def __init__(self, path: Path, options: LogOptions, sensors: SensorsSettings) -> None:
        wanted = {
            s: (quantity, [s, *COLUMN_NAMES.get(s, ())]) for s, quantity in QUANTITIES.items()
        }
        for signal, column in options.sources.items():
            if signal not in wanted:
                raise InputError(f"a table has no {signal!r}; its signals are {', '.join(wanted)}")
            del wanted[signal]
            if column:
                wanted[signal] = QUANTITIES[signal], [column]
        self._table = table = Table(path, wanted)
        needed = (*_NEEDED, *((s,) for s, column in options.sources.items() if column))
        missing = {" or ".join(group): 0 for group in needed if not table.columns.keys() & group}
        if missing:
            raise InputError(
                f"{path} has no column for: {'; '.join(missing)}. Columns found: "
                f"{', '.join(map(repr, table.names[:60])) or 'none'}. "
                "Name yours with --map SIGNAL=COLUMN."
            )
        self._factors = options.factors(sensors, table.units)
        self.sources = {signal: table.names[index] for signal, index in table.columns.items()}
        if "accel_x" not in table.columns:
            table.warnings.append("there is no accel_x column, so braking and drive are ignored")
        self._size = path.stat().st_size

    def progress(self) -> float:
        return min(self._table.characters_read / self._size, 1.0)

    def warnings(self) -> list[str]:
        return self._table.warnings

    def samples(self) -> Iterator[Sample]:
        assembler, factors, timeless = Assembler(), self._factors, 0
        for row in self._table.rows():
            values = {signal: value * factors[signal] for signal, value in row.items()}
            if "t" in values:
                yield from assembler.samples(values["t"], values)
            else:
                timeless += bool(values)
        if timeless:
            self._table.warnings.append(f"{timeless} rows without a time were left out")
