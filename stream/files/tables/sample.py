"""The first rows of a table, from which its columns are judged."""

import re
from collections.abc import Callable, Sequence
from functools import cached_property
from itertools import zip_longest

import numpy as np
from numpy.typing import NDArray

from stream.files.items import Observer, UnreadableFile
from stream.files.tables.names import plain
from stream.files.tables.numbers import NumberReader, split_pair
from stream.files.tables.times import TimeReader

SAMPLE_ROWS = 2000
Floats = NDArray[np.float64]


class Sample:
    """``header`` has an empty name for each column where the table has none."""

    def __init__(
        self, header: Sequence[str], rows: Sequence[Sequence[str]], units: Sequence[str] = ()
    ) -> None:
        self.header, self._units = header, units
        columns = zip_longest(header, *rows, fillvalue="")
        self.cells = [[cell.strip() for cell in column[1:]] for column in columns][: len(header)]
        self.filled = [[cell for cell in column if cell] for column in self.cells]

    def label(self, column: int) -> str:
        name = self.header[column]
        return name if name and self.header.count(name) == 1 else str(column + 1)

    def heading(self, column: int) -> str:
        """The column's name, with what a row of units says of it."""
        unit = self._units[column].strip(" ()[]") if column < len(self._units) else ""
        return f"{self.header[column]} ({unit})" if unit else self.header[column]

    def day_of(self, clock: int) -> int | None:
        """The column of dates that goes with this one, if it holds times of day."""
        if not (self.filled[clock] and re.match(r"\d\d?:\d\d", self.filled[clock][0])):
            return None
        named = (n for n, name in enumerate(self.header) if plain(name) in ("date", "datum", "day"))
        return next((n for n in named if n != clock), None)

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

    def times(self, *columns: int) -> Floats:
        """From one column, or from a date and a time of day. NaN where a row has none."""
        cells = [" ".join(row) for row in zip(*(self.cells[n] for n in columns), strict=True)]
        times = TimeReader("", None, NumberReader(None, None, Observer()))
        times.learn(range(len(cells)), cells)
        return times.column(cells)[0]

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
        if not any(self.header):
            return UnreadableFile(f"{message}. It has no header, and {len(self.header)} columns")
        names = [self.label(n)[:40] for n in range(min(len(self.header), 30))]
        more = ", ..." * (len(self.header) > 30)
        return UnreadableFile(f"{message}. Its columns are {', '.join(names)}{more}")


def _kind(cell: str) -> bool | None:
    """Whether it starts like a number; None if it is empty."""
    return cell.lstrip(" +-.")[:1].isdigit() if cell.strip() else None


def coordinates(columns: Sequence[Sequence[str]]) -> Floats:
    """A row for each position, with NaN where a cell holds no number."""
    numbers = NumberReader(None, None, Observer())
    return np.column_stack([numbers.column(cells, degrees=True)[0] for cells in columns])
