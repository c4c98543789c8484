"""Times as seconds: epoch numbers in any unit, frames, dates and times of day.

A date without a zone is taken as UTC, so that a file means the same on every machine.
"""

import math
import re
import warnings
from collections.abc import Sequence
from datetime import UTC, datetime

import numpy as np
from numpy.typing import NDArray

from stream.files.items import Observer
from stream.files.tables.numbers import NumberReader, is_number
from stream.network.errors import quote

_DATE = re.compile(r"(\d{1,4})([-/.])(\d{1,2})\2(\d{1,4})(?:[ T_,]+(.+))?")
_CLOCK = re.compile(
    r"(\d{1,3}):([0-5]\d)(?::([0-6]\d(?:[.,]\d+)?))? ?(?:([AP])\.?M\.?)?"
    r" ?(?:Z|UTC|GMT)?(?:([+-])(\d\d):?(\d\d)?)?",
    re.IGNORECASE,
)
_UNITS = {"ms": 1e3, "millis": 1e3, "milliseconds": 1e3, "us": 1e6, "ns": 1e9}
_LONGEST = 64


def is_instant(cell: str) -> bool:
    """Whether it is a date, or an epoch time of this century."""
    if date := _DATE.fullmatch(cell):
        return bool(date[5]) or 4 in (len(date[1]), len(date[4]))
    return re.fullmatch(r"1\d{9}(\d{3})*(\.\d+)?", cell) is not None


def seconds_of(text: str) -> float:
    """NaN unless it is a time that can be read in only one way."""
    times = TimeReader("", None, NumberReader(None, None, Observer()))
    times.learn([0], [text])
    return math.nan if times.undecided() else float(times.column([text])[0][0])


def written(seconds: float) -> str:
    """As a date where it can be one, and in a form that ``--at`` takes."""
    if 1e8 < seconds < 1e11:
        return datetime.fromtimestamp(seconds, UTC).isoformat().replace("+00:00", "Z")
    return f"{seconds:.15g}"


class TimeReader:
    """Reads one column. ``order`` is ``dmy`` or ``mdy`` where the user gave it."""

    def __init__(self, label: str, order: str | None, numbers: NumberReader) -> None:
        self._label = label
        self._order = order
        self._numbers = numbers
        self.numeric: bool | None = None
        """Whether the column holds numbers; its first cells decide."""
        words = re.findall("[a-z]+", label.lower())
        self._per_second = next((_UNITS[word] for word in words if word in _UNITS), None)
        self._days: dict[tuple[str, ...], tuple[int, str]] = {}
        """Where each date was first seen, while their order is unknown."""

    def learn(self, lines: Sequence[int], cells: Sequence[str]) -> None:
        if self.numeric is None and (some := [cell for cell in cells[:200] if cell.strip()]):
            self.numeric = 2 * sum(map(is_number, some)) > len(some)
        if self.numeric or self._order:
            return
        for line, cell in zip(lines, cells, strict=True):
            if (date := _DATE.fullmatch(cell.strip())) and len(date[1]) <= 2:
                first, second = int(date[1]), int(date[3])
                if date[2] == "." or second <= 12 < first <= 31:
                    self._order = "dmy"
                elif first <= 12 < second <= 31:
                    self._order = "mdy"
                if self._order:
                    return
                self._days.setdefault(date.group(1, 3, 4), (line, cell))

    def undecided(self) -> bool:
        return self._order is None and bool(self._days)

    def doubt(self) -> tuple[int, str] | None:
        """Within one day, the order of day and month changes nothing."""
        either = [seen for (one, other, _), seen in self._days.items() if int(one) != int(other)]
        if self._order or len(self._days) < 2 or not either:
            return None
        line, cell = either[0]
        return line, (
            f"in column {self._label}, {quote(cell.strip())} could have the day or the month "
            "first. Give --dates dmy or --dates mdy"
        )

    def column(self, cells: Sequence[str]) -> tuple[NDArray[np.float64], dict[int, str]]:
        """The seconds, and by their index what is wrong with the cells that give none."""
        if self.numeric:
            values, faults = self._numbers.column(cells)
            if self._per_second is None and len(faults) < len(cells):
                # Epoch seconds stay below 1e11 until the year 5138.
                size = np.nanmedian(np.abs(values))
                self._per_second = 1e3 ** sum(int(size > least) for least in (1e11, 1e14, 1e17))
            return values / (self._per_second or 1.0), faults
        known = {cell: self._seconds(cell.strip()) for cell in set(cells)}
        values = np.array([known[cell] for cell in cells], np.float64)
        order = {None: "", "dmy": ", or one with the day first", "mdy": ", or with the month first"}
        return values, {
            index: f"{quote(cells[index].strip())} is not a time such as 2024-01-31 08:00:00"
            + order[self._order]
            for index in np.flatnonzero(np.isnan(values)).tolist()
        }

    def _seconds(self, text: str) -> float | None:
        if len(text) > _LONGEST:
            return None
        try:
            if text[4:5] == "-":
                return _epoch(datetime.fromisoformat(text))
        except ValueError:
            pass
        try:
            if date := _DATE.fullmatch(text):
                return self._midnight(*date.group(1, 3, 4)) + _clock(date[5] or "0:00")
            return _clock(text) if _CLOCK.fullmatch(text) else _in_words(text)
        except (ValueError, OverflowError):
            return None

    def _midnight(self, first: str, second: str, third: str) -> float:
        if len(first) > 2:
            year, month, day = int(first), int(second), int(third)
        else:
            day, month = map(int, (second, first) if self._order == "mdy" else (first, second))
            year = int(third) + (0 if len(third) > 2 else 2000 if int(third) < 70 else 1900)
        return datetime(year, month, day, tzinfo=UTC).timestamp()


def _epoch(moment: datetime) -> float:
    return (moment if moment.tzinfo else moment.replace(tzinfo=UTC)).timestamp()


def _clock(text: str) -> float:
    if not (match := _CLOCK.fullmatch(text.replace("\u202f", " "))):
        raise ValueError(text)
    hours, minutes, seconds, half, sign, zone_hours, zone_minutes = match.groups("")
    hour = int(hours) % 12 + 12 * (half in "Pp") if half else int(hours)
    zone = int(f"{sign}1") * (int(zone_hours or 0) * 60 + int(zone_minutes or 0))
    return (hour * 60 + int(minutes) - zone) * 60 + float(seconds.replace(",", ".") or 0)


def _in_words(text: str) -> float:
    """A date with its month's name, or a compact one such as 20240131T080000."""
    from dateutil import parser

    if not re.search(r"[A-Za-z]{3}.*\d|\d{8}[T ]\d", text):
        raise ValueError(text)
    with warnings.catch_warnings(action="error"):
        try:
            # The parser fills in what is missing, and two defaults show whether it did.
            one, other = (parser.parse(text, default=datetime(2000 + n, n, n)) for n in (1, 3))
        except Warning:
            raise ValueError(text) from None
    if one != other:
        raise ValueError(text)
    return _epoch(one)
