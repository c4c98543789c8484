"""What comes out of a file, and what a format hands to the reader."""

from collections.abc import Iterator
from typing import NamedTuple, TypeAlias


class UnreadableFile(Exception):
    """The file as a whole, or the flags that describe it, cannot be used. Says what to do."""


class Event(NamedTuple):
    """One event, as the value of its record."""

    line: int
    """Counted from 1; 0 for a ``configure`` that was made from flags."""
    value: bytes


class BadRow(NamedTuple):
    """A line that gives no event."""

    line: int
    message: str


class Row(NamedTuple):
    line: int
    cells: list[str]


Block: TypeAlias = list[Event | BadRow]
"""As much as was at hand without waiting for more input, so that a live pipe is never held up."""


class Events(NamedTuple):
    """The content of a format that holds events."""

    blocks: Iterator[Block]


class Table(NamedTuple):
    """The content of a format that holds cells. The header, if any, is the first row."""

    rows: Iterator[Row | BadRow]


def place(name: str, line: int) -> str:
    return f"{name}, line {line}" if line else name
