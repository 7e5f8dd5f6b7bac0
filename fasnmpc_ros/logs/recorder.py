"""Writes a standard ROS 2 bag, with the message definitions embedded."""

import contextlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from rosbags.rosbag2 import StoragePlugin, Writer
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

from fasnmpc_ros.resources import share_dir


class Recorder:
    def __init__(self, writer: Writer) -> None:
        self._writer, self._types = writer, get_typestore(Stores.ROS2_JAZZY)
        self._connections: dict[str, Any] = {}
        for path in (share_dir() / "msg").glob("*.msg"):
            self._types.register(
                get_types_from_msg(path.read_text(), f"fasnmpc_ros/msg/{path.stem}")
            )

    def write(self, topic: str, kind: str, time_ns: int, data: bytes) -> None:
        if topic not in self._connections:
            self._connections[topic] = self._writer.add_connection(
                topic, kind, typestore=self._types
            )
        self._writer.write(self._connections[topic], time_ns, data)


@contextlib.contextmanager
def recording(folder: Path) -> Iterator[Recorder]:
    with Writer(folder, version=8, storage_plugin=StoragePlugin.MCAP) as writer:
        yield Recorder(writer)
