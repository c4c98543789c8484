"""Applies the network's flags to a stream of events.

A file with a ``configure`` of its own is passed on as it is, mistakes too, so that a replay refuses
what the service would. Only the tuning flags change it. In a file without one, each network gets
one before its first event; to place the source, a bounded number of events is read ahead.
"""

from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, islice

import msgspec
import numpy as np

from stream.files.abilities import takes
from stream.files.items import BadRow, Block, FileEvent, Observer
from stream.files.options import LAYOUT, TUNING, ReadOptions, flag
from stream.files.source import Configurer, Survey, check_flags, check_sources
from stream.network.declarations import ALGORITHM_SETTINGS
from stream.network.errors import InvalidEvent
from stream.network.events import Configure, Leave, Report
from stream.network.fields import MAX_COORDINATE, identifier
from stream.protocol.events import decode_event, type_of

LOOK_AHEAD = 100_000


def configured(
    blocks: Iterator[Block], options: ReadOptions, observer: Observer, add_missing: bool
) -> Iterator[Block]:
    """With ``add_missing`` false, networks are taken to be configured already."""
    held: list[Block] = []
    sources = options.each("source")
    if add_missing and options.source_at is None:
        held, add_missing = _read_ahead(blocks, sources)
    blocks = _retuned(chain(held, blocks), options, observer)
    if not add_missing:
        yield from blocks
        return

    ahead = _events(chain.from_iterable(held))
    surveys = _surveys(ahead if sources else islice(ahead, LOOK_AHEAD), sources)
    check_sources(sources, surveys.values())
    configurer = Configurer(options, observer)
    known: set[bytes | None] = {None}
    for block in blocks:
        items: list[FileEvent | BadRow] = []
        for item in block:
            if isinstance(item, FileEvent) and item.key not in known:
                if _is_configure(item):
                    known.add(item.key)
                elif survey := surveys.get(item.key) or _surveys([item], ()).get(item.key):
                    known.add(item.key)
                    items.append(configurer.configure(survey))
            items.append(item)
        yield items


def _read_ahead(blocks: Iterator[Block], sources: Sequence[str]) -> tuple[list[Block], bool]:
    """The blocks taken, and whether the file lacks a ``configure``."""
    held, count, missing = [], 0, set(sources)
    for block in blocks:
        held.append(block)
        events = list(_events(block))
        if any(map(_is_configure, events[: max(0, LOOK_AHEAD - count)])):
            return held, False
        count += len(events)
        for survey in _surveys(events, sources).values() if missing else ():
            missing -= survey.named.keys()
        if not missing and count > LOOK_AHEAD:
            break
    return held, True


def _surveys(events: Iterable[FileEvent], sources: Sequence[str]) -> dict[bytes | None, Survey]:
    reports: dict[tuple[bytes, tuple[str, ...]], list[tuple[str, tuple[float, ...]]]] = {}
    changing: set[bytes] = set()
    count = 0
    for item in events:
        count += 1
        try:
            event = decode_event(item.value)
            if item.key is None or not isinstance(event, Report | Leave):
                continue
            device = identifier(event.device, "device")
        except InvalidEvent:
            continue
        if isinstance(event, Leave):
            changing.add(item.key)
        elif position := _position(event):
            report = device, tuple(position.values())
            reports.setdefault((item.key, tuple(position)), []).append(report)

    surveys: dict[bytes | None, Survey] = {}
    # Where a network's events disagree on their coordinates, the most usual kind is right.
    for (key, axes), rows in sorted(reports.items(), key=lambda each: len(each[1])):
        first = dict(reversed(rows))
        whole_file = 1 < count < LOOK_AHEAD
        fixed = whole_file and key not in changing and len(set(rows)) == len(first)
        surveys[key] = Survey(
            key.decode(),
            axes,
            np.array([position for _, position in rows]),
            first,
            {device: first[device] for device in sources if device in first},
            [device for device, _ in rows] if fixed else None,
        )
    return surveys


def _position(event: Report) -> dict[str, float]:
    """Empty unless it is one that a source could have."""
    for axes, most in (
        (("lat", "lon"), 90.0),
        (("x", "y"), MAX_COORDINATE),
        (("x",), MAX_COORDINATE),
    ):
        values = [getattr(event, axis) for axis in axes]
        if None not in values:
            usable = abs(values[0]) <= most and abs(values[-1]) <= max(most, 360.0)
            return dict(zip(axes, values, strict=True)) if usable else {}
    return {}


def _retuned(blocks: Iterator[Block], options: ReadOptions, observer: Observer) -> Iterator[Block]:
    tuning, layout = options.given(*TUNING), options.given(*LAYOUT)
    for block in blocks:
        if (tuning or layout) and any(map(_is_configure, _events(block))):
            if layout:
                flags = " and ".join(map(flag, layout))
                observer.note(f"a configure in the file overrides {flags} for its network")
                layout = {}
            block = [
                _retune(item, options) if isinstance(item, FileEvent) and tuning else item
                for item in block
            ]
        yield block


def _retune(item: FileEvent, options: ReadOptions) -> FileEvent:
    try:
        event = decode_event(item.value) if _is_configure(item) else None
    except InvalidEvent:
        return item
    if not isinstance(event, Configure):
        return item
    fields, tuning = event.fields(), options.given(*TUNING)
    other_algorithm = tuning.get("algorithm", fields["algorithm"]) != fields["algorithm"]
    if other_algorithm or tuning.keys() & {"epsilon", "max_changes"}:
        fields.update(epsilon=None, max_changes=None)
    if other_algorithm:
        fields |= {
            name: None for name in ALGORITHM_SETTINGS if not takes(tuning["algorithm"], name)
        }
    fields = options.adapted(fields | tuning)
    check_flags(fields)
    whole = {"type": "configure", "network": event.network, "id": event.id, **fields}
    value = msgspec.json.encode({name: at for name, at in whole.items() if at is not None})
    return FileEvent(item.line, item.key, value, item.time)


def _events(block: Iterable[object]) -> Iterator[FileEvent]:
    return (item for item in block if isinstance(item, FileEvent))


def _is_configure(event: FileEvent) -> bool:
    return b'"configure"' in event.value and type_of(event.value) == "configure"
