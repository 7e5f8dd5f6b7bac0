"""A ROS bag as a recording."""

import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from fasnmpc_ros.errors import InputError
from fasnmpc_ros.logs.channels.can_topics import CanTopics
from fasnmpc_ros.logs.definitions import Definitions
from fasnmpc_ros.logs.messages import CONVERTERS
from fasnmpc_ros.logs.names import averaged, missing
from fasnmpc_ros.logs.salvage import Topic
from fasnmpc_ros.logs.signals import QUANTITIES, Assembler, Entry, LogOptions, scaled
from fasnmpc_ros.logs.storage import Bag
from fasnmpc_ros.logs.topics import Source, choose
from fasnmpc_ros.messages.sensors import SensorReader, stamp_of
from fasnmpc_ros.model.signals import SteeringSample
from fasnmpc_ros.settings.parameters import SensorsSettings


class BagLog:
    def __init__(self, bag: Bag, options: LogOptions, sensors: SensorsSettings) -> None:
        self._bag, self._options, self._reader = bag, options, SensorReader(sensors)
        definitions = Definitions(bag.is_ros1, options.message_folders)
        self._can = CanTopics(bag, definitions, options, sensors) if options.databases else None
        self._chosen, doubts = self._choose(sensors)
        # The estimate needs no commands, so a doubt about them is no reason to warn.
        self.notes = [doubts.pop("command")] if "command" in doubts else []
        bag.warnings.extend(doubts.values())
        self._decoders = {t.name: definitions.decoder(t) for t, _ in self._chosen.values()}
        self.stated_units = set(options.units)
        self.sources = {
            role: f"{topic.name}:{field}".rstrip(":")
            for role, (topic, field) in self._chosen.items()
        }
        if self._can:
            self._decoders |= self._can.decoders
            self.sources |= self._can.choice.sources
            self.stated_units |= self._can.choice.stated_units
        self._factors = {signal: options.factor(signal, "", sensors) for signal in QUANTITIES}
        self._names = set(self._decoders)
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
            *self._reader.problems(steering_elsewhere="steering" in self.sources),
            *(self._can.warnings() if self._can else ()),
        ]

    def samples(self) -> Iterator[Entry]:
        assembler, options = Assembler(), self._options
        handlers = {
            topic.name: (self._decoders[topic.name], self._converter(topic, assembler))
            for topic, _ in self._chosen.values()
        }
        rescaled = set(handlers) if options.units or options.flipped else set()
        if can := self._can:
            handlers |= {name: (read, can.converter(name)) for name, read in can.decoders.items()}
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
                yield scaled(sample, self._factors) if topic.name in rescaled else sample

    def _choose(self, sensors: SensorsSettings) -> tuple[dict[str, Source], dict[str, str]]:
        on_can = self._can.choice.chosen if self._can else {}
        try:
            return choose(self._bag.topics, self._options.sources, sensors, on_can)
        except InputError as error:
            if not self._can:
                raise
            groups = missing({"t", *on_can}, LogOptions(), sensors)
            raise InputError(f"{error}\nOn CAN, {self._can.choice.complaint(groups)}") from error

    def _converter(
        self, topic: Topic, assembler: Assembler
    ) -> Callable[[Any, float], Sequence[Entry]]:
        roles = {role: s.field for role, s in self._chosen.items() if s.topic.name == topic.name}
        fields = {
            role: [re.findall(r"\w+", path) for path in averaged(field)]
            for role, field in roles.items()
            if field
        }
        whole: Callable[[Any, float], Sequence[Entry]] | None = None
        if len(fields) < len(roles):
            whole = CONVERTERS.get(topic.type) or self._reader.converter(topic.type)
        superseded = "joint_states" in roles and "steering" in self.sources
        if whole and not fields and not superseded:
            return whole

        def convert(message: Any, stamp_s: float) -> list[Entry]:
            samples = whole(message, stamp_s) if whole else []
            kept = [s for s in samples if not (superseded and isinstance(s, SteeringSample))]
            values = {
                role: sum(_field(message, path, topic) for path in paths) / len(paths)
                for role, paths in fields.items()
            }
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
