"""What happens in each network of a file, kept so that it can be played more than once."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from stream.analysis.offline import process
from stream.network.errors import InvalidEvent
from stream.network.events import Configure, Drop, Event, Leave, Report, Resync
from stream.network.fields import instant
from stream.processor.processor import Processor
from stream.protocol.events import decode_event
from stream.terminal.input_file import InputFile


class Step(NamedTuple):
    event: Event
    time: float | None
    """When it happened, if the file says so."""


class Census(NamedTuple):
    """What can be told from a network's events without playing them."""

    reports: int
    """Joins, moves and leaves."""
    most_devices: int
    is_trace: bool
    """Whether every position has a time, and some device moves."""
    interval: float | None
    """Nine in ten of the devices' next reports come within this many seconds."""


@dataclass
class Recording:
    network: str
    space: str
    steps: list[Step] = field(default_factory=list)
    """The first is a ``configure``. Resyncs are left out: they are the same for all algorithms."""

    def configures(self) -> list[dict[str, Any]]:
        return [event.fields() for event, _ in self.steps if isinstance(event, Configure)]

    @cached_property
    def census(self) -> Census:
        latest: dict[str, tuple[float | None, object]] = {}
        reports, most, all_timed, has_moves, gaps = 0, 0, True, False, []
        for event, time in self.steps:
            if isinstance(event, Report):
                position = event.x, event.y, event.lat, event.lon
                then, was = latest.get(str(event.device), (None, position))
                latest[str(event.device)] = time, position
                most = max(most, len(latest))
                all_timed &= time is not None
                has_moves |= was != position
                if time is not None and then is not None and time > then:
                    gaps.append(time - then)
            elif isinstance(event, Leave):
                latest.pop(str(event.device), None)
            elif isinstance(event, Drop):
                latest.clear()
            reports += isinstance(event, Report | Leave)
        interval = round(float(np.quantile(gaps, 0.9, method="lower")), 6) if gaps else None
        return Census(reports, most + 1, all_timed and has_moves and bool(gaps), interval)

    def times(self) -> list[float]:
        """One for each step of a trace. A step without a time has that of the step before."""
        time = next(step.time for step in self.steps if step.time is not None)
        return [time := time if step.time is None else step.time for step in self.steps]


def read_recordings(file: InputFile) -> list[Recording]:
    """Each holds the events that the service would accept. The others are reported."""
    processor = Processor()
    recordings: list[Recording] = []
    current: dict[bytes | None, Recording] = {}
    for events in file.events():
        first = processor.next_offset
        batches = process(processor, events, file)
        refused = {letter.offset - first for batch in batches for letter in batch.dead_letters}
        for index, item in enumerate(events):
            if index in refused:
                continue
            event = decode_event(item.value)
            if isinstance(event, Configure):
                space = event.fields()["space"] or "line"
                # After a drop, the same id may be a network in another space.
                if item.key not in current or current[item.key].space != space:
                    current[item.key] = Recording(str(event.network), space)
                    recordings.append(current[item.key])
            if item.key in current and not isinstance(event, Resync):
                current[item.key].steps.append(Step(event, _time_of(event, item.time)))
    return recordings


def _time_of(event: Event, time_in_table: float | None) -> float | None:
    if time_in_table is not None or (given := getattr(event, "time", None)) is None:
        return time_in_table
    try:
        return instant(given)
    except InvalidEvent:
        return None  # A network that is not timed accepts anything here.
