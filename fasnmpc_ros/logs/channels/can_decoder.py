"""Decodes CAN frames with the databases that --dbc names."""

import logging
import re
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from fasnmpc_ros.errors import InputError
from fasnmpc_ros.logs.channels.source import Channel, Row, require
from fasnmpc_ros.logs.signals import BUS, LogOptions

SURVEYED_FRAMES = 50_000  # at a log's beginning, to see which messages it has
_MAX_DATABASE_BYTES = 20_000_000
_FORMATS = {".kcd": "kcd", ".sym": "sym", ".arxml": "arxml"}
_NO_VALUE = re.compile(r"\bsna\b|invalid|not.?avail|unavail|error|fault|fehler|\binit", re.I)
_PGN_OF_PEERS = 0xF000  # below this, the last byte of a J1939 group is the receiver's address


class Frame(NamedTuple):
    stamp_s: float
    bus: str
    identifier: int
    is_extended: bool
    data: bytes


class _Wanted(NamedTuple):
    name: str
    place: tuple[str, int, str]
    no_values: frozenset[float]  # those that the database calls invalid
    highest: float


class CanDecoder:
    def __init__(self, options: LogOptions) -> None:
        if not options.databases:
            raise InputError("raw CAN frames need their database: name it with --dbc FILE")
        require("CAN frames", "cantools")
        self._messages = [message for path in options.databases for message in _load(path)]
        self._bus = options.sources.get(BUS, "").strip("/")
        self._by_identifier: dict[tuple[int, bool], list[int]] = {}
        self._by_group: dict[int, list[int]] = {}
        for index, message in enumerate(self._messages):
            key = message.frame_id, message.is_extended_frame
            self._by_identifier.setdefault(key, []).append(index)
            if message.protocol == "j1939":
                self._by_group.setdefault(_group(message.frame_id), []).append(index)
        self._wanted: dict[int, list[_Wanted]] = {}
        self._senders: dict[int, tuple[str, int]] = {}
        self._flaws: Counter[str] = Counter()

    def channels(self, heard: Collection[tuple[str, int, bool]]) -> list[Channel]:
        """`heard` has the bus, identifier and kind of the frames at the log's beginning."""
        buses = sorted({bus for bus, _, _ in heard})
        if self._bus and buses and self._bus not in buses:
            raise InputError(f"there is no bus {self._bus!r}; there are {', '.join(buses)}")
        present = {
            index
            for bus, *key in heard
            if self._bus in ("", bus)
            for index in self._indices(*key)  # type: ignore[arg-type]
        }
        if heard and not present:
            shown = ", ".join(f"{i:X}" for i in sorted({i for _, i, _ in heard})[:20])
            self._flaws[f"--dbc describes none of the log's first frames, such as {shown}"] = 0
        return [
            Channel(m.name, s.name, _unit(s), ("can", index, s.name), index in present)
            for index, m in enumerate(self._messages)
            for s in m.signals
        ]

    def choose(self, channels: Iterable[Channel]) -> None:
        self._wanted = {}
        for place in (one.place for one in channels if one.place[0] == "can"):
            message = self._messages[place[1]]
            signal = message.get_signal_by_name(place[2])
            no_values = frozenset(
                raw * signal.scale + signal.offset
                for raw, text in (signal.choices or {}).items()
                if _NO_VALUE.search(str(text))
            )
            # J1939 marks errors by values above the range. Elsewhere, ranges are often careless.
            limited = message.protocol == "j1939" and signal.maximum
            wanted = _Wanted(signal.name, place, no_values, signal.maximum if limited else 1e300)
            self._wanted.setdefault(place[1], []).append(wanted)

    def wants(self, identifier: int, is_extended: bool) -> bool:
        return any(index in self._wanted for index in self._indices(identifier, is_extended))

    def rows(self, frames: Iterable[Frame]) -> Iterator[Row]:
        for frame in frames:
            if values := self.values(frame):
                yield frame.stamp_s, frame.stamp_s, values

    def values(self, frame: Frame) -> dict[Any, float]:
        values: dict[Any, float] = {}
        for index in self._indices(frame.identifier, frame.is_extended):
            if index in self._wanted and self._is_from_its_sender(index, frame):
                message = self._messages[index]
                try:
                    decoded = message.decode(frame.data, decode_choices=False, allow_truncated=True)
                except Exception:  # cantools lets several kinds through
                    self._flaws[f"frames of {message.name} could not be decoded"] += 1
                    continue
                if len(frame.data) < message.length:
                    self._flaws[f"frames of {message.name} are shorter than --dbc says"] += 1
                for name, place, no_values, highest in self._wanted[index]:
                    if name in decoded and (value := decoded[name]) not in no_values:  # noqa: SIM102
                        if value <= highest:
                            values[place] = float(value)
        return values

    def warnings(self) -> list[str]:
        return [f"{count} {flaw}" if count else flaw for flaw, count in self._flaws.items()]

    def _indices(self, identifier: int, is_extended: bool) -> Sequence[int]:
        exact = self._by_identifier.get((identifier, is_extended), ())
        if exact or not (is_extended and self._by_group):
            return exact
        return self._by_group.get(_group(identifier), ())

    def _is_from_its_sender(self, index: int, frame: Frame) -> bool:
        """Two buses may use one identifier for different things, so the first keeps it."""
        if self._bus not in ("", frame.bus):
            return False
        bus, identifier = self._senders.setdefault(index, (frame.bus, frame.identifier))
        if bus == frame.bus and identifier == frame.identifier:
            return True
        name = self._messages[index].name
        if bus == frame.bus:
            self._flaws[
                f"frames of {name} from other senders than {identifier:X} were left out"
            ] += 1
        else:
            self._flaws[
                f"frames of {name} on bus {frame.bus} were left out for those on bus {bus}; "
                f"choose with --map {BUS}=BUS"
            ] += 1
        return False


def _group(identifier: int) -> int:
    """J1939's parameter group: the identifier without priority and addresses."""
    number = identifier >> 8 & 0x3FFFF
    return number if number & 0xFF00 >= _PGN_OF_PEERS else number & 0x3FF00


def _unit(signal: Any) -> str:
    return (signal.unit or "").strip().strip("-")


def _load(path: Path) -> list[Any]:
    import cantools

    logging.getLogger("cantools").setLevel(logging.ERROR)  # it remarks on every repeated name

    try:
        with open(path, "rb") as stream:
            content = stream.read(_MAX_DATABASE_BYTES + 1)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from error
    if len(content) > _MAX_DATABASE_BYTES:
        raise InputError(f"{path} has over {_MAX_DATABASE_BYTES} bytes, the most for a database")
    try:
        text = content.decode("utf-8-sig")
    except UnicodeDecodeError:
        text = content.decode("cp1252", errors="replace")
    try:
        kind = _FORMATS.get(path.suffix.lower(), "dbc")
        database: Any = cantools.database.load_string(text, kind, strict=False)
    except Exception as error:  # as above
        raise InputError(f"{path} is not a valid CAN database: {str(error)[:300]}") from error
    return list(database.messages)
