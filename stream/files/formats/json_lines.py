"""JSON Lines. Events are passed on as they were written; other objects are a table's rows."""

import re
from collections.abc import Iterator

from stream.files.content import Content
from stream.files.formats.json_document import COLLECTION
from stream.files.formats.json_records import are_records, as_table
from stream.files.formats.json_scanner import TOO_DEEP, Element, decoder
from stream.files.items import BadRow, Block, Events, FileEvent, Table
from stream.files.text import Lines, split_lines
from stream.network.events import EVENT_TYPES
from stream.protocol.events import key_of
from stream.protocol.limits import is_too_deep

_COMMENT_MARKS = ("#", "//", "```")
_EVENT = re.compile(rf'"type"\s*:\s*"({"|".join(EVENT_TYPES)})"')
_WHOLE_OBJECT = re.compile(r'\{\s*".*\}')


def recognises(content: Content) -> bool:
    lines = _first_lines(content)
    if not lines:
        return content.name.endswith((".jsonl", ".ndjson"))
    if lines[0] == "{" or re.match(r"\[\s*(\{|$)", lines[0]):
        return False
    is_unfinished = lines[0].endswith(("[", "{", ",")) or "\n" not in content.head.strip()
    if is_unfinished and re.match(r"\{.*?[{[]", lines[0]) and not _EVENT.search(lines[0]):
        return False
    if (collection := COLLECTION.search(content.head)) and '"network"' not in lines[0][
        : collection.start()
    ]:
        return False
    # A damaged first line must not hide the events after it.
    return (
        content.name.endswith((".jsonl", ".ndjson"))
        or any(map(_WHOLE_OBJECT.fullmatch, lines))
        or (len(lines) == 1 and lines[0].startswith('{"'))
    )


def read(content: Content) -> Events | Table:
    first = [_element(0, line) for line in _first_lines(content)]
    if content.for_links or are_records([e.value for e in first if isinstance(e, Element)]):
        return as_table(_elements(split_lines(content.text())))
    # No code page is guessed: the service would refuse these bytes, and so must a replay.
    return Events(map(_block, split_lines(content.text(guess=False))))


def _first_lines(content: Content) -> list[str]:
    return [text for _, text in _filled(Lines(1, content.head.split("\n"), []))][:20]


def _filled(lines: Lines) -> list[tuple[int, str]]:
    return [
        (number, text)
        for number, line in enumerate(lines.texts, lines.first)
        if (text := line.strip()) and not text.startswith(_COMMENT_MARKS)
    ]


def _block(lines: Lines) -> Block:
    events = [
        FileEvent(number, key_of(value := text.encode("utf-8", "surrogateescape")), value)
        for number, text in _filled(lines)
    ]
    return [*lines.bad, *events]


def _elements(blocks: Iterator[Lines]) -> Iterator[Element | BadRow]:
    for lines in blocks:
        yield from lines.bad
        yield from (_element(number, text) for number, text in _filled(lines))


def _element(number: int, text: str) -> Element | BadRow:
    if is_too_deep(text):
        return BadRow(number, TOO_DEEP)
    try:
        return Element(number, decoder.decode(text), text)
    except ValueError as error:
        return BadRow(number, f"it is not JSON: {error}")
