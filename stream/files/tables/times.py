"""Times as seconds: epoch numbers in any unit, frames, dates and times of day.

A date without a zone is taken as UTC, so that a file means the same on every machine.
"""

import calendar
import math
import re
import warnings
from collections.abc import Sequence
from datetime import UTC, datetime

import numpy as np
from numpy.typing import NDArray

from stream.files.items import Observer
from stream.files.tables.numbers import NumberReader, is_number
from stream.files.tables.time_forms import TimeForm, spelled, unit_of_epoch
from stream.files.tables.units import SECONDS
from stream.network.errors import quote

_DATE = re.compile(r"(\d{1,4})([-/.])(\d{1,2})\2(\d{1,4})(?:[ T_,]+(.+))?")
_CLOCK = re.compile(
    r"(\d{1,3}):([0-5]\d)(?::([0-6]\d(?:[.,]\d+)?))? ?(?:([AP])\.?M\.?)?"
    r" ?(?:Z|UTC|GMT)?(?:([+-])(\d\d):?(\d\d)?)?",
    re.IGNORECASE,
)
_LONGEST = 64


def is_instant(cell: str) -> bool:
    """Whether it is a date, or an epoch time of this century."""
    if date := _DATE.fullmatch(cell):
        return bool(date[5]) or 4 in (len(date[1]), len(date[4]))
    return re.fullmatch(r"1\d{9}(\d{3})*(\.\d+)?", cell) is not None


def is_clock(cell: str) -> bool:
    """Whether it is a time of day, with no date."""
    return _CLOCK.fullmatch(cell) is not None


def seconds_of(text: str) -> float:
    """NaN unless it is a time that can be read in only one way."""
    times = TimeReader("", None, NumberReader(None, None, Observer()), TimeForm())
    times.learn([0], [text])
    return math.nan if times.undecided() else float(times.column([text])[0][0])


def written(seconds: float) -> str:
    """As a date where it can be one, and in a form that ``--at`` takes."""
    if 1e8 < seconds < 1e11:
        return datetime.fromtimestamp(seconds, UTC).isoformat().replace("+00:00", "Z")
    return f"{seconds:.15g}"


class TimeReader:
    """Reads one column. ``order`` is ``dmy`` or ``mdy`` where the user gave it."""

    def __init__(
        self, label: str, order: str | None, numbers: NumberReader, form: TimeForm
    ) -> None:
        self._label = label
        self._order = order
        self._numbers = numbers
        self.numeric: bool | None = None
        """Whether the column holds numbers; its first cells decide."""
        self._form = form
        self._unit = SECONDS.get(form.unit or "")
        self._days: dict[tuple[str, ...], tuple[int, str]] = {}
        """Where each date was first seen, while their order is unknown."""

    def texts(self, times: Sequence[str], clocks: Sequence[str] | None) -> Sequence[str]:
        """The cells to read: digits get their separators, and a date gets its time of day."""
        last = times if clocks is None else clocks
        if self._form.is_digits:
            known = {cell: spelled(cell, self._form.unit or "") for cell in set(last)}
            last = [known[cell] for cell in last]
        if clocks is None:
            return last
        days = {
            cell: re.sub(r"^(\d{4})(\d\d)(\d\d)$", r"\1-\2-\3", cell.strip()) for cell in set(times)
        }
        return [f"{days[day]} {clock.strip()}" for day, clock in zip(times, last, strict=True)]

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

    def assumption(self) -> str | None:
        """Which day it took the file's one date for, if that has two readings."""
        if self._order or len(self._days) != 1:
            return None
        [((day, month, _), (_, cell))] = self._days.items()
        if int(day) == int(month) or not 1 <= int(month) <= 12:
            return None
        return (
            f"{quote(cell.strip())} is read as {int(day)} {calendar.month_name[int(month)]}. "
            "If the month is first, give --dates mdy"
        )

    def column(self, cells: Sequence[str]) -> tuple[NDArray[np.float64], dict[int, str]]:
        """The seconds, and by their index what is wrong with the cells that give none."""
        if self.numeric:
            values, faults = self._numbers.column(cells)
            if self._unit is None and len(faults) < len(cells):
                self._unit = SECONDS[unit_of_epoch(float(np.nanmedian(np.abs(values))))]
            return self._in_seconds(values), faults
        known = {cell: self._seconds(cell.strip()) for cell in set(cells)}
        values = np.array([known[cell] for cell in cells], np.float64)
        order = {None: "", "dmy": ", or one with the day first", "mdy": ", or with the month first"}
        return values, {
            index: f"{quote(cells[index].strip())} is not a time such as 2024-01-31 08:00:00"
            + order[self._order]
            for index in np.flatnonzero(np.isnan(values)).tolist()
        }

    def _in_seconds(self, values: NDArray[np.float64]) -> NDArray[np.float64]:
        unit, form = self._unit or 1.0, self._form
        # 0.001 has no exact float, and 1,000 has.
        seconds = values / round(1 / unit) if unit < 1 else (values - form.origin) * unit
        return seconds if form.decimals is None else seconds.round(form.decimals)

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
