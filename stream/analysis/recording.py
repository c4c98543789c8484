"""What happens in each network of a file, kept so that it can be played more than once."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

from stream.analysis.offline import process
from stream.network.events import Configure, Event, Resync
from stream.processor.processor import Processor
from stream.protocol.events import decode_event
from stream.terminal.input_file import InputFile


class Step(NamedTuple):
    event: Event
    time: float | None
    """When it happened, if the file is a trace."""


@dataclass
class Recording:
    network: str
    space: str
    steps: list[Step] = field(default_factory=list)
    """The first is a ``configure``. Resyncs are left out: they are the same for all algorithms."""

    def configures(self) -> list[dict[str, Any]]:
        return [event.fields() for event, _ in self.steps if isinstance(event, Configure)]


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
                current[item.key].steps.append(Step(event, item.time))
    return recordings
