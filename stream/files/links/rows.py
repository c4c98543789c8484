"""The rows of a table of links as checked values. The table is held whole, in arrays."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from stream.files.content import Content
from stream.files.formats.catalogue import read_content
from stream.files.items import BadRow, Observer, Rows, Table, UnreadableFile
from stream.files.links.columns import FIGURES, FLAG, ROLES, choose_link_columns, parse_link_columns
from stream.files.options import ReadOptions
from stream.files.tables.answers import as_flag
from stream.files.tables.cells import identifiers, of_full_width, without_totals
from stream.files.tables.measures import is_in_percent, measures
from stream.files.tables.midnight import past_midnight
from stream.files.tables.numbers import NumberReader
from stream.files.tables.sample import Sample
from stream.files.tables.sampling import take_sample
from stream.files.tables.time_forms import TimeForm, have_lost_digits
from stream.files.tables.times import TimeReader

_NAMED = ("network", "from", "to", "channel")
ROW = np.dtype([*((role, "i4") for role in _NAMED), *((role, "f8") for role in (*FIGURES, "time"))])
"""A name is an index into the table's ``names``. A figure that was not measured is NaN."""
_LIMITS = {"tx_dbm": (-100.0, 100.0), "rssi_dbm": (-200.0, 30.0), "delivery": (0.0, 1.25)}
"""Counters that are read at different moments give a delivery a little above 1 now and then."""


class LinkRows(NamedTuple):
    rows: NDArray[Any]
    names: list[str]
    """The first is empty, and stands for a column that the table lacks."""
    roles: Sequence[str]
    bad: list[BadRow]


def read_link_rows(path: str, options: ReadOptions, observer: Observer) -> LinkRows:
    # The other flags describe the file of the devices, which may have been saved in another way.
    decimal, options = options.decimal, replace(options, sheet=None, decimal=None)
    content = Content.open(path, options, observer, for_links=True)
    if options.delimiter is not None and options.delimiter not in content.head:
        content = replace(content, options=replace(options, delimiter=None))
    table = read_content(content)
    if not isinstance(table, Table):
        raise UnreadableFile("it holds events, and --links takes a table")
    given = parse_link_columns(options.link_columns)
    sample, blocks = take_sample(table, given.values(), observer)
    roles = choose_link_columns(sample, given)
    shown = ",".join(f"{role}={sample.label(roles[role])}" for role in ROLES if role in roles)
    observer.note(f"links, from the columns {shown}")
    _check_signal(sample, roles, given)
    return _LinkReader(sample, roles, table.delimiter, decimal, options, observer).read(blocks)


def _check_signal(sample: Sample, roles: dict[str, int], given: dict[str, str]) -> None:
    if "rssi_dbm" not in roles:
        return
    values = measures(sample.filled[roles["rssi_dbm"]])[0]
    if (values > 0).sum() > (values < 0).sum():
        way_out = f", or give {as_flag(given | {'rssi_dbm': ''}, FLAG)}" * ("delivery" in roles)
        raise UnreadableFile(
            f"column {sample.label(roles['rssi_dbm'])} is usually {np.nanmedian(values):g}, but a "
            f"received signal is below 0 dBm. Convert it to dBm{way_out}"
        )


def _time_form(
    sample: Sample, roles: dict[str, int], unit: str | None, observer: Observer
) -> TimeForm:
    """``--time-unit`` is for the devices, and for links whose times do not show their own unit."""
    if "time" not in roles:
        return TimeForm()
    column = roles.get("clock", roles["time"])
    form = sample.time_form(column, None)
    form = form if form.is_sure else sample.time_form(column, unit)
    if form.note:
        observer.note(f"the time {form.note}")
    if have_lost_digits(sample.filled[column]):
        observer.warn(f"the times have lost their digits, as in {sample.filled[column][0]}")
    return form


