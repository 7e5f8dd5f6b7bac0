"""A MATLAB file: which of its vectors are channels, with which units and at which times."""

import re
from collections.abc import Collection, Iterator, Sequence
from pathlib import Path

from fasnmpc_ros.errors import InputError
from fasnmpc_ros.files.columns import Matcher
from fasnmpc_ros.files.units import UNITS, unit_factor
from fasnmpc_ros.logs import names
from fasnmpc_ros.logs.channels.choice import called
from fasnmpc_ros.logs.channels.matlab_variables import Opaque, Variables, Vector, variables
from fasnmpc_ros.logs.channels.source import Channel, Row, block_rows, merged
from fasnmpc_ros.logs.child import in_child
from fasnmpc_ros.logs.signals import LogOptions
from fasnmpc_ros.settings.parameters import SensorsSettings

_BLOCK_SAMPLES = 20_000
# Exports of MoTeC, dSPACE and Simulink keep each channel in a struct with fields of these names.
_VALUES = "value", "values", "data"
_UNITS = "unit", "units"
_LABELS = "name", "label"
_SUFFIX = re.compile(r".*?_([^_]+(?:_s2?|_h)?)")


def is_matlab(head: bytes, path: Path) -> bool:
    """Version 4 has no mark."""
    is_named = path.suffix.lower() == ".mat" and b"\0\0" in head[:20]
    return is_named or (head.startswith(b"MATLAB ") and head[126:128] in (b"IM", b"MI"))


class MatlabFile:
    def __init__(self, path: Path, options: LogOptions, sensors: SensorsSettings) -> None:
        self.path, self._options, self._sensors = path, options, sensors
        self.share_read = 0.0
        self._flaws: list[str] = []
        self._all, self._lengths, self._objects = in_child(self._survey)
        matcher = Matcher({"t": names.usual_column("t", LogOptions())})
        self._clocks = [one for one in self._all if matcher.best([one.name]) or one.name == "tout"]
        self._named_clock = None
        if text := options.sources.get("t"):
            self._named_clock = called(text, self._all)
            if self._named_clock is None:
                raise InputError(f"{path} has no vector {text!r}\n{self._likely_clocks(self._all)}")
        clocks = {*self._clocks, self._named_clock}
        self.channels = [one for one in self._all if one not in clocks]

    def rows(self, channels: Collection[Channel]) -> Iterator[Row]:
        by_clock: dict[Channel, list[Channel]] = {}
        for one in channels:
            by_clock.setdefault(self._clock_of(one), []).append(one)
        with variables(self.path) as found:
            yield from merged([self._rows(found, *pair) for pair in by_clock.items()])

    def warnings(self) -> list[str]:
        found = list(self._flaws)
        if self._objects:
            found.append(
                f"{self._objects} objects, such as tables or timeseries, can only be read by "
                "MATLAB. If they hold signals, save those as plain vectors or structs"
            )
        return found

    def _survey(self) -> tuple[list[Channel], dict[str, int], int]:
        with variables(self.path) as found:
            texts = {path.lower(): text for path, text in found.items() if isinstance(text, str)}
            lengths = {path: len(v) for path, v in found.items() if isinstance(v, Vector)}
            objects = sum(isinstance(value, Opaque) for value in found.values())
            return [_channel(path, texts) for path in lengths], lengths, objects

    def _clock_of(self, channel: Channel) -> Channel:
        """The one that the user named, else the nearest; either must have the channel's length."""
        length = self._lengths[channel.place]
        if self._named_clock and self._lengths[self._named_clock.place] == length:
            return self._named_clock
        fitting = [clock for clock in self._clocks if self._lengths[clock.place] == length]
        if not fitting:
            alike = [one for one in self._all if self._lengths[one.place] == length]
            raise InputError(
                f"{self.path} has no time for the {length} samples of {channel.full_name}. "
                f"Name it with --map t=VECTOR.\n{self._likely_clocks(alike)}"
            )
        return max(fitting, key=lambda clock: _nearness(clock.place, channel.place))

    def _likely_clocks(self, channels: Sequence[Channel]) -> str:
        return names.suggestion("t", {one.full_name: one.unit for one in channels}, self._options)

    def _rows(self, found: Variables, clock: Channel, channels: list[Channel]) -> Iterator[Row]:
        to_s = self._options.factor("t", clock.unit, self._sensors)
        vectors = {
            one.place: vector
            for one in (clock, *channels)
            if isinstance(vector := found[one.place], Vector)
        }
        length = self._lengths[clock.place]
        for start in range(0, length, _BLOCK_SAMPLES):
            try:
                block = {p: v.part(start, start + _BLOCK_SAMPLES) for p, v in vectors.items()}
            except (OSError, RuntimeError) as error:
                self._flaws = [f"{self.path.name} is damaged, and was read up to there: {error}"]
                return
            self.share_read = max(self.share_read, start / length)
            yield from block_rows(to_s * block.pop(clock.place), block)


def _channel(path: str, texts: dict[str, str]) -> Channel:
    group, _, name = path.rpartition(".")
    unit = ""
    if group and name.lower() in _VALUES:
        unit, label = (
            next(filter(None, (texts.get(f"{group.lower()}.{field}") for field in fields)), "")
            for fields in (_UNITS, _LABELS)
        )
        group, _, name = (f"{group}.{label}" if label else group).rpartition(".")
    return Channel(group, name, unit.strip().strip("-") or _unit_in(name), path)


def _unit_in(name: str) -> str:
    """As in yawRate_radps, or speed_km_h."""
    suffix = _SUFFIX.fullmatch(name)
    unit = suffix[1].replace("_", "/") if suffix else ""
    return unit if any(unit_factor(quantity, unit) for quantity in UNITS) else ""


def _nearness(clock: str, path: str) -> tuple[int, int]:
    """How many structs both lie in, and then the fewer that only the clock lies in."""
    ours, theirs = clock.split(".")[:-1], path.split(".")[:-1]
    shared = next(
        (k for k, (a, b) in enumerate(zip(ours, theirs, strict=False)) if a != b),
        min(len(ours), len(theirs)),
    )
    return shared, shared - len(ours)
