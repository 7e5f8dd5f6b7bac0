"""What an entry of the cache must hold. Half a library would end the process with a bus error."""

import json
import os
import zlib
from pathlib import Path

from fasnmpc_ros.native.processor import Processor

_NAME = "manifest.json"
_UNREADABLE = OSError, ValueError, TypeError, KeyError, AttributeError


def seal(folder: Path, processor: Processor) -> None:
    """List the files, and have them on the disk before the entry gets its name."""
    files = sorted(path for path in folder.rglob("*") if path.is_file())
    sums = {str(path.relative_to(folder)): checksum(path) for path in files}
    (folder / _NAME).write_text(json.dumps({"processor": processor, "files": sums}))
    for path in (*files, folder / _NAME):
        with open(path, "rb") as stream:
            os.fsync(stream.fileno())


def built_for(folder: Path) -> Processor | None:
    """None if the manifest cannot be read."""
    try:
        architecture, extensions = json.loads((folder / _NAME).read_bytes())["processor"]
        return Processor(str(architecture), tuple(map(str, extensions)))
    except _UNREADABLE:
        return None


def damage(folder: Path) -> str:
    """Empty if every file is as it was built."""
    name = _NAME
    try:
        for name, expected in json.loads((folder / _NAME).read_bytes())["files"].items():
            if checksum(folder / name) != expected:
                return f"{name} has changed"
    except _UNREADABLE:
        return f"{name} cannot be read"
    return ""


def checksum(path: Path) -> str:
    content = path.read_bytes()
    return f"{len(content)} {zlib.crc32(content):08x}"
