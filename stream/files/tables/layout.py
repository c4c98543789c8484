"""What a table's first rows say about the rest."""

from collections.abc import Callable, Iterator, Mapping
from typing import NamedTuple

from stream.files.items import Observer, Rows, Table
from stream.files.options import TUNING, ReadOptions
from stream.files.tables.answers import Doubt
from stream.files.tables.columns import ROLES, parse_columns
from stream.files.tables.gps import SIDES, Notation
from stream.files.tables.ids import FEW_REPEATS
from stream.files.tables.inquiry import Inquiry
from stream.files.tables.interpretation import Interpretation
from stream.files.tables.sample import Sample
from stream.files.tables.sampling import take_sample, with_later_reports
from stream.files.tables.time_forms import TimeForm
from stream.network.declarations import DEVICE_FIELDS, FILE_SETTINGS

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
    notation: Notation | None
    """None unless the positions are degrees."""
    metres: float | None
    """The length of the unit in which the network has its ranges, if that is known."""
    time_form: TimeForm
    in_words: Callable[[Doubt], str]
    """Gives a doubt with those of its answers that work on the sample."""

    @property
    def has_only_clocks(self) -> bool:
        """Whether the times are times of day, with no date."""
        return "clock" not in self.roles and self.sample.holds_clocks(
            self.roles["time"], self.time_form.unit
        )

    @property
    def device_fields(self) -> tuple[str, ...]:
        return tuple(name for name in DEVICE_FIELDS if name in self.roles)

    @property
    def extras(self) -> tuple[str, ...]:
        """The fields of a report besides its position and its time."""
        return (*self.velocity, *self.device_fields)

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
    inquiry = Inquiry(sample, table, given, options)
    if not sample.is_all and (ids := _ids_that_have_not_repeated(inquiry.first_choice())):
        sample, rows = with_later_reports(sample, rows, ids[0])
        inquiry = Inquiry(sample, table, given, options)
    reading = inquiry.settle()
    observer.note(_describe(reading))
    for note in reading.notes:
        observer.note(inquiry.in_words(note))
    for warning in reading.warnings:
        observer.warn(inquiry.in_words(warning))
    if reading.form.note:
        observer.note(f"the time {reading.form.note} (see --time-unit)")
    if options.radio is not None and reading.metres not in (None, 1.0):
        observer.warn(f"a radio's ranges are in metres, but {reading.label('x')} is not")

    roles, labels = dict(reading.roles), {role: reading.label(role) for role in reading.roles}
    if "type" in roles:
        for number, name in enumerate(sample.header):
            if name.lower() in SETTINGS and number not in roles.values():
                roles[name.lower()], labels[name.lower()] = number, name
    layout = TableLayout(
        sample,
        roles,
        reading.parts,
        labels,
        reading.axes,
        reading.notation,
        reading.metres,
        reading.form,
        inquiry.in_words,
    )
    return layout, rows


def _ids_that_have_not_repeated(reading: Interpretation | None) -> list[int]:
    """With many devices, the first rows of a trace look like a list of positions."""
    if reading is None or "type" in reading.roles or not reading.roles.keys() >= {"time", "device"}:
        return []
    is_once = reading.devices.max() + 1 >= (1 - FEW_REPEATS) * len(reading.devices)
    return [reading.roles["device"]] if is_once else []


def _describe(reading: Interpretation) -> str:
    roles = reading.roles
    shown = ",".join(f"{role}={reading.label(role)}" for role in ROLES if role in roles)
    kind = "events" if "type" in roles else "a trace" if "time" in roles else "positions"
    words = f"{kind}, from the columns {shown}"
    if "clock" in roles:
        words += f", with the time of day in {reading.label('clock')}"
    if sides := [reading.label(side) for side in SIDES.values() if side in roles]:
        words += f", with the hemisphere in {' and '.join(sides)}"
    if "device" not in roles:
        words += "; one device" if "time" in roles else "; devices are numbered from 1"
    return words
