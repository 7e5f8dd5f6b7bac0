"""The raw messages of a ROS 1 or ROS 2 bag, whatever its storage.

metadata.yaml is not read: it is missing after a crash, and often disagrees with the storage files.
"""

import contextlib
import re
import tempfile
from collections import Counter
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import Any

from rosbags import rosbag1, rosbag2

from fasnmpc_ros.errors import InputError
from fasnmpc_ros.logs.salvage import Record, Topic, salvage, zstd

_ZSTD_MAGIC = b"\x28\xb5\x2f\xfd"
_KINDS = {b"\x89MCAP0": "mcap", b"SQLite": "sqlite3", b"#ROSBA": "ros1"}
_SUFFIXES = {"mcap": ".mcap", "sqlite3": ".db3", "ros1": ".bag"}
_NO_DEFINITION = "unknown"  # rosbag2's encoding for a type whose definition it could not find
_STORAGE_NAME = re.compile(r".*\.(mcap|db3|bag)(\.zstd?|\.active)?")


def is_bag(path: Path) -> bool:
    named = _STORAGE_NAME.fullmatch(path.name.lower()) or path.name == "metadata.yaml"
    return path.is_dir() or bool(named) or _magic(path) in _KINDS


class Bag(contextlib.ExitStack):
    """`topics` counts the messages of each topic."""

    def __init__(self, path: Path) -> None:
        super().__init__()
        self.topics: Counter[Topic] = Counter()
        self.warnings: list[str] = []
        self._files: list[tuple[Path, str, bool]] = []  # with its kind, and whether it is intact
        with contextlib.ExitStack() as on_error:
            on_error.push(self)
            self._scratch = Path(self.enter_context(tempfile.TemporaryDirectory()))
            for file in _storage_files(path.parent if path.name == "metadata.yaml" else path):
                self._add(file)
            if not self._files:
                raise InputError(f"cannot read {path}: {'; '.join(self.warnings)}")
            if len({kind == "ros1" for _, kind, _ in self._files}) > 1:
                raise InputError(f"{path} holds both ROS 1 and ROS 2 bags; name one of them")
            on_error.pop_all()
        self.is_ros1 = self._files[0][1] == "ros1"

    def records(self, names: Collection[str]) -> Iterator[Record]:
        for file, kind, intact in self._files:
            source = _read(file, kind, names) if intact else salvage(file, kind)
            try:
                for topic, time_ns, data in source:
                    if topic.name in names:
                        packed = data[:4] == _ZSTD_MAGIC
                        yield topic, time_ns, zstd.decompress(data) if packed else data
            except Exception as error:  # damage surfaces as any library's error
                self.warnings.append(
                    f"{file.name} is damaged, and was read only up to there: {error}"
                )

    def _add(self, original: Path) -> None:
        file = self._decompressed(original) if _magic(original)[:4] == _ZSTD_MAGIC else original
        kind = _KINDS.get(_magic(file))
        if kind is None:
            what = "not a bag's storage file" if _magic(file) else "empty"
            self.warnings.append(f"{original.name} is {what}")
            return
        journal = Path(f"{file}-wal")
        try:
            if journal.exists() and journal.stat().st_size:
                raise ValueError("its last messages are still in the write-ahead log")
            # rosbags goes by the suffix, and SQLite would take ?, # and % in a name for a URI's.
            alias = (
                self._scratch
                / f"{len(self._files)}"
                / f"{re.sub('[?#%]', '_', file.stem)}{_SUFFIXES[kind]}"
            )
            alias.parent.mkdir()
            alias.symlink_to(file.resolve())
            with _reader(alias, kind) as reader:
                for connection in reader.connections:
                    self.topics[_topic(connection)] += connection.msgcount
            self._files.append((alias, kind, True))
        except Exception as error:  # as above
            counts = Counter(topic for topic, _, _ in salvage(file, kind))
            self.topics.update(counts)
            self._files.append((file, kind, False))
            if isinstance(error, KeyError) and error.args == (_NO_DEFINITION,):
                return  # the file is whole, but rosbags does not know this encoding
            self.warnings.append(
                f"{original.name} was cut short or not closed ({str(error).rstrip('.')}); "
                f"{counts.total()} messages were recovered"
            )

    def _decompressed(self, file: Path) -> Path:
        target = self._scratch / f"{len(self._files)}-{file.stem}"
        with zstd.open(file) as source, open(target, "wb") as sink:
            try:
                while data := source.read1(2**20):
                    sink.write(data)
            except (EOFError, zstd.ZstdError):
                self.warnings.append(f"{file.name} was cut short")
        return target


def _storage_files(path: Path) -> list[Path]:
    if not path.is_dir():
        return [path]
    files = {
        f.name: f for f in path.iterdir() if _STORAGE_NAME.fullmatch(f.name.lower()) and f.is_file()
    }
    # While rosbag2 compresses a file both forms exist, and the plain one is the complete one.
    names = [
        n for n in files if not n.startswith("._") and not (n.endswith(".zstd") and n[:-5] in files)
    ]
    if not names:
        raise InputError(f"{path} holds no .mcap, .db3 or .bag file; name a bag's own folder")
    # Parts are numbered without leading zeros, and bag_10 comes after bag_2.
    return [
        files[n] for n in sorted(names, key=lambda n: re.sub(r"\d+", lambda m: m[0].zfill(20), n))
    ]


def _magic(file: Path) -> bytes:
    try:
        with open(file, "rb") as stream:
            return stream.read(6)
    except OSError as error:
        raise InputError(f"cannot read {file}: {error.strerror}") from error


def _reader(file: Path, kind: str) -> Any:
    return rosbag1.Reader(file) if kind == "ros1" else rosbag2.Reader(file)


def _topic(connection: Any) -> Topic:
    return Topic(connection.topic, connection.msgtype, connection.msgdef.data)


def _read(file: Path, kind: str, names: Collection[str]) -> Iterator[Record]:
    with _reader(file, kind) as reader:
        chosen = [c for c in reader.connections if c.topic in names]
        topics = {connection.id: _topic(connection) for connection in chosen}
        for connection, time_ns, data in reader.messages(chosen) if chosen else ():
            yield topics[connection.id], time_ns, data
