"""A trace: a device joins at its first row, moves at each later one, and leaves after its last.

Which row is a device's last is known only at the end, so rows wait in a spool. In time order they
are read back a block at a time, and memory grows with the devices alone. Any other order is sorted
in memory. Leaves come after all rows of their moment.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import islice
from typing import Any

import msgspec
import numpy as np
from numpy.typing import NDArray

from stream.files.abilities import needs_times, takes
from stream.files.items import BLOCK_ROWS, Block, FileEvent, Observer
from stream.files.options import ReadOptions
from stream.files.source import Configurer, Survey, check_sources
from stream.files.spool import Spool
from stream.files.tables.device_fields import report_maker
from stream.files.tables.layout import TableLayout
from stream.files.tables.midnight import past_midnight
from stream.files.tables.motion import motion_of
from stream.files.tables.overview import Overview
from stream.files.tables.reports import Reports
from stream.network.errors import quote

_LONGEST_HORIZON = 86_400
_SURVEYED_ROWS = 20_000


def trace_events(
    reports: Iterator[Reports],
    layout: TableLayout,
    options: ReadOptions,
    observer: Observer,
    configure: bool,
) -> Iterator[Block]:
    axes = layout.axes
    fields = (*axes, "time", *layout.extras)
    shape = np.dtype([("line", "i8"), ("device", "i8"), ("values", "f8", (len(fields),))])
    numbers: dict[tuple[str, str], int] = {}
    counts: Counter[int] = Counter()
    in_order, latest, end, overview = True, -math.inf, -math.inf, Overview(layout)
    with Spool[NDArray[Any]]() as spool:
        for lines, texts, positions, times, extras, bad, empty_step in reports:
            yield bad
            end = max(end, empty_step)
            if times is None or not lines:
                continue
            pairs = zip(texts["network"], texts["device"], strict=True)
            devices = [numbers.setdefault(pair, len(numbers)) for pair in pairs]
            counts.update(devices)
            rows = np.empty(len(lines), shape)
            rows["line"], rows["device"] = lines, devices
            rows["values"] = np.column_stack([positions, times, extras])
            spool.append(rows)
            overview.add(positions)
            in_order = in_order and bool((np.diff(times, prepend=latest) >= 0).all())
            latest = max(latest, float(times.max()))
        if not numbers:
            return
        blocks: Iterable[NDArray[Any]] = spool
        if not in_order:
            rows = _gathered(spool, np.empty(counts.total(), shape))
            times = rows["values"][:, len(axes)]
            if layout.has_only_clocks:
                times[:] = past_midnight(rows["device"], times, observer)
            blocks, latest = _sorted(rows, times), float(times.max())
        first = np.concatenate(list(islice(blocks, 25)))
        positions, times = first["values"][:, : len(axes)], first["values"][:, len(axes)]
        observer.interval = _interval(first["device"], times)
        some = first["device"] % -(-len(first) // _SURVEYED_ROWS) == 0
        motion = motion_of(first["device"][some], times[some], positions[some], "lat" in axes)
        observer.note(overview.of_reports(len(numbers), (float(times[0]), latest), motion))
        del first, positions, times
        options = _for_tracks(options, observer)
        trace = _Trace(list(numbers), counts, axes, options.each("source"), observer)
        if configure:
            check_sources(options.each("source"), surveys := trace.surveys(blocks))
            yield list(map(Configurer(options, observer).configure, surveys))
            del surveys
        yield from trace.events(blocks, fields, max(latest, end))
        if trace.has_moved_a_source and options.links is not None:
            observer.warn(
                "the links of a source that moves were measured where it really was. "
                "Choose one that stands still, or add one with --source-at"
            )


def _for_tracks(options: ReadOptions, observer: Observer) -> ReadOptions:
    """An algorithm that can follow tracks is given the times, and how long a report must last."""
    if not (takes(options.algorithm, "tracks") and observer.interval) or options.timed is False:
        return options
    if options.horizon is None:
        options = replace(options, horizon=min(observer.interval, _LONGEST_HORIZON))
        observer.note(f"the horizon is its reporting interval, {options.horizon:g} s")
    return options if needs_times(options.algorithm) else replace(options, timed=True)


def _interval(devices: NDArray[np.int64], times: NDArray[np.float64]) -> float | None:
    """Within so many seconds come nine in ten of a device's next reports."""
    order = np.argsort(devices, kind="stable")
    gaps = np.diff(times[order])[np.diff(devices[order]) == 0]
    gaps = gaps[gaps > 0]
    return round(float(np.quantile(gaps, 0.9, method="lower")), 6) if len(gaps) else None


