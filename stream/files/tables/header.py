"""Where a table's header is, if it has one, and where its rows begin."""

import re
from collections import Counter
from collections.abc import Collection, Sequence
from typing import NamedTuple

from stream.files.tables.names import roles_named
from stream.files.tables.numbers import is_number, is_pair

SEARCHED_ROWS = 50
MISSING = ("na", "n/a", "#n/a", "nan", "null", "none")
_UNIT = re.compile(
    r"[(\[].*[)\]]|-*|°.?|[kcm]?m|ft|mi|[mun]?s|sec(ond)?s?|deg(ree)?s?([ _]\w+)?|met(er|re)s?"
    r"|feet|miles|utc|units?|text|id|[\w°]+/[hs]|%|dbm?|min(utes)?|h(ours)?|days",
    re.IGNORECASE,
)
_TOTALS = re.compile(r"\s*((grand )?totals?|sum|summe|gesamt):?\s*", re.IGNORECASE)


class TableStart(NamedTuple):
    header: list[str] | None
    first_row: int
    """An index into the rows."""
    skipped: list[int]
    """Those before it that are not the header: a title, or units."""
    units: Sequence[str] = ()


def find_start(
    rows: Sequence[Sequence[str]], comment: Sequence[str], named: Collection[str]
) -> TableStart:
    """``named`` are the headers that the user gave, in lower case."""

    def score(cells: Sequence[str]) -> int:
        given = {cell.strip().casefold() for cell in cells} & {*named}
        found = len(given) * 2 + len(roles_named(cells))
        return found if found > 1 or not any(map(_is_value, cells)) else 0

    top = rows[:SEARCHED_ROWS]
    width = usual_width(rows)
    data = next((n for n, row in enumerate(top) if _is_data(row, width)), len(top))
    scores = [score(row) for row in top]
    at: int | None = scores.index(max(scores))
    if max(scores) < 2:
        # Without telling names: the rows of text just above the numbers that are wide enough.
        above = [n for n in range(data) if len(trimmed(top[n])) >= width]
        above = [n for n in above if n == above[0] or not _is_units(top[n])]
        at = max(reversed(above), key=scores.__getitem__, default=None)
    if at is None:
        fits = len(trimmed(comment)) == width or len(comment) == len(top[-1]) > width
        header = list(comment) if fits and score(comment) else None
        # A short row with a number in it is a bad row, not a title.
        first = next((n for n in range(data) if any(map(_is_value, top[n]))), data)
        return TableStart(header, first, list(range(first)))
    units = at + 1 < len(rows) - 1 and _is_units(rows[at + 1])
    skipped = [*range(at), *([at + 1] if units else [])]
    return TableStart(list(top[at]), at + 1 + units, skipped, rows[at + 1] if units else ())


def usual_width(rows: Sequence[Sequence[str]]) -> int:
    """Of the rows that hold a number, if any do."""
    numeric = [row for row in rows[: 4 * SEARCHED_ROWS] if any(map(_is_value, row))]
    widths = Counter(len(trimmed(row)) for row in numeric or rows)
    return max(widths, key=lambda width: (widths[width], width))


def is_totals(row: Sequence[str]) -> bool:
    return _TOTALS.fullmatch(next(filter(str.strip, row), "")) is not None


def trimmed(cells: Sequence[str]) -> Sequence[str]:
    """Without the empty cells at the end."""
    end = len(cells)
    while end and not cells[end - 1].strip():
        end -= 1
    return cells[:end]


def _is_value(cell: str) -> bool:
    return is_number(cell) or is_pair(cell) or cell.strip().lower() in MISSING


def _is_data(row: Sequence[str], width: int) -> bool:
    return len(trimmed(row)) >= width and any(map(_is_value, row))


def _is_units(row: Sequence[str]) -> bool:
    return not any(map(_is_value, row)) and all(_UNIT.fullmatch(cell.strip()) for cell in row)
