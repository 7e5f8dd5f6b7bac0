"""Reads storage files that a crash left without their index, which rosbags refuses.

Each reader walks the records from the front, and ends quietly where the data do. The `mcap` package
cannot serve: it drops the chunk that was cut, which in a short recording is all of it.
"""

import bz2
import contextlib
import io
import os
import shutil
import sqlite3
import struct
import sys
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import IO, Any, NamedTuple

import lz4.frame

if sys.version_info >= (3, 14):
    from compression import zstd
else:
    from backports import zstd

_DECOMPRESSORS: dict[str, Callable[[], Any]] = {
    "zstd": zstd.ZstdDecompressor,
    "lz4": lz4.frame.LZ4FrameDecompressor,
    "bz2": bz2.BZ2Decompressor,
}
_MAX_RECORD_BYTES = 2**28
_BROKEN = struct.error, KeyError, ValueError, OSError, RuntimeError, EOFError, zstd.ZstdError


class Topic(NamedTuple):
    name: str
    type: str
    definition: str  # as embedded; may be empty


Record = tuple[Topic, int, bytes]  # with the time of receipt in ns


def salvage(path: Path, kind: str) -> Iterator[Record]:
    with contextlib.suppress(*_BROKEN, sqlite3.Error):
        if kind == "sqlite3":
            yield from _sqlite(path)
            return
        with open(path, "rb") as stream:
            stream.seek(8 if kind == "mcap" else 13)  # the magic
            yield from _mcap(stream, {}, {}) if kind == "mcap" else _ros1(stream, {})


def _unpacked(compression: str, data: bytes) -> IO[bytes]:
    """As much as a possibly incomplete chunk gives."""
    if compression not in ("", "none"):
        data = _DECOMPRESSORS[compression]().decompress(data, _MAX_RECORD_BYTES)
    return io.BytesIO(data)


def _sized(stream: IO[bytes]) -> bytes:
    (size,) = struct.unpack("<I", stream.read(4))
    data = stream.read(min(size, _MAX_RECORD_BYTES))
    if len(data) < size:
        raise EOFError
    return data


def _mcap(
    stream: IO[bytes], schemas: dict[int, tuple[str, str]], topics: dict[int, Topic]
) -> Iterator[Record]:
    while head := stream.read(9):
        opcode, size = struct.unpack("<BQ", head)
        data = stream.read(min(size, _MAX_RECORD_BYTES))
        body = io.BytesIO(data)
        if opcode == 6:  # chunk
            body.seek(28)
            compression = _sized(body).decode()
            yield from _mcap(_unpacked(compression, data[body.tell() + 8 :]), schemas, topics)
        elif len(data) < size or opcode in (0, 2, 15):  # zeros, footer, end of data
            return
        elif opcode == 3:  # schema
            (key,) = struct.unpack("<H", body.read(2))
            name, _, definition = (_sized(body).decode(errors="replace") for _ in range(3))
            schemas[key] = name, definition
        elif opcode == 4:  # channel
            key, schema = struct.unpack("<HH", body.read(4))
            topics[key] = Topic(_sized(body).decode(), *schemas.get(schema, ("", "")))
        elif opcode == 5:  # message
            key, _, time_ns, _ = struct.unpack_from("<HIQQ", data)
            yield topics[key], time_ns, data[22:]


def _ros1_fields(data: bytes) -> dict[bytes, bytes]:
    stream, fields = io.BytesIO(data), {}
    while stream.tell() < len(data):
        key, _, fields[key] = _sized(stream).partition(b"=")
    return fields


def _ros1(stream: IO[bytes], topics: dict[bytes, Topic]) -> Iterator[Record]:
    while stream.read(1):
        stream.seek(-1, os.SEEK_CUR)
        header = _ros1_fields(_sized(stream))
        if header[b"op"] == b"\x05":
            # The chunk that was being written has size 0: its content runs to the end of the file.
            (size,) = struct.unpack("<I", stream.read(4))
            data = stream.read(min(size or _MAX_RECORD_BYTES, _MAX_RECORD_BYTES))
            yield from _ros1(_unpacked(header[b"compression"].decode(), data), topics)
            continue
        data = _sized(stream)
        if header[b"op"] == b"\x07":
            about = _ros1_fields(data)
            name = about[b"type"].decode().replace("/", "/msg/")
            definition = about[b"message_definition"].decode()
            topics[header[b"conn"]] = Topic(header[b"topic"].decode(), name, definition)
        elif header[b"op"] == b"\x02":
            sec, nanosec = struct.unpack("<II", header[b"time"])
            yield topics[header[b"conn"]], sec * 10**9 + nanosec, data


def _sqlite(path: Path) -> Iterator[Record]:
    # Recovering the write-ahead log writes to the database, so it is done on a copy.
    with tempfile.TemporaryDirectory() as folder:
        for suffix in ("", "-wal"):
            if os.path.exists(f"{path}{suffix}"):
                shutil.copyfile(f"{path}{suffix}", f"{folder}/bag{suffix}")
        with contextlib.closing(sqlite3.connect(f"{folder}/bag")) as database:
            database.execute("PRAGMA writable_schema = ON")  # admits a file shorter than it claims
            definitions = {}
            with contextlib.suppress(sqlite3.Error):
                query = "SELECT topic_type, encoded_message_definition FROM message_definitions"
                definitions = dict(database.execute(query))
            rows = database.execute("SELECT id, name, type FROM topics").fetchall()
            topics = {key: Topic(name, kind, definitions.get(kind, "")) for key, name, kind in rows}
            query = "SELECT topic_id, timestamp, data FROM messages ORDER BY id"
            for key, time_ns, data in database.execute(query):
                yield topics[key], time_ns, data