class _LinkReader:
    def __init__(
        self,
        sample: Sample,
        roles: dict[str, int],
        delimiter: str | None,
        decimal: str | None,
        options: ReadOptions,
        observer: Observer,
    ) -> None:
        self._sample, self._roles, self._delimiter = sample, roles, delimiter
        self._observer = observer
        self._numbers = NumberReader(None, delimiter, observer)
        self._decimal = decimal
        label = sample.label(roles["time"]) if "time" in roles else ""
        self._form = _time_form(sample, roles, options.time_unit, observer)
        self._times = TimeReader(label, options.dates, self._numbers, self._form)
        self._in_percent = "delivery" in roles and is_in_percent(sample, roles["delivery"])
        self._names = {"": 0}
        self._bad: list[BadRow] = []
        self._counts: Counter[str] = Counter()

    def read(self, blocks: Iterator[Rows]) -> LinkRows:
        parsed, waiting = [], []
        for block in without_totals(blocks, self._observer):
            lines, columns = self._pick(block)
            waiting.append((lines, columns))
            if "time" in columns:
                self._times.learn(lines, columns["time"])
                if self._times.numeric:
                    figures = [columns[role] for role in FIGURES if role in columns]
                    self._numbers.learn(lines, {"time": columns["time"]}, figures)
                    self._numbers.settle(self._decimal)
            if not self._times.undecided():
                parsed += [self._parse(*each) for each in waiting]
                waiting.clear()
        if doubt := self._times.doubt():
            raise UnreadableFile(doubt[1], doubt[0])
        parsed += [self._parse(*each) for each in waiting]
        if self._in_percent:
            self._observer.note(f"{self._sample.label(self._roles['delivery'])} is read as percent")
        for what, count in (+self._counts).items():
            self._observer.note(f"{what}: {count:,}")
        # With the names in order, the order of the rows makes no difference.
        rows, names = np.concatenate(parsed), sorted(self._names)
        if assumption := self._times.assumption():
            self._observer.note(assumption)
        if (
            len(rows)
            and "time" in self._roles
            and self._sample.holds_clocks(self._roles["time"], self._form.unit)
        ):
            rows["time"] = past_midnight(rows["to"].astype(np.int64), rows["time"], self._observer)
        places = np.argsort([self._names[name] for name in names])
        for role in _NAMED:
            rows[role] = places[rows[role]]
        return LinkRows(rows, names, [*self._roles], sorted(self._bad, key=lambda bad: bad.line))

    def _pick(self, block: Rows) -> tuple[Sequence[int], dict[str, list[str]]]:
        last = max(self._roles.values())
        lines, cells, bad = of_full_width(block, self._sample, last, self._delimiter)
        self._bad += bad
        columns = {role: [row[number] for row in cells] for role, number in self._roles.items()}
        if "time" in columns:
            columns["time"] = [*self._times.texts(columns["time"], columns.pop("clock", None))]
        return lines, columns

    def _parse(self, lines: Sequence[int], columns: dict[str, list[str]]) -> NDArray[Any]:
        rows: NDArray[Any] = np.zeros(len(lines), ROW)
        faults: dict[str, dict[int, str]] = {}
        for role in (role for role in _NAMED if role in columns):
            names, faults[role] = identifiers(
                columns[role], "device" if role != "network" else role
            )
            rows[role] = [self._names.setdefault(name, len(self._names)) for name in names]
        faults.pop("channel", None)
        for role in FIGURES:
            rows[role] = np.nan
            if role in columns:
                in_percent = role == "delivery" and self._in_percent
                rows[role], faults[role] = measures(columns[role], in_percent)
        if "time" in columns:
            rows["time"], faults["time"] = self._times.column(columns["time"])
        # Where nothing arrived there was no signal to measure, whatever stands in its place.
        rows["rssi_dbm"][rows["delivery"] == 0] = np.nan
        self._check_figures(rows, columns, faults)

        keep = (rows["from"] != rows["to"]) | (rows["from"] == 0)
        self._counts["rows from a device to itself, left out"] += len(keep) - int(keep.sum())
        sender = self._sample.header[self._roles["from"]]
        for role, found in faults.items():
            for index, message in found.items():
                if keep[index] and columns["from"][index].strip() == sender != "":
                    self._counts["skipped as repeats of the header"] += 1
                elif keep[index]:
                    label = self._sample.label(self._roles[role])
                    self._bad.append(BadRow(lines[index], message, label))
                keep[index] = False
        kept: NDArray[Any] = rows[keep]
        self._counts["deliveries a little above 1, taken as 1"] += int((kept["delivery"] > 1).sum())
        kept["delivery"] = np.minimum(kept["delivery"], 1)
        return kept

    def _check_figures(
        self, rows: NDArray[Any], columns: dict[str, list[str]], faults: dict[str, dict[int, str]]
    ) -> None:
        for role, (least, most) in _LIMITS.items():
            within = f"{least:g}..{most:g} dBm"
            if role == "delivery":
                within = "0..100%" if self._in_percent else "0..1, in which the other rows give it"
            for index in np.flatnonzero((rows[role] < least) | (rows[role] > most)).tolist():
                faults[role][index] = f"{role} {columns[role][index].strip()} is outside {within}"
        unmeasured = np.isnan(rows["rssi_dbm"]) & np.isnan(rows["delivery"])
        roles = [role for role in ("rssi_dbm", "delivery") if role in columns]
        for index in np.flatnonzero(unmeasured).tolist():
            if not any(index in faults[role] for role in roles):
                faults[roles[0]][index] = "it is empty; a link needs its signal or its delivery"
