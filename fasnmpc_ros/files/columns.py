"""Which of a table's columns is which, by their names."""

import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import NamedTuple

from fasnmpc_ros.files.units import unit_factor

_MAX_COLUMNS, _MAX_NAME = 2000, 200
_BRACKETED = re.compile(r"(.*?)\s*[\[(](.*)[\])]")
_SUFFIXED = re.compile(r"(.*?)[_ ]([^_ ]+(?:_s2?|_h)?)")


class Column(NamedTuple):
    """A column to look for. `fallbacks`, best first, count only where none of `names` is found."""

    quantity: str
    names: Sequence[str]
    fallbacks: Sequence[str] = ()
    taken: Sequence[str] = ()  # names that serve another purpose
    optional: bool = False  # then what cannot be read of it is left out, with a warning


class Match(NamedTuple):
    misfit: tuple[int, ...]  # the least wins
    position: int
    unit: str  # empty unless the name states one


class Matcher:
    """Letter case, spaces and underscores count only to decide between two columns."""

    def __init__(self, wanted: Mapping[str, Column]) -> None:
        self._wanted = wanted
        self._known: dict[str, list[tuple[str, str, int]]] = {}
        for key, column in wanted.items():
            tiers = [(name, 0) for name in column.names]
            tiers += [(name, tier) for tier, name in enumerate(column.fallbacks, 1)]
            for name, tier in tiers:
                self._known.setdefault(_plain(name), []).append((key, name, tier))

    def best(self, names: Sequence[str], preferred: Collection[str] = ()) -> dict[str, list[Match]]:
        """For each wanted column that is present, the best match, or those that tie."""
        found: dict[str, list[Match]] = {}
        for position, text in enumerate(names[:_MAX_COLUMNS]):
            for key, misfit, unit in self._readings(text[:_MAX_NAME]):
                if _plain(text) in map(_plain, self._wanted[key].taken):
                    continue
                match = Match((text not in preferred, *misfit), position, unit)
                ties = found.setdefault(key, [match])
                if match.misfit < ties[0].misfit:
                    found[key] = [match]
                elif match.misfit == ties[0].misfit and position != ties[-1].position:
                    ties.append(match)
        return found

    def _readings(self, text: str) -> Iterator[tuple[str, tuple[int, ...], str]]:
        bracketed, suffixed = _BRACKETED.fullmatch(text), _SUFFIXED.fullmatch(text)
        stem, unit = text, ""
        if bracketed:
            stem, unit = bracketed.groups()
        elif suffixed:
            stem, unit = suffixed[1], suffixed[2].replace("_", "/")
        for written in dict.fromkeys((text, stem)):
            for key, name, tier in self._known.get(_plain(written), ()):
                is_unit = unit_factor(self._wanted[key].quantity, unit) is not None
                if written == text or bracketed or is_unit:
                    misfit = tier, written.lower() != name.lower()
                    yield key, misfit, unit if is_unit or bracketed else ""


def _plain(name: str) -> str:
    return re.sub(r"[\W_]", "", name.lower())
