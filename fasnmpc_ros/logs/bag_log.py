"""A ROS bag as a recording."""

import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from fasnmpc_ros.errors import InputError
from fasnmpc_ros.logs.definitions import Definitions
from fasnmpc_ros.logs.messages import CONVERTERS
from fasnmpc_ros.logs.salvage import Topic
from fasnmpc_ros.logs.signals import Assembler, Entry, LogOptions, scaled
from fasnmpc_ros.logs.storage import Bag
from fasnmpc_ros.logs.topics import choose
from fasnmpc_ros.messages.sensors import SensorReader, stamp_of
from fasnmpc_ros.model.signals import SteeringSample
from fasnmpc_ros.settings.parameters import SensorsSettings


class BagLog:
    def __init__(self, bag: Bag, options: LogOptions, sensors: SensorsSettings) -> None:
        self._bag, self._options, self._reader = bag, options, SensorReader(sensors)
        self._chosen, doubts = choose(bag.topics, options.sources, sensors)
        # The estimate needs no commands, so a doubt about them is no reason to warn.
        self.notes = [doubts.pop("command")] if "command" in doubts else []
        bag.warnings.extend(doubts.values())
        definitions = Definitions(bag.is_ros1, options.message_folders)
        self._decoders = {t.name: definitions.decoder(t) for t, _ in self._chosen.values()}
        self.stated_units = set(options.units)
        self.sources = {
            role: f"{topic.name}:{field}".rstrip(":")
            for role, (topic, field) in self._chosen.items()
        }
        self._factors = options.factors(sensors, {})
        self._names = {source.topic.name for source in self._chosen.values()}
        self.ignored = sorted({topic.name for topic in bag.topics} - self._names)
        self._total = sum(count for t, count in bag.topics.items() if t.name in self._names)
        self._read = 0
        self._flaws: Counter[str] = Counter()

    def progress(self) -> float:
        return self._read / self._total

    def warnings(self) -> list[str]:
        flaws = [f"{count} messages {flaw}" for flaw, count in self._flaws.items()]
        return [
            *self._bag.warnings,
            *flaws,
            *self._reader.problems(steering_elsewhere="steering" in self._chosen),
        ]

    def samples(self) -> Iterator[Entry]:
        assembler, options = Assembler(), self._options
        handlers = {
            topic.name: (self._decoders[topic.name], self._converter(topic, assembler))
            for topic, _ in self._chosen.values()
        }
        rescale = bool(options.units or options.flipped)
        for topic, time_ns, data in self._bag.records(self._names):
            self._read += 1
            decode, convert = handlers[topic.name]
            try:
                message = decode(data)
            except Exception:  # rosbags lets many kinds through
                self._flaws[f"on {topic.name} could not be decoded as {topic.type}"] += 1
                continue
            stamp_s = 0.0 if options.receive_stamps else stamp_of(message)
            for sample in convert(message, stamp_s or time_ns / 1e9):
                yield scaled(sample, self._factors) if rescale else sample

    def _converter(
        self, topic: Topic, assembler: Assembler
    ) -> Callable[[Any, float], Sequence[Entry]]:
        roles = {role: s.field for role, s in self._chosen.items() if s.topic.name == topic.name}
        fields = {role: re.findall(r"\w+", field) for role, field in roles.items() if field}
        whole: Callable[[Any, float], Sequence[Entry]] | None = None
        if len(fields) < len(roles):
            whole = CONVERTERS.get(topic.type) or self._reader.converter(topic.type)
        superseded = "joint_states" in roles and "steering" in self._chosen
        if whole and not fields and not superseded:
            return whole

        def convert(message: Any, stamp_s: float) -> list[Entry]:
            samples = whole(message, stamp_s) if whole else []
            kept = [s for s in samples if not (superseded and isinstance(s, SteeringSample))]
            values = {role: _field(message, path, topic) for role, path in fields.items()}
            return kept + assembler.samples(stamp_s, values)

        return convert


def _field(message: Any, path: list[str], topic: Topic) -> float:
    value = message
    try:
        for part in path:
            value = value[int(part)] if part.isdigit() else vars(value)[part]
        return float(value)
    except (KeyError, IndexError, TypeError, ValueError) as error:
        names = [name for name in getattr(value, "__dict__", ()) if not name.startswith("_")]
        raise InputError(
            f"{topic.name} has no number at {'.'.join(path)}; there it has: {', '.join(names)}"
        ) from error
