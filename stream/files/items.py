"""What comes out of a file, and what a format hands to the reader."""

from collections.abc import Container, Iterable, Iterator, Mapping, Sequence
from itertools import islice
from typing import NamedTuple, TypeAlias

import msgspec

BLOCK_ROWS = 4096


class UnreadableFile(Exception):
    """The file as a whole, or the flags that describe it, cannot be used. Says what to do."""

    def __init__(self, message: str, line: int = 0) -> None:
        super().__init__(message)
        self.line = line
        self.place: str | None = None
        """The file and the line, if the fault is in a file that a flag names."""


class FileEvent(msgspec.Struct, frozen=True, gc=False):
    """One event, as a record for the events topic."""

    line: int
    """Counted from 1; 0 for an event that was made from flags, or from a table of links."""
    key: bytes | None
    """None where the event names no usable network."""
    value: bytes
    time: float | None = None
    """For a row of a table with a time column: its seconds."""
    is_checked: bool = False
    """Made from checked cells, so that it is known to be well formed."""
    starts_positions: bool = False
    """The ``configure`` for a table of positions, whose rows are in no meaningful order."""


class BadRow(NamedTuple):
    """A line that gives no event."""

    line: int
    message: str
    column: str | None = None
    place: str | None = None
    """The file and the line, if the row is in a file that a flag names."""


Block: TypeAlias = Sequence[FileEvent | BadRow]
"""The items that could be read without waiting for more input, so a live pipe is never held up."""


class Rows(NamedTuple):
    """Consecutive rows of a table, none blank, and the lines among them that give no cells."""

    lines: Sequence[int]
    cells: Sequence[Sequence[str]]
    bad: Sequence[BadRow] = ()


def in_blocks(rows: Iterable[tuple[int, Sequence[str]] | BadRow]) -> Iterator[Rows]:
    """Gather single rows, each with its line."""
    rows = iter(rows)
    while some := list(islice(rows, BLOCK_ROWS)):
        good = [row for row in some if not isinstance(row, BadRow)]
        bad = [row for row in some if isinstance(row, BadRow)]
        yield Rows([line for line, _ in good], [cells for _, cells in good], bad)


class Events(NamedTuple):
    """The content of a format that holds events."""

    blocks: Iterator[Block]


class Table(NamedTuple):
    """The content of a format that holds cells."""

    rows: Iterator[Rows]
    header: Sequence[str] | None = None
    """None where the header, if there is one, is among the first rows."""
    roles: Mapping[str, int] = {}
    """The columns whose meaning the format fixes, counted from 0."""
    is_planar: bool = False
    """Whether x and y are lengths, even if they look like degrees."""
    comment: Sequence[str] = ()
    """The cells of the last comment above the rows, which may be their header."""
    delimiter: str | None = None
    """None where the format itself tells numbers from text."""
    time_unit: str | None = None
    """The unit of its times, where the format fixes that."""


class Observer:
    """Is told what the reader chose and how far it has read. This base class ignores both."""

    counted = "line"
    """What the ``line`` of an item counts. A format without lines sets it to ``record``."""
    are_positions = False
    """Whether the file is a table of positions. It is set before the first block."""
    well_linked: Container[str] = ()
    """The largest group of devices that a complete table of links connects."""
    interval: float | None = None
    """A trace's seconds between a device's reports. It is set before the first event."""

    def note(self, message: str) -> None:
        pass

    def warn(self, message: str) -> None:
        """A note of something that may well be wrong."""
        self.note(f"warning: {message}")

    def beside(self, path: str) -> "Observer":
        """The observer of another file, which a flag names."""
        return self

    def place(self, name: str, line: int) -> str:
        return f"{name}, {self.counted} {line}" if line else name

    def progress(self, task: str, done: int, total: int | None) -> None:
        pass
