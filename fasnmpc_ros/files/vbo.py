"""The header of a VBOX file, as Racelogic's page "VBO File Format" describes it."""

import difflib
import itertools
import re
from collections.abc import Iterable, Sequence

from fasnmpc_ros.files.header import BLANKS, Header
from fasnmpc_ros.files.units import CLOCK, UNITS, unit_factor

MAX_HEADER_LINES = 5000
_USUAL_UNITS = {
    "time": CLOCK, "speed": "km/h", "acceleration": "g", "rate": "deg/s", "angle": "deg",
}  # fmt: skip
# A logger may also derive these signals from its satellite fixes. Its IMU's are the better ones.
_PREFERRED = "time", "velocity", "X_Accel", "Y_Accel", "Z_Accel", "YawRate"
# The quantity that a channel's name suggests; the first that matches counts.
_SUGGESTED = (
    ("acceleration", r"accel(?!erator)|acc$|^al(at|gt)"),
    ("rate", r"rate|gyro|rpm"),
    ("speed", r"speed|spd|vel"),
    ("angle", r"steer|angle|head|slip|^swa"),
    ("time", r"time"),
)
_MOST_SPARE = 30  # further titles, or blank lines, that are reckoned with


def is_vbo(head: Sequence[str]) -> bool:
    return any(line.strip().lower() == "[column names]" for line in head) or (
        {"[header]", "satellites"} <= {line.strip().lower() for line in head}
    )


def vbo_header(lines: Iterable[str]) -> Header:
    """Raises a ValueError if the data are not found."""
    sections: dict[str, list[str]] = {}
    section: list[str] = []
    for number, line in enumerate(itertools.islice(lines, MAX_HEADER_LINES), 1):
        title = re.fullmatch(r"\[(.*)\]", line.strip().lower())
        if not title:
            section.append(line.strip())
        elif title[1] != "data":
            section = sections.setdefault(title[1], [])
        else:
            names = " ".join(sections.get("column names", ())).split()
            units = _units(names, sections.get("header", []), sections.get("channel units", []))
            return Header(names, BLANKS, number, units, _PREFERRED, _USUAL_UNITS)
    raise ValueError(f"it has no [data] section within its first {MAX_HEADER_LINES} lines")


def _units(names: list[str], title_lines: list[str], unit_lines: list[str]) -> dict[int, str]:
    """By the position of the column.

    The logger's own channels have titles such as "velocity kmh". The section of units lists only
    the channels of input modules, which come last, and has an empty line for one without a unit.
    Empty lines also end the section, so the reading wins that suits the channels' names best.
    """
    titles = [line for line in title_lines if line]
    by_title = _columns_of(titles, names)
    titled = {
        column: words[-1]
        for column, words in zip(by_title, map(str.split, titles), strict=False)
        if column is not None and len(words) > 1 and _quantities(words[-1])
    }
    readings = [
        {
            column: unit
            for column, unit in zip(reversed(columns), reversed(listed), strict=False)
            if column is not None and unit not in ("", "(null)")
        }
        for listed in _listings(unit_lines, _ending_blanks(title_lines), len(names))
        for columns in (by_title, range(len(names)))
        if len(columns) >= len(names)
    ]
    return max(readings, key=lambda units: _suitability(units, names, titled)) | titled


def _listings(lines: list[str], usual_blanks: int, columns: int) -> list[list[str]]:
    """What the section may list, the likeliest first: it ends as the titles' section does."""
    blanks, filled = _ending_blanks(lines), [line for line in lines if line]
    if len(filled) == 1 and len(filled[0].split()) == columns:
        return [filled[0].split()]
    endings = sorted(range(min(blanks, _MOST_SPARE) + 1), key=lambda n: abs(n - usual_blanks))
    spaced = lines[::2]  # as when each line ends with CR CR LF
    listings = [lines[: len(lines) - ending] for ending in (*endings, blanks)]
    return [*listings, spaced[: len(spaced) - 1], filled]


def _ending_blanks(lines: list[str]) -> int:
    return len(list(itertools.takewhile(lambda line: not line, reversed(lines)))) if lines else 1


def _columns_of(titles: list[str], names: list[str]) -> list[int | None]:
    """Each title's column, or None. The pairing keeps the order, and has the most alike names."""
    spare = len(titles) - len(names)
    if not 0 < spare <= _MOST_SPARE:
        return [] if spare else list(range(len(names)))
    # By the number of titles passed over so far: the best likeness, and the titles that gave it.
    best: list[tuple[float, tuple[int, ...]]] = [(0.0, ())] * (spare + 1)
    for column, name in enumerate(names):
        before = list(itertools.accumulate(best, max))
        best = [
            (likeness + _likeness(titles[column + passed], name), (*chosen, column + passed))
            for passed, (likeness, chosen) in enumerate(before)
        ]
    columns = {title: k for k, title in enumerate(max(best)[1])}
    return [columns.get(title) for title in range(len(titles))]


def _likeness(title: str, name: str) -> float:
    plain = (re.sub(r"[\W_]", "", text.lower())[:40] for text in (title, name))
    return difflib.SequenceMatcher(None, next(plain), next(plain)).ratio()


def _quantities(unit: str) -> set[str]:
    return {quantity for quantity in UNITS if unit_factor(quantity, unit)}


def _suitability(units: dict[int, str], names: list[str], titled: dict[int, str]) -> int:
    score = 0
    for column, unit in units.items():
        name = names[column].lower()
        if column in titled:
            quantity = _quantities(titled[column]).pop()
            score -= unit_factor(quantity, unit) != unit_factor(quantity, titled[column])
        elif suggested := next((kind for kind, sign in _SUGGESTED if re.search(sign, name)), ""):
            score += 1 if suggested in _quantities(unit) else -1
    return score
