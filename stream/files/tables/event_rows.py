"""A table with a column of event types: each row is that event."""

import math
from collections.abc import Iterator
from itertools import compress

import msgspec
import numpy as np

from stream.files.items import BLOCK_ROWS, Block, FileEvent, Observer
from stream.files.spool import Spool
from stream.files.tables.device_fields import report_maker
from stream.files.tables.layout import SETTINGS, TableLayout
from stream.files.tables.midnight import past_midnight
from stream.files.tables.numbers import readings
from stream.files.tables.overview import Overview
from stream.files.tables.reports import Reports


def row_events(
    reports: Iterator[Reports], layout: TableLayout, observer: Observer
) -> Iterator[Block]:
    """In the file's order, or in time order if there is a time column."""
    overview, devices = Overview(layout), set[tuple[str, str]]()
    span: tuple[float, float] | None = None
    for block in _in_order(reports, layout, observer) if "time" in layout.roles else reports:
        yield [*block.bad, *_events(block, layout)]
        is_report = [kind in ("join", "move") for kind in block.texts["type"]]
        overview.add(block.positions[is_report])
        ids = zip(block.texts["network"], block.texts["device"], strict=True)
        devices.update(compress(ids, is_report))
        if block.times is not None and len(block.times):
            span = span[0] if span else float(block.times[0]), float(block.times[-1])
    if devices:
        observer.note(overview.of_reports(len(devices), span, None))


def _in_order(
    reports: Iterator[Reports], layout: TableLayout, observer: Observer
) -> Iterator[Reports]:
    with Spool[Reports]() as spool:
        in_order, latest = True, -math.inf
        for block in reports:
            yield block.take([])
            spool.append(block._replace(bad=[]))
            for time in block.times.tolist() if block.times is not None else ():
                in_order, latest = in_order and time >= latest, time
        if in_order:
            yield from spool
            return
        whole = Reports.joined(list(spool))
    times = np.asarray(whole.times)
    if layout.has_only_clocks:
        times = past_midnight(np.zeros(len(times), np.int64), times, observer)
    whole, order = whole._replace(times=times), np.argsort(times, kind="stable").tolist()
    for start in range(0, len(order), BLOCK_ROWS):
        yield whole.take(order[start : start + BLOCK_ROWS])


def _events(block: Reports, layout: TableLayout) -> list[FileEvent]:
    texts, axes, events = block.texts, layout.axes, []
    make = report_maker((*axes, *layout.extras))
    times = [None] * len(block.lines) if block.times is None else block.times.tolist()
    for index, position in enumerate(block.positions.tolist()):
        kind, network, device = (texts[role][index] for role in ("type", "network", "device"))
        event: dict[str, object] = {"type": kind, "network": network}
        placed = {"device": device, **dict(zip(axes, position, strict=True))}
        if kind in ("join", "move"):
            report = make(kind, network, device, *position, *block.extras[index].tolist())
            event = msgspec.to_builtins(report)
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
