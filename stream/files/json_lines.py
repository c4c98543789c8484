"""JSON Lines: one event a line, passed on as it was written."""

from stream.files.content import Content
from stream.files.items import Block, Event, Events
from stream.files.text import Lines, split_lines
from stream.protocol.events import key_of

_REMARKS = ("#", "//", "```")


def recognises(content: Content) -> bool:
    # A damaged first line must not hide the events after it.
    lines = content.head.split("\n", 20)[:20]
    return content.name.endswith((".jsonl", ".ndjson")) or any(
        line.lstrip().startswith('{"') for line in lines
    )


def read(content: Content) -> Events:
    return Events(map(_block, split_lines(content.text(guess=False))))


def _block(lines: Lines) -> Block:
    values = [
        (number, text.encode(errors="surrogateescape"))
        for number, line in enumerate(lines.texts, lines.first)
        if (text := line.strip()) and not text.startswith(_REMARKS)
    ]
    return [*lines.bad, *(Event(number, key_of(value), value) for number, value in values)]
