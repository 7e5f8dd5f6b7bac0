"""Turns what a file holds into our signals: each source in its own unit, and several averaged."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any


class Means:
    """A mean has the rate of its first source. The others count with their latest values."""

    def __init__(self, factors: Mapping[str, Sequence[tuple[Hashable, float]]]) -> None:
        """For each signal, its sources, each with the factor that it is to be multiplied by."""
        self._single = [(signal, *terms[0]) for signal, terms in factors.items() if len(terms) == 1]
        self._several = {signal: terms for signal, terms in factors.items() if len(terms) > 1}
        self._latest: dict[Hashable, float] = {}

    def signals(self, new: Mapping[Any, float]) -> dict[str, float]:
        values = {signal: new[key] * factor for signal, key, factor in self._single if key in new}
        if self._several:
            latest = self._latest
            latest.update(new)
            for signal, terms in self._several.items():
                if terms[0][0] in new and all(key in latest for key, _ in terms):
                    values[signal] = sum(latest[key] * factor for key, factor in terms) / len(terms)
        return values
