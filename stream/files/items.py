"""What comes out of a file, and what a format hands to the reader."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import NamedTuple, TypeAlias

import msgspec


class UnreadableFile(Exception):
    """The file as a whole, or the flags that describe it, cannot be used. Says what to do."""

    def __init__(self, message: str, line: int = 0) -> None:
        super().__init__(message)
        self.line = line


class Event(msgspec.Struct, frozen=True, gc=False):
    """One event, as a record for the events topic."""

    line: int
    """Counted from 1; 0 for a ``configure`` that was made from flags."""
    key: bytes | None
    """None where the event names no usable network."""
    value: bytes
    time: float | None = None
    """In a trace: seconds, or whatever else its time column counts."""


class BadRow(NamedTuple):
    """A line that gives no event."""

    line: int
    message: str
    column: str | None = None


Block: TypeAlias = Sequence[Event | BadRow]
"""As much as was at hand without waiting for more input, so that a live pipe is never held up."""


class Rows(NamedTuple):
    """Consecutive rows of a table, and the lines among them that could not be split into cells."""

    lines: Sequence[int]
    cells: Sequence[Sequence[str]]
    bad: Sequence[BadRow] = ()


class Events(NamedTuple):
    """The content of a format that holds events."""

    blocks: Iterator[Block]


class Table(NamedTuple):
    """The content of a format that holds cells."""

    rows: Iterator[Rows]
    header: Sequence[str] | None = None
    """None where the header, if there is one, is among the first rows."""
    roles: Mapping[str, str] = {}
    """The columns whose meaning the format fixes."""
    end: Callable[[], float | None] = lambda: None
    """Once the rows are read: the last moment, where the format records moments without rows."""


class Observer:
    """Hears what the reader chose and how far it is. This one ignores both."""

    def note(self, message: str) -> None:
        pass

    def progress(self, task: str, done: int, total: int | None) -> None:
        pass


def place(name: str, line: int, column: str | None = None) -> str:
    return name + (f", line {line}" if line else "") + (f", column {column}" if column else "")
