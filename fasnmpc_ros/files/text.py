"""Opens text files in whichever encoding an editor or a spreadsheet chose."""

import codecs
import io
from pathlib import Path

from fasnmpc_ros.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"), (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"), (codecs.BOM_UTF16_BE, "utf-16"),
)  # fmt: skip


def open_text(path: Path) -> io.TextIOWrapper:
    """Line ends become \\n. Names and numbers are ASCII, so a wrong code page does no harm."""
    try:
        stream = open(path, "rb")  # noqa: SIM115  (the wrapper closes it)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from error
    encoding = _encoding(stream.peek(4096)[:4096])
    if encoding is None:
        stream.close()
        raise InputError(f"{path} is not a text file; save a spreadsheet as CSV first")
    return io.TextIOWrapper(stream, encoding, errors="replace")


def _encoding(head: bytes) -> str | None:
    for mark, name in _MARKS:
        if head.startswith(mark):
            return name
    if b"\0" in head.rstrip(b"\0"):
        for name, high_bytes in (("utf-16-le", head[1::2]), ("utf-16-be", head[::2])):
            if high_bytes.count(0) > 0.8 * len(high_bytes):
                return name
        return None
    try:
        codecs.getincrementaldecoder("utf-8")().decode(head)
    except UnicodeDecodeError:
        return "cp1252"
    return "utf-8-sig"
