"""What a table's first rows say about the rest."""

from collections import Counter
from collections.abc import Iterator, Mapping
from itertools import chain
from typing import NamedTuple

from stream.files.items import Observer, Rows, Table, UnreadableFile
from stream.files.options import TUNING, ReadOptions
from stream.files.tables.columns import AXES, ROLES, ColumnChooser, parse_columns
from stream.files.tables.header import find_start, usual_width
from stream.files.tables.names import roles_named
from stream.files.tables.sample import SAMPLE_ROWS, Sample
from stream.network.declarations import FILE_SETTINGS
from stream.network.errors import quote

SETTINGS = ("space", "circumference", *(name for name in TUNING if name not in FILE_SETTINGS))
"""Columns that a ``configure`` row takes its fields from."""
_MAX_COLUMNS = 2000


class TableLayout(NamedTuple):
    sample: Sample
    roles: Mapping[str, int]
    parts: Mapping[str, int]
    """By axis, which coordinate it is of a cell that holds both."""
    labels: Mapping[str, str]
    """By role, what messages call its column."""
    axes: tuple[str, ...]

    @property
    def velocity(self) -> tuple[str, ...]:
        """The fields in which events get their velocity."""
        if not self.roles.keys() & {"vx", "speed"}:
            return ()
        return ("speed", "heading") if "lat" in self.axes else ("vx", "vy")[: len(self.axes)]


def lay_out(
    table: Table, options: ReadOptions, observer: Observer
) -> tuple[TableLayout, Iterator[Rows]]:
    """Choose the columns and say which. Also gives the rows below the header."""
    given = parse_columns(options.columns)
    lines, cells, bad = _first_rows(table.rows)
    if not cells:
        if bad:
            raise UnreadableFile(bad[0].message, bad[0].line)
        raise UnreadableFile("it has no rows")
    if max(map(len, cells[:SAMPLE_ROWS])) > _MAX_COLUMNS:
        raise UnreadableFile(f"it has more than the limit of {_MAX_COLUMNS:,} columns")
    header = table.header
    if header is None:
        names = [name.casefold() for name in given.values() if name and not name.isdigit()]
        header, first, skipped = find_start(cells[:SAMPLE_ROWS], table.comment, names)
        if skipped:
            where = ", ".join(str(lines[n]) for n in skipped)
            observer.note(f"skipped as a title or units: line{'s' * (len(skipped) > 1)} {where}")
        if header is not None and first and not roles_named(header) and not names:
            observer.note(f"taken as the header: {quote(', '.join(header))}")
        lines, cells = lines[first:], cells[first:]
        if not cells and not bad:
            raise UnreadableFile("it has no rows of positions or events")
    rows = cells[:SAMPLE_ROWS]
    if header is None:
        lengths = Counter(map(len, rows or [[]]))
        header = [""] * max(
            max(lengths, key=lengths.__getitem__), usual_width(rows or [[]]), *map(len, rows[:1]), 1
        )
    sample = Sample([" ".join(name.split()) for name in header], rows)

    chooser = ColumnChooser(sample, table.is_planar, options)
    roles, parts = chooser.choose(given, table.roles)
    labels = {role: chooser.label(role) for role in roles}
    shown = ",".join(f"{role}={labels[role]}" for role in ROLES if role in roles)
    kind = "events" if "type" in roles else "a trace" if "time" in roles else "positions"
    observer.note(
        f"{kind}, from the columns {shown}"
        + (f", with the time of day in {labels['clock']}" if "clock" in roles else "")
        + (
            ""
            if "device" in roles
            else "; one device"
            if "time" in roles
            else "; devices are numbered from 1"
        )
    )
    for note in chooser.notes:
        observer.note(note)
    if "type" in roles:
        for number, name in enumerate(sample.header):
            if name.lower() in SETTINGS and number not in roles.values():
                roles[name.lower()], labels[name.lower()] = number, name
    layout = TableLayout(
        sample, roles, parts, labels, tuple(axis for axis in AXES if axis in roles)
    )
    return layout, chain([Rows(lines, cells, bad)], table.rows)


def _first_rows(blocks: Iterator[Rows]) -> Rows:
    first = Rows([], [], [])
    for block in blocks:
        first = Rows(
            [*first.lines, *block.lines], [*first.cells, *block.cells], [*first.bad, *block.bad]
        )
        if len(first.cells) >= SAMPLE_ROWS or len(first.bad) > 25 * SAMPLE_ROWS:
            break
    return first