def _gathered(blocks: Iterable[NDArray[Any]], rows: NDArray[Any]) -> NDArray[Any]:
    filled = 0
    for block in blocks:
        rows[filled : filled + len(block)] = block
        filled += len(block)
    return rows


def _sorted(rows: NDArray[Any], times: NDArray[np.float64]) -> list[NDArray[Any]]:
    """Sorts a column at a time, so that the rows are in memory only once."""
    order = np.argsort(times, kind="stable")
    for column in (rows["line"], rows["device"], *rows["values"].T):
        column[:] = column[order]
    return [rows[start : start + BLOCK_ROWS] for start in range(0, len(rows), BLOCK_ROWS)]


class _Trace:
    """Devices are numbered: ``names`` has the network and the id of each, ``counts`` its rows."""

    def __init__(
        self,
        names: list[tuple[str, str]],
        counts: Counter[int],
        axes: tuple[str, ...],
        sources: Sequence[str],
        observer: Observer,
    ) -> None:
        self._names = names
        self._counts = counts
        self._axes = axes
        self._sources = sources
        self._observer = observer
        self.has_moved_a_source = False

    def surveys(self, blocks: Iterable[NDArray[Any]]) -> list[Survey]:
        stride, done = -(-self._counts.total() // _SURVEYED_ROWS), 0
        firsts: dict[int, list[float]] = {}
        samples = defaultdict(list)
        for rows in blocks:
            devices, positions = rows["device"], rows["values"][:, : len(self._axes)]
            for row in np.unique(devices, return_index=True)[1]:
                firsts.setdefault(int(devices[row]), positions[row].tolist())
            for row in range(-done % stride, len(rows), stride):
                samples[self._names[devices[row]][0]].append(positions[row].tolist())
            done += len(rows)

        networks: dict[str, dict[str, list[float]]] = defaultdict(dict)
        for number, (network, device) in enumerate(self._names):
            networks[network][device] = firsts[number]
        return [
            Survey(
                network,
                self._axes,
                np.array(samples[network] or [*first.values()]),
                first,
                {device: first[device] for device in self._sources if device in first},
            )
            for network, first in sorted(networks.items())
        ]

    def events(
        self, blocks: Iterable[NDArray[Any]], fields: Sequence[str], end: float
    ) -> Iterator[Block]:
        names, counts, named = self._names, self._counts, frozenset(self._sources)
        keys = {network: network.encode() for network, _ in names}
        encode, placed, size = msgspec.json.encode, report_maker(fields), len(self._axes)
        seen, last = [0] * len(names), [counts[number] for number in range(len(names))]
        sources: dict[int, tuple[float, ...]] = {}
        leaves: list[FileEvent] = []
        now, done, total, unused = None, 0, counts.total(), 0
        for rows in blocks:
            events: list[FileEvent] = []
            # Tuples from zip are made one at a time, which is quicker than a list for each row.
            reports = zip(*rows["values"].T.tolist(), strict=True)
            columns = rows["line"].tolist(), rows["device"].tolist(), reports
            for line, number, values in zip(*columns, strict=True):
                if (time := values[size]) != now:
                    events += leaves
                    leaves, now = [], time
                network, device = names[number]
                seen[number] = count = seen[number] + 1
                if device in named and sources.setdefault(number, at := values[:size]) != at:
                    unused += 1
                    continue
                kind, key = "join" if count == 1 else "move", keys[network]
                value = encode(placed(kind, network, device, *values))
                events.append(FileEvent(line, key, value, time, True))
                if count == last[number] and time < end and device not in named:
                    leave = {"type": "leave", "network": network, "device": device, "time": time}
                    leaves.append(FileEvent(line, key, encode(leave), time, True))
            yield events
            done += len(rows)
            self._observer.progress("Events", done, total)
        yield leaves
        if unused:
            self.has_moved_a_source = True
            self._observer.note(
                f"a source cannot move, so it stays where it first was; rows that put "
                f"{' or '.join(map(quote, self._sources))} elsewhere, left out: {unused:,}"
            )
