"""Chooses which of a bag's topics serves as which input."""

from collections import Counter
from collections.abc import Collection, Mapping
from typing import NamedTuple

from fasnmpc_ros.errors import InputError
from fasnmpc_ros.logs.messages import FRAME_TYPES, LOG_TYPES
from fasnmpc_ros.logs.salvage import Topic
from fasnmpc_ros.logs.signals import BUS, QUANTITIES
from fasnmpc_ros.settings.parameters import SensorsSettings

_NEEDED = {
    "an IMU": ("imu", "yaw_rate"),
    "a steering angle": ("joint_states", "steering"),
    "a speed": ("joint_states", "velocity", "odom", "speed", "front_wheel", "rear_wheel"),
}
# A signal taken from a field replaces the input that would carry it.
_REPLACES = {
    "yaw_rate": "imu", "speed": "velocity", "x": "odom", "steering_command": "command",
    "speed_command": "command", "acceleration_command": "command",
}  # fmt: skip
_CARRIES = {
    "imu": ("accel_x", "accel_y", "accel_z", "yaw_rate"),
    "joint_states": ("steering", "front_wheel", "rear_wheel"),
    "steering": ("steering",),
    "velocity": ("speed",),
    "odom": ("x", "y", "yaw"),
    "command": ("steering_command", "speed_command", "acceleration_command"),
}


class Source(NamedTuple):
    topic: Topic
    field: str  # empty if the whole message is converted; commas separate those of a mean


def choose(
    topics: Counter[Topic],
    named: Mapping[str, str],
    sensors: SensorsSettings,
    on_can: Collection[str] = (),
) -> tuple[dict[str, Source], dict[str, str]]:
    """The sources by input or signal, and the doubt about each input that several topics fit.

    The signals `on_can` need no topic.
    Raises an InputError that lists the topics found and those needed.
    """
    try:
        chosen = {
            role: _named(topics, role, text)
            for role, text in named.items()
            if text and role not in (*on_can, BUS)
        }
        settled = {*named, *on_can, *(_REPLACES.get(role) for role in (*chosen, *on_can))}
        doubts = {}
        for role in LOG_TYPES:
            candidates = [] if role in settled else _candidates(topics, role)
            if len(candidates) == 1:
                chosen[role] = Source(candidates[0], "")
            elif candidates:
                names = ", ".join(topic.name for topic in candidates)
                doubts[role] = f"{role} could be any of {names}: choose with --map {role}=TOPIC"
        found = {*chosen, *on_can}
        missing = [what for what, roles in _needed(sensors).items() if found.isdisjoint(roles)]
        if missing:
            raise InputError("; ".join((f"it lacks {', '.join(missing)}", *doubts.values())))
    except InputError as error:
        raise InputError(f"{error}\n{_overview(topics)}") from error
    return chosen, {role: f"{doubt}; none was used" for role, doubt in doubts.items()}


def offered_signals(topics: Counter[Topic], named: Mapping[str, str]) -> set[str]:
    """Those that a topic carries, unless the user has turned its input off."""
    roles = (role for role in _CARRIES if named.get(role, _candidates(topics, role)))
    return {signal for role in roles for signal in _CARRIES[role]}


def _needed(sensors: SensorsSettings) -> dict[str, tuple[str, ...]]:
    needed: dict[str, tuple[str, ...]] = dict(_NEEDED)
    if sensors.steering_source == "command":
        del needed["a steering angle"]
    if sensors.imu_source == "odom":
        del needed["an IMU"], needed["a speed"]
        needed["a pose"] = "odom", "x"
    return needed


def _named(topics: Counter[Topic], role: str, text: str) -> Source:
    name, _, field = text.partition(":")
    field = field.replace(f",{name}:", ",")
    if ":" in field:
        raise InputError(f"the fields of a mean must be in one topic, unlike {text!r}")
    topic = next((t for t in topics if t.name.strip("/") == name.strip("/") and topics[t]), None)
    if topic is None:
        raise InputError(f"it has no messages on {name!r}")
    if field and role not in QUANTITIES:
        raise InputError(f"a field can stand for {', '.join(QUANTITIES)}, but not for {role}")
    if not field and topic.type not in LOG_TYPES.get(role, ()):
        raise InputError(
            f"{name} is {topic.type}: name its field, as in --map steering={name}:data"
        )
    return Source(topic, field)


def _candidates(topics: Counter[Topic], role: str) -> list[Topic]:
    """Of the best type present, narrowed to the one with the input's own name if there is one."""
    for kind in LOG_TYPES[role]:
        found = {t.name: t for t in topics if t.type == kind and topics[t]}
        if role != "command":
            found = {name: t for name, t in found.items() if "cmd" not in name}
        if found:
            namesakes = [t for name, t in found.items() if name.rpartition("/")[2] == role]
            return namesakes or list(found.values())
    return []


def _overview(topics: Counter[Topic]) -> str:
    found = [f"  {t.name} ({t.type}, {count} messages)" for t, count in sorted(topics.items())]
    needed = []
    for what, roles in _NEEDED.items():
        kinds = (kind for role in roles for kind in LOG_TYPES.get(role, ()) if "Pose" not in kind)
        needed.append(f"  {what}: {' or '.join(kinds)}")
    hint = "  or a field of any other message: --map steering=TOPIC:FIELD"
    if any(topic.type in FRAME_TYPES for topic in topics):
        hint += "\n  or a signal in the CAN frames: --dbc FILE --map steering=SIGNAL"
    return "\n".join(("Topics found:", *(found or ["  none"]), "Topics needed:", *needed, hint))
