"""The table of file formats. A new format is one module and one row here."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

from stream.files import delimited, json_lines
from stream.files.items import Events, Table, UnreadableFile
from stream.files.lines import peek, read_chunks


class Format(NamedTuple):
    name: str
    recognises: Callable[[str, bytes], bool]
    """From the path and the first bytes."""
    read: Callable[[Iterator[bytes]], Events | Table]


FORMATS = (
    Format("JSON Lines events", json_lines.recognises, json_lines.read),
    Format("CSV", delimited.recognises, delimited.read),
)
"""The first that recognises a file reads it."""


def open_content(path: str) -> Events | Table:
    head, chunks = peek(read_chunks(path))
    for candidate in FORMATS:
        if candidate.recognises(path, head):
            return candidate.read(chunks)
    names = " or ".join(candidate.name for candidate in FORMATS)
    raise UnreadableFile(f"not a format that can be read; save it as {names} in UTF-8")
