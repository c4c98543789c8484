"""JSON Lines: one event a line, passed on as it was written."""

import codecs
from collections.abc import Iterator

from stream.files.items import BadRow, Event, Events
from stream.files.lines import TOO_LONG, split_lines


def recognises(path: str, head: bytes) -> bool:
    # A damaged first line must not hide the events after it.
    lines = head.removeprefix(codecs.BOM_UTF8).splitlines()
    return (
        path.lower().endswith((".jsonl", ".ndjson"))
        or not head.strip()
        or any(line.lstrip().startswith(b"{") for line in lines)
    )


def read(chunks: Iterator[bytes]) -> Events:
    return Events(
        [
            BadRow(number, TOO_LONG) if text is None else Event(number, text)
            for number, text in lines
            if text is None or text.strip()
        ]
        for lines in split_lines(chunks)
    )
