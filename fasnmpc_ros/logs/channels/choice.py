"""Chooses which of a file's channels serves as which signal."""

from collections.abc import Collection, Mapping, Sequence

from fasnmpc_ros.errors import InputError
from fasnmpc_ros.files.columns import Matcher
from fasnmpc_ros.files.units import unit_factor
from fasnmpc_ros.logs import names
from fasnmpc_ros.logs.channels.source import Channel
from fasnmpc_ros.logs.mean import Means
from fasnmpc_ros.logs.signals import QUANTITIES, LogOptions
from fasnmpc_ros.settings.parameters import SensorsSettings

_MOST_LISTED = 60


class Choice:
    """A signal that the user has not mapped is looked for under the names of a table's columns."""

    def __init__(
        self,
        channels: Sequence[Channel],
        signals: Collection[str],
        options: LogOptions,
        sensors: SensorsSettings,
    ) -> None:
        self._all, self._options, self._sensors = channels, options, sensors
        self.chosen: dict[str, list[Channel]] = {}
        self.warnings: list[str] = []
        self.notes: list[str] = []
        for signal, text in options.sources.items():
            if signal in signals and text and (found := self._named(text)):
                self.chosen[signal] = found
        taken = set(self.channels)
        for signal in signals:
            if signal not in options.sources:
                self._find(signal, taken)
        if 0 < len(part := self.chosen.keys() & names.POSE) < len(names.POSE):
            self.notes.append(f"a pose needs x, y and yaw, but there is only {sorted(part)}")
            self.chosen = {s: found for s, found in self.chosen.items() if s not in part}

    @property
    def channels(self) -> list[Channel]:
        return list(dict.fromkeys(one for found in self.chosen.values() for one in found))

    @property
    def sources(self) -> dict[str, str]:
        return {s: ",".join(one.full_name for one in found) for s, found in self.chosen.items()}

    @property
    def stated_units(self) -> set[str]:
        stated = (signal for signal, found in self.chosen.items() if any(c.unit for c in found))
        return {*stated, *self._options.units}

    def means(self) -> Means:
        options, sensors = self._options, self._sensors
        return Means({
            signal: [(one.place, options.factor(signal, one.unit, sensors)) for one in found]
            for signal, found in self.chosen.items()
        })  # fmt: skip

    def complaint(self, groups: Sequence[tuple[str, ...]]) -> str:
        """What to say of the signals that are missing."""
        units = {one.full_name: one.unit for one in self._all if one.has_values}
        more = f", and {len(units) - _MOST_LISTED} more" if len(units) > _MOST_LISTED else ""
        return "\n".join((
            f"no channel was found for: {'; '.join(' or '.join(group) for group in groups)}. "
            "Name yours with --map SIGNAL=CHANNEL, or SIGNAL=A,B for a mean.",
            *(names.suggestion(group[0], units, self._options) for group in groups if units),
            f"Channels found: {', '.join(list(units)[:_MOST_LISTED]) or 'none'}{more}.",
            *self.warnings,
        ))  # fmt: skip

    def _named(self, text: str) -> list[Channel]:
        """Empty unless all are found."""
        if whole := called(text, self._all):
            return [whole]
        found = [called(name, self._all) for name in names.averaged(text)]
        return [one for one in found if one] if all(found) else []

    def _find(self, signal: str, taken: Collection[Channel]) -> None:
        matcher = Matcher({signal: names.usual_column(signal, self._options)})
        misfits = {
            one: match[signal][0].misfit
            for one in self._all
            if one.has_values and one not in taken and (match := matcher.best([one.name]))
        }
        best = _least(misfits)
        if len(best) > 1:
            listed = ", ".join(one.full_name for one in best[:_MOST_LISTED])
            self.warnings.append(f"{signal} could be any of {listed}, so none was used")
        elif best:
            unit = self._options.units.get(signal) or best[0].unit
            if unit and unit_factor(QUANTITIES[signal], unit) is None:
                self.warnings.append(
                    f"{best[0].full_name} was left out, because {unit!r} is no unit of {signal}. "
                    f"To use it, say which it is with --unit {signal}=UNIT"
                )
            else:
                self.chosen[signal] = best


def _least(ranks: Mapping[Channel, tuple[int, ...]]) -> list[Channel]:
    least = min(ranks.values(), default=())
    return [one for one, rank in ranks.items() if rank == least]


def called(name: str, channels: Sequence[Channel]) -> Channel | None:
    """By its whole name, or by the end of it. Letter case counts only to decide between two."""
    wanted = name.lower()
    ranks = {
        one: (not one.has_values, one.full_name.lower() != wanted, not one.full_name.endswith(name))
        for one in channels
        if f".{one.full_name}".lower().endswith(f".{wanted}")
    }
    best = _least(ranks)
    if len(best) > 1:
        listed = ", ".join(one.full_name for one in best[:_MOST_LISTED])
        raise InputError(f"{name!r} could be any of {listed}: give the whole name")
    return best[0] if best else None
