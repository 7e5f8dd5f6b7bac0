"""Signals from the raw CAN frames in a bag."""

import itertools
from collections.abc import Callable, Collection, Iterator
from dataclasses import replace
from typing import Any

from fasnmpc_ros.errors import InputError
from fasnmpc_ros.logs.channels.can_decoder import SURVEYED_FRAMES, CanDecoder, Frame
from fasnmpc_ros.logs.channels.channel_log import SIGNALS
from fasnmpc_ros.logs.channels.choice import Choice
from fasnmpc_ros.logs.definitions import Definitions
from fasnmpc_ros.logs.messages import FRAME_TYPES
from fasnmpc_ros.logs.signals import Assembler, Entry, LogOptions
from fasnmpc_ros.logs.storage import Bag
from fasnmpc_ros.logs.topics import offered_signals
from fasnmpc_ros.settings.parameters import SensorsSettings


class CanTopics:
    """Each topic of frames is a bus. They supply what is mapped to them, or what no topic has."""

    def __init__(
        self, bag: Bag, definitions: Definitions, options: LogOptions, sensors: SensorsSettings
    ) -> None:
        topics = [t for t, count in bag.topics.items() if t.type in FRAME_TYPES and count]
        if not topics:
            raise InputError(f"--dbc needs a topic of type {' or '.join(FRAME_TYPES)}")
        self.decoders = {topic.name: definitions.decoder(topic) for topic in topics}
        self._decoder = CanDecoder(options)
        channels = self._decoder.channels({frame[1:4] for frame in self._first_frames(bag)})
        names = {topic.name.strip("/") for topic in bag.topics}
        ours = {
            signal: text
            for signal, text in options.sources.items()
            if signal in SIGNALS and text and text.partition(":")[0].strip("/") not in names
        }
        elsewhere = {*offered_signals(bag.topics, options.sources), *options.sources}
        if "yaw_rate" in ours:
            elsewhere -= {"accel_x", "accel_y", "accel_z"} - options.sources.keys()
        signals = [signal for signal in SIGNALS if signal in ours or signal not in elsewhere]
        self.choice = Choice(channels, signals, replace(options, sources=ours), sensors)
        self._check(ours)
        self._decoder.choose(self.choice.channels)
        self._means, self._assembler = self.choice.means(), Assembler()

    def converter(self, topic: str) -> Callable[[Any, float], list[Entry]]:
        def convert(message: Any, stamp_s: float) -> list[Entry]:
            if not self._decoder.wants(message.id, message.is_extended):
                return []
            frame = _frame(message, topic, stamp_s)
            values = self._means.signals(self._decoder.values(frame)) if frame else {}
            return self._assembler.samples(stamp_s, values)

        return convert

    def warnings(self) -> list[str]:
        return [*self.choice.warnings, *self._decoder.warnings()]

    def _check(self, asked: Collection[str]) -> None:
        chosen = self.choice.chosen
        wanted = set(asked)
        if "yaw_rate" in chosen or "accel_y" in chosen:
            wanted |= {"yaw_rate", "accel_y"}  # they make one sample
        if lacking := sorted(wanted - chosen.keys()):
            raise InputError(f"on CAN, {self.choice.complaint([(s,) for s in lacking])}")

    def _first_frames(self, bag: Bag) -> Iterator[Frame]:
        for topic, _, data in itertools.islice(bag.records(self.decoders), SURVEYED_FRAMES // 5):
            try:
                frame = _frame(self.decoders[topic.name](data), topic.name, 0.0)
            except Exception:  # it is counted when the bag is replayed
                continue
            if frame:
                yield frame


def _frame(message: Any, topic: str, stamp_s: float) -> Frame | None:
    if message.is_error or getattr(message, "is_rtr", False):
        return None
    length = message.dlc if hasattr(message, "dlc") else message.len
    data = bytes(message.data[:length])
    return Frame(stamp_s, topic.strip("/"), message.id, message.is_extended, data)
