"""The header of a VBOX file, as Racelogic's page "VBO File Format" describes it."""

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
            units = _module_units(sections.get("channel units", []), len(names))
            units.update(_titled_units(sections.get("header", []), len(names)))
            return Header(names, BLANKS, number, units, _PREFERRED, _USUAL_UNITS)
    raise ValueError(f"it has no [data] section within its first {MAX_HEADER_LINES} lines")


def _titled_units(lines: list[str], columns: int) -> dict[int, str]:
    """The logger's own channels have titles such as "velocity kmh"."""
    titles = [line.split() for line in lines if line]
    if len(titles) != columns:
        return {}
    return {
        position: words[-1]
        for position, words in enumerate(titles)
        if len(words) > 1 and any(unit_factor(quantity, words[-1]) for quantity in UNITS)
    }


def _module_units(lines: list[str], columns: int) -> dict[int, str]:
    """The section lists only the channels of input modules, which come last.

    A channel without a unit has an empty line there, and one more ends the section.
    """
    units = lines[:-1] if lines and not lines[-1] else lines
    first = max(columns - len(units), 0)
    return {first + i: unit for i, unit in enumerate(units) if unit not in ("", "(null)")}
