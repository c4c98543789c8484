"""The one way from a user's file to events."""

from collections.abc import Iterator

from stream.files import json_lines
from stream.files.content import Content
from stream.files.event_stream import configured
from stream.files.items import Block, Observer, UnreadableFile
from stream.files.options import LAYOUT, TUNING, ReadOptions


def read_events(
    path: str, options: ReadOptions, observer: Observer, configure: bool | None = True
) -> Iterator[Block]:
    content = Content.open(path, options, observer)
    if not json_lines.recognises(content):
        raise UnreadableFile("not JSON Lines events")
    add = bool(options.given(*LAYOUT, *TUNING)) if configure is None else configure
    yield from configured(json_lines.read(content).blocks, options, observer, add)
