"""An xlsx workbook. One sheet is the table, and formulas give their saved values."""

import re
import tempfile
import warnings
from collections.abc import Iterator
from contextlib import closing, contextmanager
from datetime import date, time, timedelta
from itertools import islice
from typing import Any

from stream.files.content import Content
from stream.files.items import Rows, Table, UnreadableFile, in_blocks
from stream.files.tables.header import SEARCHED_ROWS
from stream.files.tables.names import roles_named
from stream.files.tables.numbers import is_number
from stream.network.errors import quote

_LAST_ROW = 1_048_576


def recognises(content: Content) -> bool:
    return content.magic.startswith(b"PK\x03\x04")


def read(content: Content) -> Table:
    return Table(_rows(content))


def _rows(content: Content) -> Iterator[Rows]:
    import openpyxl

    with tempfile.TemporaryFile() as file:
        with _as_workbook():
            content.copy_to(file)
            book = openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)
        with closing(book):
            with _as_workbook():
                sheet, total = _choose_sheet(book.worksheets, content)
            if len(book.worksheets) > 1:
                hint = "" if content.for_links else " (see --sheet)"
                content.observer.note(f"sheet {quote(sheet.title)}{hint}")
            blocks = in_blocks(_cells(sheet))
            while True:
                with _as_workbook():
                    block = next(blocks, None)
                if block is None:
                    return
                content.observer.progress("Reading the sheet", block.lines[-1], total)
                yield block


@contextmanager
def _as_workbook() -> Iterator[None]:
    from defusedxml import DefusedXmlException

    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except UnreadableFile:
        raise
    except Exception as error:  # openpyxl passes on whatever its parsers raise.
        if any(isinstance(each, DefusedXmlException) for each in (error, error.__cause__)):
            raise UnreadableFile("it declares XML entities, which are refused") from None
        raise UnreadableFile(
            f"it is not a sound xlsx workbook ({quote(str(error))}). Save it as xlsx or CSV"
        ) from None


def _choose_sheet(sheets: list[Any], content: Content) -> tuple[Any, int | None]:
    """Also its number of rows, if it says."""
    wanted = content.options.sheet
    sizes = {sheet.title: sheet.max_row for sheet in sheets}
    if wanted is None:
        roles = {"from"} if content.for_links else {"x", "lat", "along"}
        sheet = max(sheets, key=lambda sheet: _signs_of(roles, sheet))
    else:
        found = [sheet for sheet in sheets if sheet.title.casefold() == wanted.casefold()]
        found += [sheet for number, sheet in enumerate(sheets, 1) if str(number) == wanted]
        if not found:
            raise UnreadableFile(f"--sheet {quote(wanted)} is none of {', '.join(sizes)}")
        sheet = found[0]
    return sheet, sizes[sheet.title]


def _signs_of(roles: set[str], sheet: Any) -> tuple[bool, bool, bool]:
    rows = [cells for _, cells in islice(_cells(sheet), SEARCHED_ROWS)]
    numbers = any(is_number(cell) for row in rows for cell in row)
    named = any(roles_named(row) & roles for row in rows)
    return numbers and named, numbers, sheet.sheet_state == "visible"


def _cells(sheet: Any) -> Iterator[tuple[int, list[str]]]:
    sheet.reset_dimensions()  # Some writers state them wrongly, and rows would be lost.
    for number, row in enumerate(sheet.iter_rows(), 1):
        if number > _LAST_ROW:
            raise UnreadableFile(f"a sheet has more than the limit of {_LAST_ROW:,} rows")
        cells = list(map(_text, row))
        first = next(filter(str.strip, cells), None)
        is_comment = first and first.startswith("#") and sum(map(bool, cells)) == 1
        if first and not is_comment:
            yield number, cells


def _text(cell: Any) -> str:
    value = cell.value
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e15:
        value = int(value)
    if isinstance(value, int) and re.fullmatch("00+", cell.number_format or ""):
        return str(value).zfill(len(cell.number_format))
    if isinstance(value, date | time):
        return value.isoformat()
    if isinstance(value, timedelta):
        return str(value.total_seconds())
    return "" if value is None else str(value)
