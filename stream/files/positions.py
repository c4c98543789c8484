"""A table of positions as joins."""

import re
from collections.abc import Callable, Iterator
from itertools import chain
from math import isfinite

import msgspec

from stream.files.columns import Columns, find_columns, parse_columns
from stream.files.items import BadRow, Block, Event, Row, UnreadableFile
from stream.files.options import ReadOptions
from stream.network.errors import quote

# Stricter than float(), which also takes "1_000", "nan" and "infinity".
_NUMBER = re.compile(r"[+-]?(\d+(\.\d*)?|\.\d+)([eE][+-]?\d+)?")
_DEGREES = {"lat": 90, "lon": 180}


class _BadCell(Exception):
    pass


def joins(rows: Iterator[Row | BadRow], options: ReadOptions, note: Callable[[str], None]) -> Block:
    """A join or a :class:`BadRow` for every row but the header."""
    first = next(rows, None)
    if first is None:
        return []
    if isinstance(first, BadRow):
        raise UnreadableFile(f"line {first.line}: {first.message}")
    wanted = parse_columns(options.columns) if options.columns else {}
    columns = find_columns(first.cells, wanted, options.space)
    note(f"columns {columns}")
    if columns.header is None:
        rows = chain([first], rows)
    return [
        row if isinstance(row, BadRow) else _join(row, len(first.cells), columns, options.network)
        for row in rows
    ]


def _join(row: Row, width: int, columns: Columns, network: str) -> Event | BadRow:
    if any(row.cells[width:]):
        return BadRow(
            row.line,
            f"{len(row.cells)} cells, but the first row has {width}; "
            "put a cell that holds a comma in quotes",
        )
    event: dict[str, str | float] = {"type": "join", "network": network}
    for role, index in columns.indexes.items():
        cell = row.cells[index] if index < len(row.cells) else ""
        try:
            if not cell:
                raise _BadCell(f"{role} is empty; fill it in or remove the row")
            event[role] = _coordinate(role, cell, columns) if role in columns.axes else cell
        except _BadCell as error:
            return BadRow(row.line, f"column {columns.label(role)}: {error}")
    return Event(row.line, msgspec.json.encode(event))


def _coordinate(axis: str, cell: str, columns: Columns) -> float:
    if not _NUMBER.fullmatch(cell) or not isfinite(number := float(cell)):
        raise _BadCell(f"{quote(cell)} is not a finite number; write {axis} like 12.5")
    if axis in _DEGREES and abs(number) > (most := _DEGREES[axis]):
        raise _BadCell(
            f"{axis} {cell} is outside -{most}..{most}. Are the columns swapped? "
            f"Try --columns lat={columns.label('lon')},lon={columns.label('lat')}"
        )
    return number
