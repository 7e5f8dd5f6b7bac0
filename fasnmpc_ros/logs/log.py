"""What a recording of any format offers a replay."""

from collections.abc import Iterator
from typing import Protocol

from fasnmpc_ros.logs.signals import Entry


class Log(Protocol):
    sources: dict[str, str]  # where each input or signal is taken from
    ignored: list[str]  # columns, channels or topics
    notes: list[str]  # on how it is read
    stated_units: set[str]  # the signals whose unit the file or the user has fixed

    def samples(self) -> Iterator[Entry]: ...

    def progress(self) -> float:
        """The share that `samples` has read."""

    def warnings(self) -> list[str]:
        """About what has been read so far."""
