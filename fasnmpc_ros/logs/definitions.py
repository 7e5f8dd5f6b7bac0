"""Finds the definition of a bag's message type, and with it a decoder."""

import functools
import os
import re
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

from rosbags.interfaces import Nodetype
from rosbags.typesys import Stores, get_types_from_idl, get_types_from_msg, get_typestore

from fasnmpc_ros.errors import InputError
from fasnmpc_ros.files.text import open_text
from fasnmpc_ros.logs.known_types import KNOWN_TYPES
from fasnmpc_ros.logs.salvage import Topic
from fasnmpc_ros.resources import share_dir

_MAX_FOLDER_ENTRIES, _MAX_FILE_CHARACTERS = 200_000, 200_000


class Definitions:
    """In order: the standard types, what the bag embeds, the user's folders, the known types."""

    def __init__(self, ros1: bool, folders: Sequence[Path]) -> None:
        self._ros1 = ros1
        self._files = [file for folder in folders for file in _msg_files(folder)]

    def decoder(self, topic: Topic) -> Callable[[bytes], Any]:
        store = _standard_types(self._ros1)
        if topic.type not in store.types:
            store = get_typestore(Stores.EMPTY)
            try:
                store.register(self._with_parts(topic.type, _embedded(topic)))
                store.get_msgdef(topic.type)
            except Exception as error:  # rosbags lets many kinds through
                raise InputError(
                    f"there is no usable definition of {topic.type}: {str(error)[:500]}"
                ) from error
        decode = store.deserialize_ros1 if self._ros1 else store.deserialize_cdr
        return lambda data: decode(data, topic.type)

    def _with_parts(self, kind: str, types: dict[str, Any]) -> dict[str, Any]:
        """`types`, completed with `kind` and every type that it is made of."""
        wanted, seen = [kind], set()
        while wanted:
            name = wanted.pop()
            if name in seen:
                continue
            seen.add(name)
            if name not in types:
                types[name] = self._definition(name)
            for _, (node, detail) in types[name][1]:
                if node in (Nodetype.ARRAY, Nodetype.SEQUENCE):
                    node, detail = detail[0]
                if node == Nodetype.NAME:
                    wanted.append(detail)
        return types

    def _definition(self, kind: str) -> Any:
        standard = _standard_types(self._ros1).fielddefs
        if kind in standard:
            return standard[kind]
        package, _, name = kind.partition("/msg/")
        ours = share_dir() / "msg" / f"{name}.msg"
        if file := self._file(package, name):
            text = _text(file)
        elif package == "fasnmpc_ros" and name.isidentifier() and ours.exists():
            text = _text(ours)
        elif kind in KNOWN_TYPES:
            text = KNOWN_TYPES[kind]
        else:
            raise ValueError(
                "the bag embeds none, as bags before ROS 2 Iron do not. Name a folder that holds "
                f"{package}'s {name}.msg with --messages"
            )
        try:
            return get_types_from_msg(text, kind)[kind]
        except Exception as error:  # as above
            raise ValueError(f"{file or kind} is not a valid definition: {error}") from error

    def _file(self, package: str, name: str) -> Path | None:
        """One in the package's own folder, else any of that name, as long as they all agree."""
        namesakes = [file for file in self._files if file.stem == name]
        files = [file for file in namesakes if package in file.parts[-3:-1]] or namesakes
        if other := next((file for file in files if _text(file) != _text(files[0])), None):
            raise ValueError(f"both {files[0]} and {other} could be it")
        return files[0] if files else None


def _embedded(topic: Topic) -> dict[str, Any]:
    if not topic.definition.strip():
        return {}
    # What an #include names is embedded as well, or is a standard type.
    text = re.sub(r"(?m)^\s*#.*$", "", topic.definition)
    idl = re.split(r"={80}\nIDL: .*\n", text)[1:] or [text] * bool(re.match(r"\s*module ", text))
    types = {name: value for part in idl for name, value in get_types_from_idl(part).items()}
    return types or dict(get_types_from_msg(topic.definition, topic.type))


def _msg_files(folder: Path) -> list[Path]:
    files = sorted(path for path in _walk(folder) if path.suffix == ".msg")
    if not files:
        raise InputError(f"--messages {folder} is no folder with .msg files in or below it")
    return files


def _walk(folder: Path) -> Iterator[Path]:
    entries = 0
    for parent, folders, names in os.walk(folder.resolve()):
        entries += len(folders) + len(names)
        if entries > _MAX_FOLDER_ENTRIES:
            raise InputError(f"--messages {folder} holds over {_MAX_FOLDER_ENTRIES} files")
        yield from (Path(parent, name) for name in names)


def _text(file: Path) -> str:
    with open_text(file) as stream:
        text = stream.read(_MAX_FILE_CHARACTERS + 1)
    if len(text) > _MAX_FILE_CHARACTERS:
        raise ValueError(f"{file} has over {_MAX_FILE_CHARACTERS} characters")
    return text


@functools.cache
def _standard_types(ros1: bool) -> Any:
    return get_typestore(Stores.ROS1_NOETIC if ros1 else Stores.ROS2_JAZZY)
