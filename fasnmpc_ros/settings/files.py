"""ROS parameter files and NAME=VALUE pairs, as values for `Settings.updated`, and back."""

import contextlib
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import yaml

from fasnmpc_ros.errors import InputError
from fasnmpc_ros.files.text import open_text
from fasnmpc_ros.resources import share_dir
from fasnmpc_ros.settings.parameters import SPECS, Settings
from fasnmpc_ros.settings.schema import ros_value, unknown_name

MAX_FILE_CHARACTERS = 200_000
_MAX_ENTRIES, _MAX_DEPTH = 20_000, 12
_OUR_SECTIONS = ("*", "**", "estimator", "snmpc", "vehicle_sim")
_TRUTH = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}


def is_ros_parameter(name: str) -> bool:
    """Whether it is one of those that every node has."""
    return name in ("use_sim_time", "start_type_description_service") or name.startswith(
        "qos_overrides."
    )


def read_parameters(path: Path | str) -> dict[str, Any]:
    """Checked values by dotted name, from the sections of our nodes and of `/**`.

    The bare name of one of our vehicle files, such as "suv", stands for that file.
    """
    ours = share_dir() / "config" / f"{path}.yaml"
    if not Path(path).exists() and str(path).isidentifier() and ours.exists():
        path = ours
    with open_text(Path(path)) as stream:
        text = stream.read(MAX_FILE_CHARACTERS + 1)
    try:
        if len(text) > MAX_FILE_CHARACTERS:
            raise InputError(f"a parameter file has at most {MAX_FILE_CHARACTERS} characters")
        values = _values(yaml.compose(text.replace("\u00a0", " ").expandtabs(4), yaml.BaseLoader))
        Settings().updated(values)
    except (yaml.YAMLError, RecursionError) as error:
        cause = " ".join(str(error).replace('in "<unicode string>", ', "in ").split())
        hint = " It has tabs: indent with spaces only." if "\t" in text else ""
        raise InputError(f"{path} is not valid YAML: {cause}{hint}") from error
    except InputError as error:
        raise InputError(f"{path}: {error}") from error
    return values


def parameter_text(
    values: Mapping[str, Any], comments: Mapping[str, str], heading: Sequence[str] = ()
) -> str:
    """A file that `read_parameters` and every node accept. Comments must be single lines."""
    checked = Settings().updated(values).values()
    lines = [*(f"# {line}" for line in heading), "/**:", "  ros__parameters:"]
    for name in (name for name in SPECS if name in values):
        group, key = name.split(".")
        if f"    {group}:" not in lines:
            lines.append(f"    {group}:")
        comment = f"  # {comments[name]}" if name in comments else ""
        lines.append(f"      {key}: {_written(ros_value(checked[name]))}{comment}")
    return "\n".join(lines) + "\n"


def _written(value: Any) -> str:
    if isinstance(value, list):
        return f"[{', '.join(map(_written, value))}]"
    # ROS would take some bare words, such as y, for other types.
    style = '"' if isinstance(value, str) else None
    return yaml.safe_dump(value, default_style=style, width=math.inf).partition("\n")[0]


def parse_assignments(assignments: Iterable[str]) -> dict[str, Any]:
    values = {}
    for assignment in assignments:
        name, equals, text = (part.strip() for part in assignment.partition("="))
        if not equals:
            raise InputError(f"{assignment!r} is not NAME=VALUE")
        values[name] = typed(name, text)
    return values


def typed(name: str, text: str | list[str]) -> Any:
    """Text as the parameter's own type. What does not convert stays text, for the check to name."""
    if name not in SPECS:
        raise unknown_name(name, SPECS)
    default = SPECS[name].default
    if not isinstance(default, tuple):
        return _scalar(type(default), text) if isinstance(text, str) else text
    if isinstance(text, str):
        text = [item.strip(" '\"") for item in text.strip("[] ").split(",") if item.strip()]
    return [_scalar(type(default[0]), item) for item in text]


def _scalar(kind: type, text: str) -> Any:
    if kind is bool:
        return _TRUTH.get(text.lower(), text)
    if kind is not str:
        with contextlib.suppress(ValueError):
            return float(text.replace("\u2212", "-"))
    return text


def _values(root: yaml.Node | None) -> dict[str, Any]:
    values: dict[str, Any] = {}
    for count, (keys, node) in enumerate(_leaves(root, ())):
        if count > _MAX_ENTRIES:
            raise InputError(f"it has over {_MAX_ENTRIES} entries")
        if "ros__parameters" in keys:
            split = keys.index("ros__parameters")
            if "/".join(keys[:split]).rpartition("/")[2] not in _OUR_SECTIONS:
                continue
            keys = keys[split + 1 :]
        elif keys[0].startswith("/"):
            raise InputError(f"section {keys[0]!r} needs the key 'ros__parameters' under it")
        name = ".".join(key for key in keys if key != "<<")
        if is_ros_parameter(name) or (node.value == "" and name in ("", *vars(Settings()))):
            continue
        items = node.value if isinstance(node, yaml.SequenceNode) else [node]
        if not all(isinstance(item, yaml.ScalarNode) for item in items):
            raise InputError(f"{name} must be a value or a flat list")
        value = typed(name, [i.value for i in items] if items is node.value else node.value)
        if values.setdefault(name, value) != value and value == value:
            raise InputError(f"{name} is set twice, to {values[name]} and to {value}")
    if not values:
        raise InputError("it sets none of our parameters; they go under '/**: ros__parameters:'")
    return values


def _leaves(node: Any, keys: tuple[str, ...]) -> Iterator[tuple[tuple[str, ...], Any]]:
    """Walks the parsed nodes, because loading would silently keep the last of two equal keys."""
    if len(keys) > _MAX_DEPTH:
        raise InputError("it is nested too deeply")
    if isinstance(node, yaml.MappingNode) and node.value:
        for key, child in node.value:
            if not isinstance(key, yaml.ScalarNode):
                raise InputError(f"the key in line {key.start_mark.line + 1} is not a name")
            yield from _leaves(child, (*keys, key.value.strip().lower()))
    elif keys:
        yield keys, yaml.ScalarNode("", "") if isinstance(node, yaml.MappingNode) else node
