"""An ASAM MDF file, of version 2 to 4: its channels, and the CAN frames that it has logged."""

import contextlib
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from fasnmpc_ros.errors import InputError
from fasnmpc_ros.logs.channels.can_decoder import CanDecoder, Frame
from fasnmpc_ros.logs.channels.source import (
    MAX_CHANNELS,
    Channel,
    Row,
    block_rows,
    merged,
    require,
)
from fasnmpc_ros.logs.child import in_child
from fasnmpc_ros.logs.signals import LogOptions
from fasnmpc_ros.model.signals import Array

_UNFINISHED = b"UnFinMF "
_BLOCK_RECORDS, _BLOCK_BYTES = 20_000, 8_000_000
_FRAME = "CAN_DataFrame"
_IDENTIFIER_BITS, _STANDARD_IDENTIFIERS = 0x1FFFFFFF, 0x800


def is_mdf(head: bytes) -> bool:
    return head.startswith((b"MDF     ", _UNFINISHED)) and b"\0" in head[:64]


class MdfFile:
    def __init__(self, path: Path, options: LogOptions, scratch: Path) -> None:
        require("MDF files", "asammdf")
        self.path, self._scratch = path, scratch
        self.share_read = 0.0
        self._flaws: dict[str, None] = {}
        self._records_read = self._records = 0
        self.channels, self._frame_groups, heard = in_child(self._survey)
        if len(self.channels) > MAX_CHANNELS:
            raise InputError(f"{path} has over {MAX_CHANNELS} channels")
        self._decoder = None
        if heard and (options.databases or not self.channels):
            self._decoder = CanDecoder(options)
            self.channels += self._decoder.channels(heard)
        elif options.databases:
            self._flaws[f"{path.name} has no raw CAN frames, so --dbc was not used"] = None

    def rows(self, channels: Collection[Channel]) -> Iterator[Row]:
        by_group: dict[int, list[Channel]] = {}
        for one in channels:
            if one.place[0] == "mdf":
                by_group.setdefault(one.place[1], []).append(one)
        with self._opened() as mdf:
            streams = [self._group_rows(mdf, group, some) for group, some in by_group.items()]
            groups = list(by_group)
            if self._decoder and any(one.place[0] == "can" for one in channels):
                self._decoder.choose(channels)
                streams += [self._decoder.rows(self._frames(mdf, g)) for g in self._frame_groups]
                groups += self._frame_groups
            self._records = sum(mdf.groups[group].channel_group.cycles_nr for group in groups)
            yield from merged(streams)

    def warnings(self) -> list[str]:
        return [*self._flaws, *(self._decoder.warnings() if self._decoder else ())]

    @contextlib.contextmanager
    def _opened(self) -> Iterator[Any]:
        from asammdf import MDF

        with open(self.path, "rb") as stream:
            # Given a name, asammdf maps the whole file into memory. But only then does it finish
            # an unfinished file, on a copy.
            identification = stream.read(64)
            is_finished = not identification.startswith(_UNFINISHED) and not any(
                identification[60:]
            )
            stream.seek(0)
            try:
                mdf = MDF(stream if is_finished else self.path, temporary_folder=self._scratch)
            except Exception as error:  # damage surfaces as any library's error
                raise InputError(
                    f"{self.path} is an MDF file that is damaged or cut short: {str(error)[:300]}"
                ) from None
            with contextlib.closing(mdf):
                yield mdf

    def _survey(self) -> tuple[list[Channel], list[int], set[tuple[str, int, bool]]]:
        channels, frame_groups, heard = [], [], set()
        with self._opened() as mdf:
            titles = [_title(group) for group in mdf.groups]
            counts = Counter(titles)
            for number, (group, title) in enumerate(zip(mdf.groups, titles, strict=True)):
                if not group.channel_group.cycles_nr:
                    continue
                if f"{_FRAME}.ID" in _places(group):
                    frame_groups.append(number)
                    heard |= {frame[1:4] for frame in self._frames(mdf, number, surveying=True)}
                    continue
                if not title or counts[title] > 1:
                    title = f"{title or 'group'}{number}"
                for index, channel in enumerate(group.channels):
                    if index != mdf.masters_db.get(number):
                        unit = mdf.get_channel_unit(group=number, index=index).strip().strip("-")
                        # INCA puts the device behind a backslash.
                        name = channel.name.partition("\\")[0]
                        channels.append(Channel(title, name, unit, ("mdf", number, index)))
        if not channels and not heard:
            raise InputError(f"{self.path} holds no samples. It may be damaged or cut short")
        return channels, frame_groups, heard

    def _blocks(self, mdf: Any, number: int, indices: Sequence[int]) -> Iterator[list[Any]]:
        """The signals of one group, a bounded number of records at a time."""
        about = mdf.groups[number].channel_group
        count = max(min(_BLOCK_RECORDS, _BLOCK_BYTES // max(about.samples_byte_nr, 1)), 1)
        wanted = [(None, number, index) for index in indices]
        for offset in range(0, about.cycles_nr, count):
            expected = min(count, about.cycles_nr - offset)
            try:
                signals = mdf.select(
                    wanted,
                    record_offset=offset,
                    record_count=expected,
                    ignore_value2text_conversions=True,
                )
            except Exception as error:  # as above
                self._note_damage(str(error)[:200])
                return
            self._records_read += expected
            self.share_read = self._records_read / max(self._records, 1)
            yield signals
            if len(signals[0]) < expected:
                self._note_damage("records are missing")
                return

    def _note_damage(self, cause: str) -> None:
        text = f"{self.path.name} is damaged or cut short, and was read up to there: {cause}"
        self._flaws[text] = None

    def _group_rows(self, mdf: Any, number: int, channels: Sequence[Channel]) -> Iterator[Row]:
        for signals in self._blocks(mdf, number, [one.place[2] for one in channels]):
            pairs = zip(channels, signals, strict=True)
            columns = {one.place: _numbers(one, signal) for one, signal in pairs}
            yield from block_rows(np.asarray(signals[0].timestamps, float), columns)

    def _frames(self, mdf: Any, number: int, surveying: bool = False) -> Iterator[Frame]:
        places = _places(mdf.groups[number])
        fields = "ID", "DataBytes", "DataLength", "BusChannel", "IDE"
        indices = {f: places[f"{_FRAME}.{f}"] for f in fields if f"{_FRAME}.{f}" in places}
        if "DataBytes" not in indices:
            return
        for signals in self._blocks(mdf, number, list(indices.values())):
            block = {field: s.samples for field, s in zip(indices, signals, strict=True)}
            count = len(block["ID"])
            identifiers = block["ID"].astype(np.int64)
            extended = (identifiers >= _STANDARD_IDENTIFIERS) | (block.get("IDE", 0) != 0)
            keys = zip((identifiers & _IDENTIFIER_BITS).tolist(), extended.tolist(), strict=True)
            stamps_s, buses = signals[0].timestamps, block.get("BusChannel", np.ones(count, int))
            lengths = block.get("DataLength", np.full(count, 64))
            for k, key in enumerate(keys):
                if surveying or (self._decoder and self._decoder.wants(*key)):
                    data = block["DataBytes"][k].tobytes()[: int(lengths[k])]
                    yield Frame(float(stamps_s[k]), str(int(buses[k])), *key, data)
            if surveying:
                return


def _title(group: Any) -> str:
    return str(getattr(group.channel_group, "acq_name", "") or "").strip()


def _places(group: Any) -> dict[str, int]:
    return {channel.name: index for index, channel in enumerate(group.channels)}


def _numbers(channel: Channel, signal: Any) -> Array:
    """NaN where the file marks a sample as invalid."""
    if signal.samples.ndim != 1 or signal.samples.dtype.kind not in "biuf":
        raise InputError(f"the channel {channel.full_name} does not hold one number per sample")
    values = signal.samples.astype(float)
    if signal.invalidation_bits is not None:
        values[np.asarray(signal.invalidation_bits, bool)] = np.nan
    return values
