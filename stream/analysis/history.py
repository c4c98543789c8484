"""What happens in each network of a file, kept so that it can be played more than once."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

from stream.analysis.offline import process
from stream.processor.processor import Processor
from stream.protocol.events import TYPE_NAMES, Configure, Event, Leave, Placed, Resync, decode_event
from stream.terminal.input_file import InputFile


class Step(NamedTuple):
    kind: str
    device: str
    detail: Any
    """A position, or the fields of a ``configure``."""
    time: float | None


@dataclass
class History:
    network: str
    space: str
    steps: list[Step] = field(default_factory=list)
    """The first is a ``configure``. Resyncs are left out: they are the same for all algorithms."""
    geographic: bool = False

    def add(self, event: Event, time: float | None) -> None:
        device = str(event.device) if isinstance(event, Placed | Leave) else ""
        detail: Any = None
        if isinstance(event, Configure):
            detail, self.geographic = event.fields(), event.source.lat is not None
        elif isinstance(event, Placed) and self.geographic:
            detail = event.lat, event.lon
        elif isinstance(event, Placed):
            detail = (event.x, event.y) if self.space == "plane" else event.x
        self.steps.append(Step(TYPE_NAMES[type(event)], device, detail, time))

    def configures(self) -> list[dict[str, Any]]:
        return [step.detail for step in self.steps if step.kind == "configure"]


def read_histories(file: InputFile) -> list[History]:
    """Of the events that the service would accept. The others are reported."""
    processor = Processor()
    histories: list[History] = []
    current: dict[bytes | None, History] = {}
    for events in file.events():
        first = processor.next_offset
        batches = process(processor, events, file)
        refused = {letter.offset - first for batch in batches for letter in batch.dead_letters}
        for index, item in enumerate(events):
            if index in refused:
                continue
            event = decode_event(item.value)
            if isinstance(event, Configure):
                space = event.space or "line"
                # After a drop, the same id may be a network in another space.
                if item.key not in current or current[item.key].space != space:
                    current[item.key] = History(str(event.network), space)
                    histories.append(current[item.key])
            if not isinstance(event, Resync):
                current[item.key].add(event, item.time)
    return histories
