"""Rows of cells as checked values, a column of a block at a time.

While no cell has shown the decimal mark or the order of a date, blocks wait in a spool.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from functools import cached_property
from operator import itemgetter
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stream.files.abilities import takes
from stream.files.items import BadRow, Observer, Rows, UnreadableFile
from stream.files.options import DEFAULT_NETWORK, ReadOptions
from stream.files.spool import Spool
from stream.files.tables.answers import Doubt, naming
from stream.files.tables.cells import identifiers, of_full_width, without_totals
from stream.files.tables.columns import ROLES
from stream.files.tables.device_fields import FieldReader
from stream.files.tables.gps import SIDES, without_hemisphere
from stream.files.tables.layout import SETTINGS, TableLayout
from stream.files.tables.names import EVENT_WORDS
from stream.files.tables.numbers import NumberReader, split_pair
from stream.files.tables.times import TimeReader
from stream.files.tables.units import degrees_per_unit, metres_a_second_per_unit
from stream.network.declarations import DEVICE_FIELDS
from stream.network.errors import quote
from stream.network.fields import MAX_COORDINATE

_LIMITS = {"lat": (-90.0, 90.0), "lon": (-180.0, 360.0)}
_PLACED = ("join", "move", "configure")


class Reports(NamedTuple):
    """The good rows of a block, as columns, and its bad rows."""

    lines: Sequence[int]
    texts: dict[str, Sequence[str]]
    """By role: ``network``, ``device``, and in a table of events ``type`` and what goes with it."""
    positions: NDArray[np.float64]
    times: NDArray[np.float64] | None
    extras: NDArray[np.float64]
    """A column for each of the layout's ``extras``."""
    bad: list[BadRow]
    end: float
    """The last moment of the block that has no rows, as in SUMO's empty steps."""

    def take(self, rows: list[int]) -> "Reports":
        """Only these of its good rows, in this order."""
        return self._replace(
            lines=[self.lines[n] for n in rows],
            texts={role: [cells[n] for n in rows] for role, cells in self.texts.items()},
            positions=self.positions[rows],
            times=None if self.times is None else self.times[rows],
            extras=self.extras[rows],
        )

    @staticmethod
    def joined(blocks: Sequence["Reports"]) -> "Reports":
        """The good rows of blocks that have times."""
        return blocks[0]._replace(
            lines=[line for block in blocks for line in block.lines],
            texts={r: [c for block in blocks for c in block.texts[r]] for r in blocks[0].texts},
            positions=np.concatenate([block.positions for block in blocks]),
            times=np.concatenate([np.asarray(block.times) for block in blocks]),
            extras=np.concatenate([block.extras for block in blocks]),
        )


class _Cells(NamedTuple):
    lines: Sequence[int]
    columns: dict[str, Sequence[str]]
    bad: list[BadRow]
    empty_steps: list[int]


def read_reports(
    blocks: Iterator[Rows],
    layout: TableLayout,
    delimiter: str | None,
    options: ReadOptions,
    observer: Observer,
) -> Iterator[Reports]:
    reader = _RowReader(layout, delimiter, options, observer)
    picked = map(reader.pick, without_totals(blocks, observer))
    for cells in picked:
        if reader.learn(cells):
            yield reader.parse(cells)
            continue
        with Spool[_Cells]() as waiting:
            waiting.append(cells)
            for later in picked:
                waiting.append(later)
                if reader.learn(later):
                    break
            reader.refuse_doubt()
            yield from map(reader.parse, waiting)
    reader.finish()


