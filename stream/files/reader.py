"""The one way from a user's file to events."""

from collections.abc import Iterator

from stream.files.abilities import warning_of_ignored_fields
from stream.files.content import Content
from stream.files.event_stream import configured
from stream.files.formats.catalogue import read_content
from stream.files.items import BadRow, Block, Observer, Table, UnreadableFile
from stream.files.options import LAYOUT, LINK_FLAGS, TUNING, ReadOptions, flag
from stream.files.source import with_sources_that_count
from stream.files.tables.event_rows import row_events
from stream.files.tables.layout import lay_out
from stream.files.tables.positions import position_events
from stream.files.tables.reports import read_reports
from stream.files.tables.time_forms import TIME_UNITS
from stream.files.tables.trace import trace_events
from stream.network.errors import InvalidEvent, quote
from stream.network.fields import identifier


def read_events(
    path: str, options: ReadOptions, observer: Observer, configure: bool | None = True
) -> Iterator[Block]:
    """The events and bad rows of a file, or of standard input for ``-``.

    ``configure`` says whether a network that the file does not configure gets a ``configure``.
    With None, positions and traces get one, and events only if a flag describes the network.
    Raises :class:`UnreadableFile`.
    """
    _check(options)
    options = with_sources_that_count(options, observer)
    blocks = _device_events(path, options, observer, configure)
    if options.links is not None:
        # It brings in the compiler, which converting a file of events does not need.
        from stream.files.links.merge import with_links

        if path == options.links == "-":
            raise UnreadableFile("FILE and --links cannot both be standard input")
        blocks = with_links(blocks, options.links, options, observer)
    yield from blocks


def _device_events(
    path: str, options: ReadOptions, observer: Observer, configure: bool | None
) -> Iterator[Block]:
    found = read_content(Content.open(path, options, observer))
    add = bool(options.given(*LAYOUT, *TUNING)) if configure is None else configure
    if not isinstance(found, Table):
        if options.columns is not None:
            observer.note("it holds events, so --columns is not used")
        blocks = found.blocks
        if options.network is not None:
            blocks = _of_network(blocks, options.network)
        return warning_of_ignored_fields(configured(blocks, options, observer, add), observer)
    layout, rows = lay_out(found, options, observer)
    reports = read_reports(rows, layout, found.delimiter, options, observer)
    if "type" in layout.roles:
        blocks = configured(row_events(reports, layout, observer), options, observer, add)
    elif "time" in layout.roles:
        blocks = trace_events(reports, layout, options, observer, configure is not False)
    else:
        observer.are_positions = True
        blocks = position_events(reports, layout, options, observer, configure is not False)
    return warning_of_ignored_fields(blocks, observer) if layout.device_fields else blocks


def _check(options: ReadOptions) -> None:
    for name, choices in (
        ("decimal", ("point", "comma")),
        ("dates", ("dmy", "mdy")),
        ("time_unit", TIME_UNITS),
        ("space", ("line", "ring", "plane")),
    ):
        if (value := getattr(options, name)) not in (None, *choices):
            raise UnreadableFile(f"{flag(name)} must be {' or '.join(choices)}, not {quote(value)}")
    if options.links is None and (given := options.given(*LINK_FLAGS)):
        raise UnreadableFile(f"{flag(next(iter(given)))} describes --links FILE; give that too")
    if options.source is not None and options.source_at is not None:
        raise UnreadableFile("give --source or --source-at, not both")
    try:
        for name in ("network", "source"):
            for value in options.each(name):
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
