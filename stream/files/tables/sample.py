"""The first rows of a table, from which its columns are judged."""

import re
from collections.abc import Callable, Sequence
from functools import cached_property
from itertools import zip_longest

import numpy as np
from numpy.typing import NDArray

from stream.files.items import Observer, UnreadableFile
from stream.files.tables.midnight import DAY, days_passed
from stream.files.tables.names import plain
from stream.files.tables.numbers import NumberReader, split_pair
from stream.files.tables.time_forms import CLOCKS, TimeForm, time_form
from stream.files.tables.times import TimeReader, is_clock

SAMPLE_ROWS = 2000
Floats = NDArray[np.float64]


class Sample:
    """``header`` has an empty name for each column where the table has none."""

    def __init__(
        self, header: Sequence[str], rows: Sequence[Sequence[str]], units: Sequence[str] = ()
    ) -> None:
        self.header, self.rows, self.units = header, rows, units
        self.is_all = len(rows) < SAMPLE_ROWS
        columns = zip_longest(header, *rows, fillvalue="")
        self.cells = [[cell.strip() for cell in column[1:]] for column in columns][: len(header)]
        self.filled = [[cell for cell in column if cell] for column in self.cells]
        self._forms: dict[tuple[int, str | None], TimeForm] = {}
        self._times: dict[tuple[tuple[int, ...], str | None], Floats] = {}

    def label(self, column: int) -> str:
        name = self.header[column]
        return name if name and self.header.count(name) == 1 else str(column + 1)

    def heading(self, column: int) -> str:
        """The column's name, with what a row of units says of it."""
        unit = self.units[column].strip(" ()[]") if column < len(self.units) else ""
        return f"{self.header[column]} ({unit})" if unit else self.header[column]

    def day_of(self, clock: int, unit: str | None) -> int | None:
        """The column of dates that goes with this one, if it holds times of day."""
        named = (n for n, name in enumerate(self.header) if plain(name) in ("date", "datum", "day"))
        for day in named if self.holds_clocks(clock, unit) else ():
            if day != clock and np.isfinite(self.times(day, clock, unit=unit)).any():
                return day
        return None

    def find(self, column: str) -> list[int]:
        """The columns that a user may mean by this header, or this number from 1."""
        for spelling in (str, str.casefold):
            if found := [
                n for n, name in enumerate(self.header) if spelling(name) == spelling(column)
            ]:
                return found
        is_numbered = re.fullmatch("[0-9]{1,9}", column) and 1 <= int(column) <= len(self.header)
        return [int(column) - 1] if is_numbered else []

    def mostly(self, column: int, test: Callable[[str], object]) -> bool:
        cells = self.filled[column][:200]
        return 2 * sum(bool(test(cell)) for cell in cells) > len(cells)

    def part(self, column: int, part: int | None) -> list[str]:
        """The column's cells, or one coordinate of each where they hold a pair."""
        cells = self.cells[column]
        return cells if part is None else [split_pair(cell)[part] for cell in cells]

    def time_form(self, column: int, unit: str | None) -> TimeForm:
        """``unit`` is that of ``--time-unit``."""
        if (column, unit) not in self._forms:
            heading, cells = self.heading(column), self.filled[column]
            self._forms[column, unit] = time_form(heading, cells, unit, self.is_all)
        return self._forms[column, unit]

    def holds_clocks(self, column: int, unit: str | None) -> bool:
        form = self.time_form(column, unit)
        is_fraction = form.unit == "days" and self.mostly(column, re.compile(r"0?[.,]").match)
        return is_fraction or form.unit in CLOCKS or self.mostly(column, is_clock)

    def times(self, *columns: int, unit: str | None = None) -> Floats:
        """From one column, or from a date and a time of day. NaN where a row has none."""
        if (columns, unit) not in self._times:
            form = self.time_form(columns[-1], unit)
            numbers = NumberReader(None, ",", Observer())
            reader = TimeReader("", None, numbers, form)
            clocks = self.cells[columns[1]] if columns[1:] else None
            cells = reader.texts(self.cells[columns[0]], clocks)
            reader.learn(range(len(cells)), cells)
            if reader.numeric:
                numbers.learn(range(len(cells)), {"": cells}, self.filled)
            times = reader.column(cells)[0]
            known = np.isfinite(times)
            if self.holds_clocks(columns[0], unit) and known.any():
                days = days_passed(np.zeros(known.sum(), np.int64), times[known])
                times[known] += 0 if days is None else DAY * days
            self._times[columns, unit] = times
        return self._times[columns, unit]

    def could_be_shifted(self, row: Sequence[str], column: int) -> bool:
        """Whether a short row's cells, from this column on, would fit columns further right."""
        return column < len(row) and any(
            all(_kind(row[n]) in self._kinds[n + shift] for n in range(column, len(row)))
            for shift in range(1, len(self.header) - len(row) + 1)
        )

    @cached_property
    def _kinds(self) -> list[set[bool | None]]:
        return [{None, *map(_kind, cells)} for cells in self.filled]

    def refusal(self, message: str) -> UnreadableFile:
        return UnreadableFile(f"{message}. {self.listing()}")

    def listing(self) -> str:
        if not any(self.header):
            return f"It has no header, and {len(self.header)} columns"
        names = [self.label(n)[:40] for n in range(min(len(self.header), 30))]
        more = ", ..." * (len(self.header) > 30)
        return f"Its columns are {', '.join(names)}{more}"


def _kind(cell: str) -> bool | None:
    """Whether it starts like a number; None if it is empty."""
    return cell.lstrip(" +-.")[:1].isdigit() if cell.strip() else None


def coordinates(columns: Sequence[Sequence[str]]) -> Floats:
    """A row for each position, with NaN where a cell holds no number."""
    numbers = NumberReader(None, None, Observer())
    return np.column_stack([numbers.column(cells, degrees=True)[0] for cells in columns])