class _RowReader:
    def __init__(
        self, layout: TableLayout, delimiter: str | None, options: ReadOptions, observer: Observer
    ) -> None:
        self._layout = layout
        self._delimiter = delimiter
        self._network = options.network
        self._observer = observer
        self._numbers = NumberReader(options.decimal, delimiter, observer)
        self._times = TimeReader(
            layout.labels.get("time", ""), options.dates, self._numbers, layout.time_form
        )
        self._counts: Counter[str] = Counter()
        self._heeds_fields = takes(options.algorithm, "device fields")
        self._field_readers = {
            name: FieldReader(name, layout.sample, layout.roles[name])
            for name in layout.device_fields
        }
        for name, reader in self._field_readers.items():
            if reader.in_percent:
                observer.note(f"{layout.labels[name]} is read as percent")

    def pick(self, rows: Rows) -> _Cells:
        """The cells that have a role, from the rows that have the table's shape."""
        roles = self._layout.roles
        last = max(
            number for role, number in roles.items() if role in ROLES and role not in DEVICE_FIELDS
        )
        lines, cells, bad = of_full_width(
            rows, self._layout.sample, last, self._delimiter, may_end_early="type" in roles
        )
        columns: dict[str, Sequence[str]] = {
            role: list(map(itemgetter(number), cells)) for role, number in roles.items()
        }
        for axis, part in self._layout.parts.items():
            columns[axis] = [split_pair(cell)[part] for cell in columns[axis]]
        empty_steps = []
        if "time" in roles and "type" not in roles and "" in columns.get("device", ()):
            empty_steps = [n for n, row in enumerate(cells) if "".join(row) == columns["time"][n]]
        if "time" in columns:
            columns["time"] = self._times.texts(columns["time"], columns.pop("clock", None))
        if "device" not in columns:
            done, step = (0, 0) if "time" in roles else (self._counts["rows"], 1)
            columns["device"] = [str(done + n * step + 1) for n in range(len(lines))]
        self._counts["rows"] += len(lines)
        return _Cells(lines, columns, [*bad], empty_steps)

    def learn(self, cells: _Cells) -> bool:
        """Whether all cells so far can be read in only one way."""
        roles = [axis for axis in self._layout.axes if axis not in _LIMITS]
        if "time" in cells.columns:
            self._times.learn(cells.lines, cells.columns["time"])
            roles += ["time"] if self._times.numeric else []
        labels = self._layout.labels
        numbers = {labels[role]: cells.columns[role] for role in roles}
        # The coordinates in a pair have points in any table.
        angles = _LIMITS.keys() & {*self._layout.axes} - self._layout.parts.keys()
        self._numbers.learn(cells.lines, numbers, [cells.columns[axis] for axis in angles])
        return not (self._numbers.doubt() or self._times.undecided())

    def refuse_doubt(self) -> None:
        if doubt := self._numbers.doubt() or self._times.doubt():
            raise UnreadableFile(doubt[1], doubt[0])

    def parse(self, cells: _Cells) -> Reports:
        lines, columns, bad, empty_steps = cells
        faults: dict[str, dict[int, str]] = {}
        texts = {role: columns[role] for role in ("id", *SETTINGS) if role in columns}
        if "type" in columns:
            texts["type"], faults["type"] = _types(columns["type"])
        texts["network"] = [self._network or DEFAULT_NETWORK] * len(lines)
        for role in ("network", "device"):
            if role in columns:
                texts[role], faults[role] = identifiers(columns[role], role)
        times = None
        if "time" in columns:
            times, faults["time"] = self._times.column(columns["time"])
        positions = self._positions(columns, faults)
        extras = np.column_stack([self._velocities(columns), *self._device_fields(columns, faults)])
        if "type" in columns:
            self._drop_unneeded_faults(texts, faults)

        keep = np.ones(len(lines), bool)
        if self._network is not None and "network" in columns:
            keep = np.array([name in (self._network, "") for name in texts["network"]], bool)
            self._counts["elsewhere"] += len(lines) - int(keep.sum())
        if (notation := self._layout.notation) and (no_fix := notation.no_fix(positions)).any():
            if "type" in columns:
                no_fix &= np.isin(texts["type"], ("join", "move"))
            self._counts["no fix"] += int((no_fix & keep).sum())
            keep &= ~no_fix
        end = -np.inf
        if times is not None and empty_steps:
            keep[empty_steps], end = False, np.fmax.reduce(times[empty_steps], initial=end)
        for role, found in faults.items():
            for index, message in found.items():
                if keep[index] and self._repeats_header(columns, index):
                    self._counts["headers"] += 1
                elif keep[index]:
                    bad.append(BadRow(lines[index], message, self._layout.labels[role]))
                keep[index] = False
        bad.sort(key=itemgetter(0))
        reports = Reports(lines, texts, positions, times, extras, bad, end)
        return reports if keep.all() else reports.take(np.flatnonzero(keep).tolist())

    def finish(self) -> None:
        counts = self._counts
        if counts["headers"]:
            self._observer.note(f"skipped as repeats of the header: {counts['headers']:,}")
        if counts["no fix"]:
            self._observer.warn(
                f"rows at 0, 0, which means no GPS fix, left out: {counts['no fix']:,}"
            )
        if counts["ignored"]:
            names = " or ".join(self._field_readers)
            self._observer.warn(f"cells that are no valid {names}, left out: {counts['ignored']:,}")
        if assumption := self._times.assumption():
            self._observer.note(assumption)
        if counts["elsewhere"] and counts["elsewhere"] == counts["rows"]:
            raise UnreadableFile(f"--network {quote(self._network)} is none of the file's networks")
        if counts["elsewhere"]:
            self._observer.note(f"rows of other networks, left out: {counts['elsewhere']:,}")

    def _positions(
        self, columns: dict[str, Sequence[str]], faults: dict[str, dict[int, str]]
    ) -> NDArray[np.float64]:
        axes, values = self._layout.axes, []
        for axis in axes:
            column, faults[axis] = self._numbers.column(columns[axis], axis in _LIMITS)
            values.append(column)
        positions = np.column_stack(values)
        if self._layout.notation is not None:
            positions = self._layout.notation.degrees(positions, columns)
        for axis, column, as_written in zip(axes, positions.T, values, strict=True):
            least, most = _LIMITS.get(axis, (-MAX_COORDINATE, MAX_COORDINATE))
            for index in np.flatnonzero((column < least) | (column > most)).tolist():
                message = f"{axis} {as_written[index]:.10g} is outside {least:g}..{most:g}"
                if axis in _LIMITS and abs(column[index]) > 360:
                    message += self._as_lengths
                # For "no position", ships send 91.
                elif axis == "lat" and abs(column[index]) != 91 and abs(positions[index, 1]) <= 90:
                    message += self._swapped
                faults[axis][index] = message
            if SIDES.get(axis) in columns:
                faults[axis] |= without_hemisphere(
                    self._layout.sample, self._layout.roles, axis, column, columns[SIDES[axis]]
                )
        return positions + 0.0

    @cached_property
    def _as_lengths(self) -> str:
        answer = naming(x=self._layout.labels["lon"], y=self._layout.labels["lat"])
        return self._layout.in_words(Doubt("", [answer], ". If they are not degrees, give"))

    @cached_property
    def _swapped(self) -> str:
        answer = naming(lat=self._layout.labels["lon"], lon=self._layout.labels["lat"])
        return self._layout.in_words(Doubt("", [answer], ". Are the columns swapped? Try"))

    def _device_fields(
        self, columns: dict[str, Sequence[str]], faults: dict[str, dict[int, str]]
    ) -> Iterator[NDArray[np.float64]]:
        """Under an algorithm that ignores a field, a wrong value does not cost its row."""
        for name, reader in self._field_readers.items():
            values, wrong = reader.column(columns[name])
            faults[name] = wrong if self._heeds_fields else {}
            self._counts["ignored"] += len(wrong) - len(faults[name])
            yield values

    def _velocities(self, columns: dict[str, Sequence[str]]) -> NDArray[np.float64]:
        """NaN, which an event has as null, where a row has none."""
        fields = self._layout.velocity
        roles = ("speed", "heading") if "speed" in columns else fields
        values = np.array([self._numbers.column(columns[role])[0] for role in roles])
        for column, role in zip(values, roles, strict=True):
            heading = self._layout.sample.heading(self._layout.roles[role])
            column *= (degrees_per_unit if role == "heading" else metres_a_second_per_unit)(
                heading
            ) or 1
        if roles != fields:
            angle = np.radians(values[1])
            values = (values[0] * [np.sin(angle), np.cos(angle)]).round(3)[: len(fields)] + 0.0
        values = values.reshape(len(fields), len(columns["device"]))
        return np.where(np.isnan(values).any(axis=0), np.nan, values).T

    def _drop_unneeded_faults(
        self, texts: dict[str, Sequence[str]], faults: dict[str, dict[int, str]]
    ) -> None:
        """A leave needs no position, and a drop, a resync or a tick no device."""
        kinds = texts["type"]
        for axis in self._layout.axes:
            faults[axis] = {n: fault for n, fault in faults[axis].items() if kinds[n] in _PLACED}
        faults["device"] = {
            n: fault
            for n, fault in faults["device"].items()
            if kinds[n] not in ("drop", "resync", "tick") or texts["device"][n]
        }

    def _repeats_header(self, columns: dict[str, Sequence[str]], index: int) -> bool:
        axis = self._layout.axes[0]
        name = self._layout.sample.header[self._layout.roles[axis]]
        return "" != columns[axis][index].strip() == name


def _types(cells: Sequence[str]) -> tuple[list[str], dict[int, str]]:
    kinds = [EVENT_WORDS.get(cell.strip().lower(), "") for cell in cells]
    known = ", ".join(dict.fromkeys(EVENT_WORDS.values()))
    return kinds, {
        index: f"type must be one of {known}, not {quote(cells[index])}"
        for index, kind in enumerate(kinds)
        if not kind
    }
