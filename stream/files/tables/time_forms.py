"""What the numbers in a column of times stand for, where they are not simply seconds."""

import re
from collections.abc import Sequence
from datetime import datetime
from typing import NamedTuple

import numpy as np

from stream.files.tables.names import rank
from stream.files.tables.numbers import is_number, readings
from stream.files.tables.units import SECONDS, time_unit

DATES = ("YYYYMMDDhhmmssfff", "YYYYMMDDhhmmss", "YYYYMMDDhhmm", "YYMMDDhhmmss", "YYYYMMDD")
CLOCKS = ("hhmmss", "hhmm")
TIME_UNITS = (*SECONDS, *CLOCKS, *DATES)
_SPREADSHEET_DAYS = (20_000, 80_000)
"""From 1954 to 2119."""
_DAYS_BEFORE_1970 = 25_569
_DIGITS = re.compile(r"(\d+)(?:[.,](\d*))?", re.ASCII)
_EPOCH = re.compile(r"([12]\d|[5-9])\d{8}(\d{3})*")
_ROUNDED = re.compile(r"\d[.,]\d{1,7}[eE]\+?(0?9|1\d)")


class TimeForm(NamedTuple):
    unit: str | None = None
    """One of ``TIME_UNITS``. None for text, seconds, and epoch times, whose size tells the unit."""
    is_sure: bool = True
    """False where nothing but a guess says how long one unit is."""
    origin: float = 0.0
    """The number that stands for the start of 1970."""
    decimals: int | None = None
    """Seconds are rounded to these, where the cells hold no more."""
    note: str = ""

    @property
    def is_digits(self) -> bool:
        return self.unit in (*CLOCKS, *DATES)


def time_form(heading: str, cells: Sequence[str], given: str | None, is_all: bool) -> TimeForm:
    """From ``--time-unit``, else the heading, else the column's first cells that are filled."""
    numbers = [cell for cell in cells if is_number(cell)]
    if 2 * len(numbers) <= len(cells):
        return TimeForm()
    plain = [match for cell in numbers if (match := _digits(cell))]
    values = np.unique([float(match[0].replace(",", ".")) for match in plain])
    decimals = max((len((match[2] or "").rstrip("0")) for match in plain), default=0)
    unit = given or time_unit(heading)
    if unit == "days":
        return _days(values, decimals)
    if unit or rank("time", heading) == 2:
        return TimeForm(unit)
    if len(plain) == len(numbers):
        for layout in DATES:
            if all(_is_date(match, layout) for match in plain):
                return TimeForm(layout, note=f"{numbers[0]} is read as {layout}")
        if _are_clocks([match[1] for match in plain], values):
            return TimeForm("hhmmss", False, note=f"{numbers[0]} is read as hhmmss")
        if decimals >= 5 and _are_days(values, decimals, is_all):
            note = f"{numbers[0]} is read as a spreadsheet's days"
            return _days(values, decimals)._replace(is_sure=False, note=note)
    if plain and _EPOCH.fullmatch(plain[0][1]):
        return TimeForm()
    is_large = len(values) and np.median(values) > 1e11
    return TimeForm(unit_of_epoch(float(np.median(values))) if is_large else None, is_sure=False)


def unit_of_epoch(size: float) -> str:
    """Epoch seconds stay below 1e11 until the year 5138."""
    return ("s", "ms", "us", "ns")[sum(size > least for least in (1e11, 1e14, 1e17))]


def spelled(cell: str, layout: str) -> str:
    """A date or a clock that is written as digits, with its separators. Other text stays.

    >>> spelled("80130.5", "hhmmss"), spelled("202403040800", "YYYYMMDDhhmm")
    ('08:01:30.5', '2024-03-04 08:00:00')
    """
    match = _digits(cell.strip())
    if not match or len(digits := match[1].zfill(len(layout))) > len(layout):
        return cell
    year, month, day, hour, minute, second, fraction = (
        digits[layout.index(letter) : layout.rindex(letter) + 1] if letter in layout else ""
        for letter in "YMDhmsf"
    )
    fraction += match[2] or ""
    clock = f"{hour or '00'}:{minute or '00'}:{second or '00'}{f'.{fraction}' if fraction else ''}"
    century = "20" if len(year) == 2 else ""
    return f"{century}{year}-{month}-{day} {clock}" if year else clock


