"""The one way from a user's file to events."""

import re
from collections.abc import Iterator

from stream.files.content import Content
from stream.files.event_stream import configured
from stream.files.formats import (
    cooja,
    delimited,
    gis,
    json_document,
    json_lines,
    ns2,
    sumo,
    tsplib,
    workbook,
)
from stream.files.items import BadRow, Block, Events, Observer, Table, UnreadableFile
from stream.files.options import LAYOUT, TUNING, ReadOptions, flag
from stream.files.tables.event_rows import row_events
from stream.files.tables.layout import lay_out
from stream.files.tables.positions import position_events
from stream.files.tables.reports import read_reports
from stream.files.tables.trace import trace_events
from stream.network.errors import InvalidEvent, quote
from stream.network.fields import identifier

FORMATS = (gis, workbook, cooja, sumo, tsplib, ns2, json_lines, json_document, delimited)
"""The first that recognises a file reads it."""
_UNREAD_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an old or encrypted workbook",
    b"%PDF": "a PDF",
    b"\xfd7zXZ": "packed with xz",
    b"\\(\xb5/\xfd": "packed with zstd",
    b"BZh9": "packed with bzip2",
}


def read_events(
    path: str, options: ReadOptions, observer: Observer, configure: bool | None = True
) -> Iterator[Block]:
    """The events and bad rows of a file, or of standard input for ``-``.

    ``configure`` says whether a network that the file does not configure gets a ``configure``.
    With None, positions and traces get one, and events only if a flag describes the network.
    Raises :class:`UnreadableFile`.
    """
    _check(options)
    content = Content.open(path, options, observer)
    for sign, name in _UNREAD_FORMATS.items():
        if re.match(sign, content.magic):
            raise UnreadableFile(f"it is {name}, which cannot be read; save it as CSV or xlsx")
    if content.name.endswith(".movements"):
        raise UnreadableFile("it is BonnMotion's own format. Convert it with 'bm NSFile -f NAME'")
    found: Events | Table = next(each for each in FORMATS if each.recognises(content)).read(content)
    if isinstance(found, Table):
        layout, rows = lay_out(found, options, observer)
        reports = read_reports(rows, layout, found.delimiter, options, observer)
        if "type" not in layout.roles:
            wanted = configure is not False
            if "time" in layout.roles:
                yield from trace_events(reports, layout, options, observer, wanted)
            else:
                yield from position_events(reports, layout.axes, options, observer, wanted)
            return
        blocks = row_events(reports, layout)
    else:
        if options.columns is not None:
            observer.note("it holds events, so --columns is not used")
        blocks = found.blocks
        if options.network is not None:
            blocks = _of_network(blocks, options.network)
    add = bool(options.given(*LAYOUT, *TUNING)) if configure is None else configure
    yield from configured(blocks, options, observer, add)


def _check(options: ReadOptions) -> None:
    for name, choices in (
        ("decimal", ("point", "comma")),
        ("dates", ("dmy", "mdy")),
        ("space", ("line", "ring", "plane")),
    ):
        if (value := getattr(options, name)) not in (None, *choices):
            raise UnreadableFile(f"{flag(name)} must be {' or '.join(choices)}, not {quote(value)}")
    if options.source is not None and options.source_at is not None:
        raise UnreadableFile("give --source or --source-at, not both")
    try:
        for name, value in options.given("network", "source").items():
            identifier(value, flag(name))
    except InvalidEvent as error:
        raise UnreadableFile(str(error)) from None


def _of_network(blocks: Iterator[Block], network: str) -> Iterator[Block]:
    key, found = network.encode(), False
    for block in blocks:
        found = found or any(not isinstance(item, BadRow) and item.key == key for item in block)
        yield [item for item in block if isinstance(item, BadRow) or item.key in (key, None)]
    if not found:
        raise UnreadableFile(f"--network {quote(network)} is none of the file's networks")
