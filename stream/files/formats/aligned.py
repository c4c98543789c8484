"""Columns that are lined up with runs of spaces or tabs, so that a cell may hold single spaces."""

import re
from collections.abc import Sequence

from stream.files.tables.header import SEARCHED_ROWS
from stream.files.tables.names import roles_named

_CELL = re.compile(r"[^ \t]+(?: [^ \t]+)*")
_WORD = re.compile(r"[^ \t]+")


class Alignment:
    """The columns are those of the header, or without one, of the first line."""

    def __init__(self, lines: Sequence[str]) -> None:
        top = lines[:SEARCHED_ROWS]
        named = [len(roles_named(_CELL.findall(line))) for line in top]
        self.header = named.index(max(named)) if max(named) > 1 else 0
        """Which of the lines that is."""
        self._spans = [cell.span() for cell in _CELL.finditer(top[self.header].expandtabs())]
        self.width = len(self._spans)
        full = [line for line in lines[self.header :] if self.fits(line)]
        self._is_straight = all(self._by_place(line) == _CELL.findall(line) for line in full)

    def fits(self, line: str) -> bool:
        """Whether its runs alone give it the right number of cells."""
        return len(_CELL.findall(line)) == self.width

    def split(self, line: str) -> list[str]:
        cells: list[str] = _CELL.findall(line)
        # A cell that fills its column has one space after it, and an empty one leaves a wide gap.
        # Only in straight columns does a word's place tell which cell it is.
        is_in_doubt = 1 < len(cells) != self.width and self._is_straight
        return (is_in_doubt and self._by_place(line)) or cells

    def _by_place(self, line: str) -> list[str] | None:
        """Each word goes to the heading above it. None if one is under two headings."""
        words: list[list[str]] = [[] for _ in self._spans]
        for word in _WORD.finditer(line.expandtabs()):
            start, end = word.span()
            under = [n for n, (a, b) in enumerate(self._spans) if start < b and a < end]
            if under[1:] or not words:
                return None
            before = [n for n, (a, _) in enumerate(self._spans) if a <= start]
            words[(under or before or [0])[-1]].append(word[0])
        return [" ".join(cell) for cell in words]
