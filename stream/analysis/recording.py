"""What happens in each network of a file, kept so that it can be played more than once."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import msgspec
import numpy as np

from stream.analysis.offline import accepted, batches
from stream.files.items import FileEvent
from stream.network.declarations import ALGORITHM_SETTINGS
from stream.network.errors import InvalidEvent
from stream.network.events import Configure, Drop, Event, Leave, Links, Report, Resync, Set
from stream.network.fields import instant
from stream.network.settings import check_settings
from stream.processor.processor import Processor
from stream.protocol.events import decode_event, type_of
from stream.terminal.input_file import InputFile

_PLACE = {"source", "space"}
LONG = 10_000
"""A file of more events is worth some shortcuts."""


class Step(NamedTuple):
    event: Event
    time: float | None
    """When it happened, if the file says so."""


class Census(NamedTuple):
    """What can be told from a network's events without playing them."""

    reports: int
    """Joins, moves, leaves and lists of links."""
    most_devices: int
    is_trace: bool
    """Whether every position has a time, and some device moves."""
    interval: float | None
    """Nine in ten of the devices' next reports come within this many seconds."""
    is_built_once: bool
    """Whether each device only joins and lists its links, so that the end alone is of interest."""


@dataclass
class Recording:
    network: str
    space: str
    steps: list[Step] = field(default_factory=list)
    """The first is a ``configure``. A ``set`` is kept as the ``configure`` that it amounts to.
    Resyncs are left out: they are the same for all algorithms."""

    def configures(self) -> list[dict[str, Any]]:
        return [event.fields() for event in self._configures]

    @cached_property
    def _configures(self) -> list[Configure]:
        return [event for event, _ in self.steps if isinstance(event, Configure)]

    @cached_property
    def census(self) -> Census:
        latest: dict[str, tuple[float | None, object]] = {}
        reports, most, all_timed, has_moves, gaps = 0, 0, True, False, []
        listed, has_losses = set(), False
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
                reports += 1
            elif isinstance(event, Leave):
                latest.pop(str(event.device), None)
                reports, has_losses = reports + 1, True
            elif isinstance(event, Links):
                reports, has_losses = reports + 1, has_losses or str(event.device) in listed
                listed.add(str(event.device))
            elif isinstance(event, Drop):
                latest.clear()
                has_losses = True
        interval = round(float(np.quantile(gaps, 0.9, method="lower")), 6) if gaps else None
        is_trace = all_timed and has_moves and bool(gaps)
        return Census(reports, most + 1, is_trace, interval, not (has_moves or has_losses))

    def times(self) -> list[float]:
        """One for each step of a trace. A step without a time has that of the step before."""
        time = next(step.time for step in self.steps if step.time is not None)
        return [time := time if step.time is None else step.time for step in self.steps]


def is_report(event: Event) -> bool:
    return isinstance(event, Report | Leave | Links)


def read_recordings(file: InputFile) -> list[Recording]:
    """Each holds the events that the service would accept. The others are reported."""
    recordings: list[Recording] = []
    current: dict[bytes | None, Recording] = {}
    settings: dict[bytes | None, Configure] = {}
    for item in _accepted(file):
        event = decode_event(item.value)
        if isinstance(event, Set) and item.key in settings:
            event = _after(settings[item.key], event)
        if isinstance(event, Configure):
            settings[item.key], space = event, event.fields()["space"] or "line"
            # After a drop, the same id may be a network in another space.
            if item.key not in current or current[item.key].space != space:
                current[item.key] = Recording(str(event.network), space)
                recordings.append(current[item.key])
        if item.key in current and not isinstance(event, Resync):
            current[item.key].steps.append(Step(event, _time_of(event, item.time)))
    return recordings


def _accepted(file: InputFile) -> list[FileEvent]:
    events = [event for block in file.events() for event in block]
    # Kinetic takes a move several times faster than the others, and refuses all that they do.
    tracked = _under_kinetic(events) if len(events) > LONG else None
    if tracked and not any(batch.dead_letters for batch in batches(Processor(), tracked)):
        return events
    return accepted(Processor(), events, file)


def _under_kinetic(events: list[FileEvent]) -> list[FileEvent] | None:
    """None unless the first event configures a network with no more than where it lies."""
    try:
        first = decode_event(events[0].value)
    except InvalidEvent:
        return None
    fields = first.fields() if isinstance(first, Configure) else {}
    if {name for name, value in fields.items() if value is not None} - {"timed"} != _PLACE:
        return None
    if any(b'"set"' in each.value and type_of(each.value) == "set" for each in events):
        return None
    value = msgspec.json.encode(msgspec.structs.replace(first, algorithm="kinetic"))
    return [msgspec.structs.replace(events[0], value=value), *events[1:]]


def _after(configure: Configure, change: Set) -> Configure:
    new = check_settings(**configure.fields()).changed(**change.fields())
    named = {name: getattr(change, name) for name in change.fields()}
    own = {name: getattr(new, name) for name in (*ALGORITHM_SETTINGS, "timed")}
    return msgspec.structs.replace(configure, **named | own)


def _time_of(event: Event, time_in_table: float | None) -> float | None:
    if time_in_table is not None or (given := getattr(event, "time", None)) is None:
        return time_in_table
    try:
        return instant(given)
    except InvalidEvent:
        return None  # A network that is not timed accepts anything here.
