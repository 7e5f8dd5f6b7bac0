"""The number in a table's cell, however a spreadsheet or a logger spelled it."""

import math
import re
from collections.abc import Iterable
from datetime import datetime, timezone

_EMPTY = {"", "nan", "na", "n/a", "#n/a", "null", "none", "-"}
_TRUTH = {"true": 1.0, "yes": 1.0, "false": 0.0, "no": 0.0}
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?")
_DATE = re.compile(r"(\d{4}-\d\d-\d\d[ T]\d\d:\d\d(?::\d\d)?)([.,]\d+)?\s*(Z|[-+][\d:]+)?")
_TIME_OF_DAY = re.compile(r"(?:(\d{1,3}):)?(\d\d?):(\d\d(?:[.,]\d*)?)")
_SWAP = str.maketrans(".,", ",.")
_NOISE = str.maketrans({"\u2212": "-", **dict.fromkeys(" \u00a0\u202f'\u2019\"\0\x1a")})


class Numbers:
    """Reads cells with the decimal mark that a sample of them shows."""

    def __init__(self, sample: Iterable[str], comma_delimited: bool) -> None:
        marked = [cell.strip() for cell in sample if ":" not in cell and re.search("[.,]", cell)]
        self._comma_delimited = comma_delimited
        self._decimal_comma = self._shows_commas(marked) if marked else None

    def read(self, cell: str, quantity: str) -> float:
        """NaN if it is empty. Raises a ValueError if it is no number."""
        if self._decimal_comma is None and ":" not in cell and re.search("[.,]", cell):
            self._decimal_comma = self._shows_commas([cell.strip()])
        try:
            return float(cell.translate(_SWAP) if self._decimal_comma else cell)
        except ValueError:
            return self._unusual(cell, quantity)

    def _shows_commas(self, cells: list[str]) -> bool:
        if not self._comma_delimited and not any("." in cell for cell in cells):
            return True
        return any(c.rfind(",") > c.rfind(".") and not _GROUPED.fullmatch(c) for c in cells)

    def _unusual(self, cell: str, quantity: str) -> float:
        text = cell.translate(_NOISE).strip()
        if text.lower() in _EMPTY:
            return math.nan
        if quantity == "flag" and text.lower() in _TRUTH:
            return _TRUTH[text.lower()]
        if quantity == "time" and ":" in text:
            return _seconds(cell.strip())
        if self._decimal_comma:
            text = text.translate(_SWAP)
        return float(text.replace(",", "") if _GROUPED.fullmatch(text) else text)


def _seconds(text: str) -> float:
    """Since midnight for a time of day, and since 1970 for a date."""
    if clock := _TIME_OF_DAY.fullmatch(text):
        return 3600 * int(clock[1] or 0) + 60 * int(clock[2]) + float(clock[3].replace(",", "."))
    date = _DATE.fullmatch(text)
    if not date:
        raise ValueError(text)
    # Python 3.10 reads neither Z, nor fractions of any length.
    moment = datetime.fromisoformat(date[1] + (date[3] or "").replace("Z", ""))
    whole_s = moment.replace(tzinfo=moment.tzinfo or timezone.utc).timestamp()
    return whole_s + float((date[2] or "0").replace(",", "."))
