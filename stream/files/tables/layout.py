"""What a table's first rows say about the rest."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

from stream.files.items import Observer, Rows, Table
from stream.files.options import TUNING, ReadOptions
from stream.files.tables.columns import AXES, ROLES, ColumnChooser, parse_columns
from stream.files.tables.sample import Sample
from stream.files.tables.sampling import take_sample
from stream.network.declarations import FILE_SETTINGS

SETTINGS = ("space", "circumference", *(name for name in TUNING if name not in FILE_SETTINGS))
"""Columns that a ``configure`` row takes its fields from."""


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
    sample, rows = take_sample(table, given.values(), observer)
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
    return layout, rows
