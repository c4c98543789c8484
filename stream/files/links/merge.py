"""Puts ``links`` events among the events of the devices. A list needs its device to be present.

A list without a time follows its device's join, or all joins of a table of positions. One with a
time follows the reports of its moment, and comes before the leaves.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from itertools import chain
from typing import Any

import msgspec

from stream.files.abilities import flags_that_take, takes
from stream.files.items import BLOCK_ROWS, BadRow, Block, FileEvent, Observer, UnreadableFile
from stream.files.links.lists import Entry, HeardList, HeardLists
from stream.files.links.rows import read_link_rows
from stream.files.options import ReadOptions
from stream.files.tables.times import written
from stream.network.errors import InvalidEvent, quote
from stream.network.fields import instant
from stream.network.heard import MAX_LINKS
from stream.protocol.limits import MAX_EVENT_BYTES

_LIST_BYTES = MAX_EVENT_BYTES - 4096
"""The rest is left for the event's own fields."""


class _DeviceEvent(msgspec.Struct):
    type: str
    device: str | int | None = None
    time: Any = None
    source: Any = None
    radio: Any = None
    algorithm: Any = None


_decode = msgspec.json.Decoder(_DeviceEvent).decode


def with_links(
    blocks: Iterator[Block], path: str, options: ReadOptions, observer: Observer
) -> Iterator[Block]:
    """``path`` is the table of links."""
    first = next(blocks, [])  # What the reader says of the devices comes first.
    of_links = observer.beside(path)
    try:
        table = read_link_rows(path, options, of_links)
    except UnreadableFile as error:
        error.place = of_links.place(path, error.line)
        raise
    yield [bad._replace(place=of_links.place(path, bad.line)) for bad in table.bad]
    if not len(table.rows):
        raise _refusal("it has no usable link", path)
    lists = HeardLists(table, options, of_links)
    if lists.complete and observer.are_positions:
        observer.well_linked = lists.largest_piece()
    merger = _Merger(lists, path, of_links)
    del table
    blocks = chain([first], blocks)
    yield from merger.after(blocks) if observer.are_positions else merger.among(blocks)


