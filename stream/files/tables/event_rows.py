"""A table with a column of event types: each row is that event."""

import math
from collections.abc import Iterator
from itertools import chain

import msgspec

from stream.files.items import BLOCK_ROWS, Block, FileEvent
from stream.files.spool import Spool
from stream.files.tables.layout import SETTINGS, TableLayout
from stream.files.tables.numbers import readings
from stream.files.tables.reports import Reports


def row_events(reports: Iterator[Reports], layout: TableLayout) -> Iterator[Block]:
    """In the file's order, or in time order if there is a time column."""
    if "time" not in layout.roles:
        for block in reports:
            yield [*block.bad, *_events(block, layout)]
        return
    in_order, latest = True, -math.inf
    with Spool[list[FileEvent]]() as spool:
        for block in reports:
            yield block.bad
            events = _events(block, layout)
            for time in map(_time, events):
                in_order, latest = in_order and time >= latest, time
            spool.append(events)
        if in_order:
            yield from spool
            return
        events = sorted(chain.from_iterable(spool), key=_time)
    for start in range(0, len(events), BLOCK_ROWS):
        yield events[start : start + BLOCK_ROWS]


def _time(event: FileEvent) -> float:
    return event.time or 0.0


def _events(block: Reports, layout: TableLayout) -> list[FileEvent]:
    texts, axes, events = block.texts, layout.axes, []
    times = [None] * len(block.lines) if block.times is None else block.times.tolist()
    for index, position in enumerate(block.positions.tolist()):
        kind, network, device = (texts[role][index] for role in ("type", "network", "device"))
        event: dict[str, object] = {"type": kind, "network": network}
        placed = {"device": device, **dict(zip(axes, position, strict=True))}
        if kind in ("join", "move"):
            event |= placed | dict(
                zip(layout.velocity, block.velocities[index].tolist(), strict=True)
            )
        elif kind == "configure":
            event |= {"space": "plane" if len(axes) == 2 else "line", "source": placed}
            for name in SETTINGS:
                if name in texts and (cell := texts[name][index].strip()):
                    event[name] = next((n for n in readings(cell) if n is not None), _text(cell))
        elif device and kind in ("leave", "resync"):
            event["device"] = device
        if times[index] is not None and kind in ("join", "move", "leave", "tick"):
            event["time"] = times[index]
        if "id" in texts and (own := texts["id"][index].strip()):
            event["id"] = _text(own)
        value = msgspec.json.encode(event)
        events.append(FileEvent(block.lines[index], network.encode(), value, times[index]))
    return events


def _text(cell: str) -> str:
    return cell.encode(errors="backslashreplace").decode()
