"""A log of CAN frames, as can-utils, Vector's or PEAK's tools write it."""

import io
import itertools
import re
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import IO, Any

from fasnmpc_ros.errors import InputError
from fasnmpc_ros.logs.channels.can_decoder import SURVEYED_FRAMES, CanDecoder, Frame
from fasnmpc_ros.logs.channels.source import Channel, Row, require
from fasnmpc_ros.logs.signals import LogOptions

_MAX_LINE = 10_000
_PROGRESS_EVERY = 1000
# What candump prints without -L. It has the time only with -t.
_PRINTED = re.compile(
    r"\s*(\([\d.]+\))?\s*(\w+)\s+([0-9A-F]{3,8})\s+\[\d+\]((?:\s+[0-9A-F]{2}\b)*)"
)
_NO_FRAME = re.compile(r"\s*($|;|//|End )", re.I)
_SIGNS = {
    "candump": re.compile(r"^\s*\([\d.]+\)\s+\S+\s+[0-9A-Fa-f]{3,8}#", re.M),
    "printed": re.compile(f"^{_PRINTED.pattern}", re.M),
    "asc": re.compile(r"^base\s+(hex|dec)\b|^Begin Triggerblock", re.M | re.I),
    "trc": re.compile(r"\A\W*;(\$FILEVERSION|#{20})"),
}
_READERS = {
    "candump": "CanutilsLogReader", "printed": "CanutilsLogReader", "asc": "ASCReader",
    "trc": "TRCReader", "blf": "BLFReader",
}  # fmt: skip


def can_format(head: bytes) -> str:
    """Empty if the file that begins so is no CAN log."""
    if head.startswith(b"LOGG") and b"\0" in head[:8]:
        return "blf"
    text = head.decode("latin-1")
    return next((kind for kind, sign in _SIGNS.items() if sign.search(text)), "")


class _Lines(io.TextIOWrapper):
    """Whole lines of bounded length, so that a frame which was cut is not taken for a short one."""

    is_printed = was_cut = False
    number = 0

    def __next__(self) -> str:  # type: ignore[override]
        while line := self.readline(_MAX_LINE):
            self.number += 1
            if line.endswith("\n") or _NO_FRAME.match(line):
                return _as_logged(line) if self.is_printed else line
            self.was_cut = True
        raise StopIteration


def _as_logged(line: str) -> str:
    if not (match := _PRINTED.match(line)):
        return line
    stamp, bus, identifier, data = match.groups()
    if not stamp:
        raise InputError("this CAN dump has no times in seconds. Record with candump -L, or -ta")
    return f"{stamp} {bus} {identifier}#{''.join(data.split())}"


class CanFile:
    def __init__(self, path: Path, kind: str, options: LogOptions) -> None:
        require("CAN logs", "can", "cantools")
        self.path, self._kind = path, kind
        self.share_read = 0.0
        self._flaws: list[str] = []
        self._bad_lines = self._first_bad_line = 0
        self._decoder = CanDecoder(options)
        first = itertools.islice(self._messages(), SURVEYED_FRAMES)
        heard = {(self._bus(m), m.arbitration_id, m.is_extended_id) for m in first}
        if not heard:
            raise InputError("; ".join((f"{path} holds no CAN frames with data", *self.warnings())))
        self.channels = self._decoder.channels(heard)

    def rows(self, channels: Collection[Channel]) -> Iterator[Row]:
        self._decoder.choose(channels)
        wants = self._decoder.wants
        return self._decoder.rows(
            Frame(m.timestamp, self._bus(m), m.arbitration_id, m.is_extended_id, bytes(m.data))
            for m in self._messages()
            if wants(m.arbitration_id, m.is_extended_id)
        )

    def warnings(self) -> list[str]:
        found = [*self._flaws, *self._decoder.warnings()]
        if self._bad_lines:
            found.append(
                f"{self._bad_lines} lines, first line {self._first_bad_line}, are no CAN frames "
                "and were left out"
            )
        return found

    def _bus(self, message: Any) -> str:
        """python-can counts Vector's channels from 0, and their files from 1."""
        is_shifted = self._kind in ("asc", "blf") and isinstance(message.channel, int)
        return str(message.channel + 1 if is_shifted else message.channel)

    def _messages(self) -> Iterator[Any]:
        self._flaws, self._bad_lines = [], 0
        size = self.path.stat().st_size
        with open(self.path, "rb") as stream:
            messages = self._binary(stream, size) if self._kind == "blf" else self._text(stream)
            for count, message in enumerate(messages):
                if count % _PROGRESS_EVERY == 0:
                    self.share_read = stream.tell() / size
                if not (message.is_error_frame or message.is_remote_frame):
                    yield message

    def _reader(self, stream: Any) -> Any:
        import can

        return getattr(can, _READERS[self._kind])(stream)

    def _binary(self, stream: IO[bytes], size: int) -> Iterator[Any]:
        try:
            reader = self._reader(stream)
            if reader.file_size > size:
                self._flaws.append(f"{self.path.name} was cut short")
            yield from reader
        except Exception as error:  # damage surfaces as any library's error
            cause = str(error) or type(error).__name__
            self._flaws.append(f"{self.path.name} is damaged, and was read up to there: {cause}")

    def _text(self, stream: IO[bytes]) -> Iterator[Any]:
        lines = _Lines(stream, "utf-8-sig", errors="replace")
        lines.is_printed = self._kind == "printed"
        reader, begun_at = self._reader(lines), -1
        while lines.number > begun_at:
            begun_at = lines.number
            try:
                yield from reader
                break
            except InputError:
                raise
            except Exception:  # as above; the reader then goes on from the next line
                self._first_bad_line = self._first_bad_line if self._bad_lines else lines.number
                self._bad_lines += 1
        if lines.was_cut:
            self._flaws.append("a line without its end was left out, as if cut short")