class _Merger:
    def __init__(self, lists: HeardLists, path: str, observer: Observer) -> None:
        self._lists, self._path, self._observer = lists, path, observer
        self._present: defaultdict[str, dict[bytes, None]] = defaultdict(dict)
        """For each device so far, the networks that it is in now."""
        self._sources: set[str] = set()
        self._served: set[str] = set()
        self._first, self._last = math.inf, -math.inf
        self._counts: Counter[str] = Counter()
        self._warned = False

    def after(self, blocks: Iterable[Block]) -> Iterator[Block]:
        """For a table of positions, whose devices are all known, and stand still."""
        blocks = list(blocks)
        for item in chain.from_iterable(blocks):
            if isinstance(item, FileEvent) and item.key and (event := _read(item)):
                self._follow(item.key, event)
        # A device that the links name may be missing because its row was refused.
        yield [item for item in chain.from_iterable(blocks) if isinstance(item, BadRow)]
        self._check_ids()
        for block in blocks:
            yield [item for item in block if not isinstance(item, BadRow)]
        events: list[FileEvent] = []
        latest: defaultdict[tuple[object, ...], Entry] = defaultdict(dict)
        for each in self._lists:
            heard = [entry for entry in each.heard if entry["from"] in self._present]
            if not self._lists.complete:
                # One end may report a link's signal, and the other its delivery.
                for entry in heard:
                    known = latest[each.network, each.device, entry["from"], entry.get("tx_dbm")]
                    known |= entry
                    entry |= known
            events += self._events(each._replace(heard=heard), each.time)
            if len(events) >= BLOCK_ROWS:
                yield events
                events = []
        yield events
        self._sum_up()

    def among(self, blocks: Iterable[Block]) -> Iterator[Block]:
        timed = iter(self._lists if self._lists.has_times else ())
        due = next(timed, None)
        on_joining = defaultdict(list)
        for each in () if self._lists.has_times else self._lists:
            on_joining[each.device].append(each)
        for block in blocks:
            items: list[FileEvent | BadRow] = []
            for item in block:
                if isinstance(item, BadRow) or not item.key or not (event := _read(item)):
                    items.append(item)
                    continue
                if (time := _time_of(item, event)) is not None:
                    self._first, self._last = min(self._first, time), max(self._last, time)
                    until = math.nextafter(time, math.inf) if event.type == "leave" else time
                    while due is not None and (due.time or 0) < until:
                        items += self._events(due, due.time)
                        due = next(timed, None)
                items.append(item)
                for device in self._follow(item.key, event):
                    for each in on_joining.get(device, ()):
                        items += self._events(each, time, item.key)
            yield items
        self._check_ids()
        self._check_times()
        for each in chain([due] if due else [], timed):
            yield self._events(each, each.time)
        self._sum_up()

    def _follow(self, network: bytes, event: _DeviceEvent) -> list[str]:
        """Keep track of who is present. Gives the devices that this event adds."""
        added = [str(event.device)] if event.type == "join" else []
        if event.type == "configure":
            sources = event.source if isinstance(event.source, list) else [event.source]
            added = [str(each.get("device")) for each in sources if isinstance(each, dict)]
            self._sources.update(added)
            self._check_settings(event)
        elif event.type in ("leave", "drop"):
            for device in self._present if event.type == "drop" else [str(event.device)]:
                self._present[device].pop(network, None)
        added = [device for device in added if network not in self._present[device]]
        for device in added:
            self._present[device][network] = None
        return added

    def _check_settings(self, configure: _DeviceEvent) -> None:
        if self._warned or (configure.radio is not None and takes(configure.algorithm, "links")):
            return
        self._warned = True
        if configure.radio is None:
            self._observer.warn("a network takes links only if it has a radio. Give --radio FILE")
        else:
            self._observer.note(
                f"only the forecast uses links. To plan by them, give {flags_that_take('links')}"
            )

    def _events(
        self, each: HeardList, time: float | None, only: bytes | None = None
    ) -> list[FileEvent]:
        present = self._present.get(each.device, ())
        networks = [n for n in present if only in (None, n) and each.network in ("", n.decode())]
        if not networks:
            self._counts["rows whose receiver is not present then, left out"] += (
                len(each.heard) * self._lists.has_times
            )
            return []
        self._served.add(each.device)
        parts = _parts(each.heard)
        if self._lists.complete and parts[1:]:
            self._counts["lists too long for an event, cut to their strongest links"] += 1
            del parts[1:]
        events = []
        for network in networks:
            for part in parts if each.heard or self._lists.complete else ():
                event: Entry = {"type": "links", "network": network.decode(), "device": each.device}
                event |= {} if time is None else {"time": time}
                event |= {"heard": part} | ({} if self._lists.complete else {"complete": False})
                events.append(FileEvent(0, network, msgspec.json.encode(event), time, True))
        return events

    def _check_ids(self) -> None:
        named = self._lists.devices()
        unknown = [device for device in named if device not in self._present]
        if not unknown or not self._present:
            return
        if len(unknown) == len(named):
            devices = [device for device in self._present if device not in self._sources]
            raise _refusal(
                f"none of its ids, such as {_some(unknown)}, is a device's. Those are like "
                f"{_some(devices or [*self._sources])}. --columns device=COLUMN and "
                "--link-columns from=COLUMN,to=COLUMN choose the columns of ids",
                self._path,
            )
        self._observer.warn(
            f"ids that are no device's, whose links are not used: {len(unknown):,} of "
            f"{len(named):,}, such as {_some(unknown)}"
        )

    def _check_times(self) -> None:
        first, last = self._lists.span()
        is_trace = self._lists.has_times and self._first < self._last
        if is_trace and (first > self._last or last < self._first):
            raise _refusal(
                f"its times, {written(first)} to {written(last)}, are outside those of the "
                f"devices, {written(self._first)} to {written(self._last)}. Give both one clock, "
                "or give --link-columns time= to average the links over time",
                self._path,
            )

    def _sum_up(self) -> None:
        for what, count in (+self._counts).items():
            self._observer.note(f"{what}: {count:,}")
        if not self._lists.complete:
            return
        if left := [d for d in self._present if d not in self._served and d not in self._sources]:
            self._observer.note(
                f"devices that receive in no row, and so hear by the model: {len(left):,}, "
                f"such as {_some(left)}"
            )
        senders = set(self._lists.devices())
        if self._sources and not self._sources & senders:
            self._observer.warn(
                f"no link names the source {_some(sorted(self._sources))}, so no listed device "
                "hears it. Choose a measured device with --source"
            )


def _read(item: FileEvent) -> _DeviceEvent | None:
    try:
        return _decode(item.value)
    except (ValueError, msgspec.DecodeError, RecursionError):
        return None


def _time_of(item: FileEvent, event: _DeviceEvent) -> float | None:
    try:
        return item.time if event.time is None else instant(event.time)
    except InvalidEvent:
        return None


def _parts(heard: list[Entry]) -> list[list[Entry]]:
    """As few lists as fit an event each. If that is several, the strongest links are first."""
    if len(heard) <= MAX_LINKS and len(msgspec.json.encode(heard)) <= _LIST_BYTES:
        return [heard]
    parts: list[list[Entry]] = [[]]
    size = 0
    for entry in sorted(heard, key=lambda e: (-e.get("delivery", 1), -e.get("rssi_dbm", -999))):
        length = len(msgspec.json.encode(entry)) + 1
        if size + length > _LIST_BYTES or len(parts[-1]) == MAX_LINKS:
            parts.append([])
            size = 0
        parts[-1].append(entry)
        size += length
    return parts


def _some(ids: list[str]) -> str:
    return ", ".join(map(quote, ids[:3]))


def _refusal(message: str, path: str) -> UnreadableFile:
    error = UnreadableFile(message)
    error.place = path
    return error
