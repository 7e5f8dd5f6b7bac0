"""How a parameter is declared, checked and changed."""

import dataclasses
import difflib
import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, TypeVar, cast

from fasnmpc_ros.errors import InputError

T = TypeVar("T")


@dataclass(frozen=True)
class Spec:
    """One parameter. Its type is that of its default; a tuple stands for a list."""

    default: Any
    description: str
    low: float | None = None
    high: float | None = None
    choices: tuple[str, ...] = ()
    live: bool = False  # may change while a node runs

    def checked(self, name: str, value: Any) -> Any:
        """Return the value in the declared type, or raise an InputError that names it."""
        if not isinstance(self.default, tuple):
            return self._scalar(name, value, type(self.default))
        if isinstance(value, str | bytes | Mapping) or not isinstance(value, Iterable):
            raise InputError(f"{name} must be a list like {list(self.default)}, not {value!r}")
        items, kind = list(value), type(self.default[0])
        if kind is float and len(items) != len(self.default):
            raise InputError(f"{name} needs {len(self.default)} numbers, not {len(items)}")
        return tuple(self._scalar(name, item, kind) for item in items)

    def _scalar(self, name: str, value: Any, kind: type) -> Any:
        if kind is bool:
            if not isinstance(value, bool):
                raise InputError(f"{name} must be true or false, not {value!r}")
            return value
        if kind is str:
            return self._text(name, value)
        if isinstance(value, bool) or not isinstance(value, int | float):
            raise InputError(f"{name} must be a number, not {value!r}")
        low = -math.inf if self.low is None else self.low
        high = math.inf if self.high is None else self.high
        if not low <= value <= high or abs(value) == math.inf:
            raise InputError(f"{name} must lie between {low:g} and {high:g}, not {value!r}")
        if kind is int and value != int(value):
            raise InputError(f"{name} must be a whole number, not {value!r}")
        return kind(value)

    def _text(self, name: str, value: Any) -> str:
        if not isinstance(value, str):
            raise InputError(f"{name} must be text, not {value!r}")
        if not self.choices:
            return value
        choice = value.strip().lower()
        if choice not in self.choices:
            raise InputError(f"{name} must be one of {', '.join(self.choices)}, not {value!r}")
        return choice


def parameter(
    default: T,
    description: str,
    low: float | None = None,
    high: float | None = None,
    *,
    choices: tuple[str, ...] = (),
    live: bool = False,
) -> T:
    """Declare a field of a `Group`."""
    spec = Spec(default, description, low, high, choices, live)
    return cast(T, dataclasses.field(default=default, metadata={"spec": spec}))


@dataclass(frozen=True)
class Group:
    """Parameters under one prefix. An instance always holds valid values."""

    def __post_init__(self) -> None:
        prefix = type(self).__name__.removesuffix("Settings").lower()
        for field in dataclasses.fields(self):
            spec = field.metadata["spec"]
            value = spec.checked(f"{prefix}.{field.name}", getattr(self, field.name))
            object.__setattr__(self, field.name, value)


def ros_value(value: Any) -> Any:
    """ROS cannot express an empty list, and no joint has the empty name."""
    return list(value or [""]) if isinstance(value, tuple) else value


def unknown_name(name: str, known: Iterable[str]) -> InputError:
    """The error for a misspelt or misplaced parameter, with the nearest real name."""

    def likeness(candidate: str) -> float:
        pairs = (name, candidate), (name.rpartition(".")[2], candidate.rpartition(".")[2])
        return sum(difflib.SequenceMatcher(None, a.lower()[:200], b).ratio() for a, b in pairs)

    return InputError(f"unknown parameter {name!r}; did you mean {max(known, key=likeness)!r}?")
