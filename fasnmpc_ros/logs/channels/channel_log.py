"""A file of channels as a recording."""

from collections.abc import Iterator

from fasnmpc_ros.errors import InputError
from fasnmpc_ros.logs import names
from fasnmpc_ros.logs.channels.choice import Choice
from fasnmpc_ros.logs.channels.source import Source
from fasnmpc_ros.logs.signals import BUS, QUANTITIES, Assembler, Entry, LogOptions
from fasnmpc_ros.settings.parameters import SensorsSettings

SIGNALS = tuple(signal for signal in QUANTITIES if signal != "t")  # each channel has its stamps


class ChannelLog:
    def __init__(self, source: Source, options: LogOptions, sensors: SensorsSettings) -> None:
        names.check_signals(options.sources.keys() - {BUS}, "this kind of file")
        self._source = source
        self._choice = choice = Choice(source.channels, SIGNALS, options, sensors)
        if groups := names.missing({"t", *choice.chosen}, options, sensors):
            lines = f"in {source.path}, {choice.complaint(groups)}", *source.warnings()
            raise InputError("\n".join(lines))
        self._means = choice.means()
        self.sources, self.notes = choice.sources, choice.notes
        self.stated_units = choice.stated_units
        used = set(choice.channels)
        self.ignored = [c.full_name for c in source.channels if c.has_values and c not in used]
        self._empty: list[str] = []

    def progress(self) -> float:
        return min(self._source.share_read, 1.0)

    def warnings(self) -> list[str]:
        found = [*self._choice.warnings, *self._source.warnings()]
        if "accel_x" not in self.sources and "accel_y" in self.sources:
            found.append("there is no accel_x channel, so braking and drive are ignored")
        if self._empty:
            found.append(f"the channels {self._empty} have no values")
        return found

    def samples(self) -> Iterator[Entry]:
        assembler, empty = Assembler(), set(self.sources)
        for _, stamp_s, row in self._source.rows(self._choice.channels):
            values = self._means.signals(row)
            if empty:
                empty.difference_update(values)
            yield from assembler.samples(stamp_s, values)
        self._empty = [self.sources[signal] for signal in sorted(empty)]
