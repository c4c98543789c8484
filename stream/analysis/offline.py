"""Runs the service's processor on a file, with no broker."""

from collections.abc import Iterator, Sequence

from stream.files.items import FileEvent
from stream.processor.batch import Batch, Record
from stream.processor.processor import Processor
from stream.terminal.input_file import InputFile


def process(processor: Processor, events: Sequence[FileEvent], file: InputFile) -> Iterator[Batch]:
    """The batches that these events give. Their dead letters are reported as the file's."""
    first = processor.next_offset
    for batch in batches(processor, events):
        for letter in batch.dead_letters:
            file.refuse(events[letter.offset - first].line, f"{letter.reason}: {letter.message}")
        yield batch


def accepted(processor: Processor, events: Sequence[FileEvent], file: InputFile) -> list[FileEvent]:
    """Process the events, and give those that were not refused."""
    first, done = processor.next_offset, process(processor, events, file)
    refused = {letter.offset - first for batch in done for letter in batch.dead_letters}
    return [event for index, event in enumerate(events) if index not in refused]


def batches(processor: Processor, events: Sequence[FileEvent]) -> Iterator[Batch]:
    first = processor.next_offset
    records = (Record(offset, e.key, e.value) for offset, e in enumerate(events, first))
    while processor.next_offset < first + len(events):
        yield processor.process(records)