def have_lost_digits(cells: Sequence[str]) -> bool:
    """Whether they are epoch times that a spreadsheet has saved as it showed them: 1.70954E+12."""
    return 2 * sum(bool(_ROUNDED.fullmatch(cell)) for cell in cells) > len(cells)


def may_be_days(cells: Sequence[str]) -> bool:
    return any(re.fullmatch(r"[34]\d{4}[.,]\d{4,}[1-9]", cell) for cell in cells[:50])


def _digits(cell: str) -> re.Match[str] | None:
    """A number's whole part and its decimals, however it is written."""
    if match := _DIGITS.fullmatch(cell):
        return match
    value = next((each for each in readings(cell) if each is not None), -1.0)
    return _DIGITS.fullmatch(np.format_float_positional(value)) if 0 <= value < 1e20 else None


def _is_date(match: re.Match[str], layout: str) -> bool:
    try:
        moment = datetime.fromisoformat(spelled(match[0], layout))
    except ValueError:
        return False
    return len(match[1]) == len(layout) and 1970 <= moment.year < 2070


def _are_clocks(wholes: Sequence[str], values: np.ndarray) -> bool:
    """Whether they are hhmmss. Seconds have no leading zero, and do not skip 60 to 99."""
    is_valid = re.compile(r"([01]\d|2[0-3])[0-5]\d[0-5]\d").fullmatch
    if values[-1] < 10_000 or not all(is_valid(whole.zfill(6)) for whole in wholes):
        return False
    if values[0] >= 100 and any(re.fullmatch(r"0[1-9]\d{4}", whole) for whole in wholes):
        return True
    seconds = values // 10_000 * 3600 + values // 100 % 100 * 60 + values % 100
    from_noon = np.sort((seconds + 43_200) % 86_400)
    passes_midnight = values[0] < 10_000 and values[-1] > 230_000 and np.ptp(from_noon) < 7200
    as_clock, as_count = (len(np.unique(np.diff(each).round(3))) for each in (seconds, values))
    is_steadier = as_clock == 1 < as_count and len(values) > 3
    # So many values in several minutes would not all be valid by chance.
    is_many = len(values) >= 15 and min(len({*values // 100}), len({*values % 100 // 10})) >= 3
    return bool(passes_midnight or is_steadier or is_many)


def _are_days(values: np.ndarray, decimals: int, is_all: bool) -> bool:
    """As seconds they would be a blur, and as days they fall on whole seconds."""
    is_serial = _SPREADSHEET_DAYS[0] < values[0] and values[-1] < _SPREADSHEET_DAYS[1]
    if len(values) < 2 or not (is_serial or values[-1] < 2):
        return False
    error = 0.51 * 10.0**-decimals * 86400 + 0.002

    def are_whole(step: int) -> bool:
        off = np.abs((values * 86400 + step / 2) % step - step / 2)
        return error < step / 8 and bool((off <= error).all())

    is_brief = is_serial and is_all and np.ptp(values) < 1
    is_blur = np.diff(values).min() < 0.005 and (is_brief or are_whole(1) or are_whole(5))
    return bool(is_blur or (is_serial and are_whole(60)))


def _days(values: np.ndarray, decimals: int) -> TimeForm:
    is_serial = len(values) and _SPREADSHEET_DAYS[0] < values[0] < _SPREADSHEET_DAYS[1]
    return TimeForm("days", True, _DAYS_BEFORE_1970 if is_serial else 0, 0 if decimals < 8 else 2)
