"""Walks a JSON text of any size, holding one element at a time and knowing its line."""

import json
import re
from collections.abc import Iterator
from typing import Any, NamedTuple

from stream.files.items import UnreadableFile
from stream.files.text import MAX_LINE
from stream.protocol.limits import MAX_NESTING, is_too_deep

decoder = json.JSONDecoder(parse_float=str, parse_int=str, parse_constant=str)
"""Numbers stay as they were written, as a table's cells do."""
MAX_DOCUMENT = 128 * MAX_LINE
"""An object that is in no array may hold all records, and is read whole."""
TOO_DEEP = f"it is nested past the limit of {MAX_NESTING} levels"

_SPACE = re.compile(r"(?:[\s\x1e]+|(?:#|//|```)[^\n]*)*+")
_BEFORE_OBJECT = re.compile(r"\s*+,\s*(?=\{)")
"""The usual separator, which is worth a short cut."""


class DamagedJson(UnreadableFile):
    """Not JSON from here on."""


class Element(NamedTuple):
    line: int
    value: Any
    text: str


class Scanner:
    def __init__(self, text: Iterator[str]) -> None:
        self._pieces = text
        self._text = ""
        self._at = 0
        self._line = 1

    def peek(self) -> str:
        """The next character that counts; empty at the end."""
        while True:
            self._fill()
            space = _SPACE.match(self._text, self._at)
            if space is None or space.end() == self._at:
                return self._text[self._at : self._at + 1]
            self._advance(space.end())

    def element(self, most: int = MAX_LINE) -> Element:
        self.peek()
        return self._element(most)

    def _element(self, most: int = MAX_LINE) -> Element:
        line, start = self._line, self._at
        try:
            value, end = decoder.raw_decode(self._text, start)
        except RecursionError:
            raise UnreadableFile(TOO_DEEP, line) from None
        except json.JSONDecodeError as error:
            open_string = error.msg.startswith("Unterminated")
            end = len(self._text) if open_string else error.pos + 16
            if len(self._text) - start <= most and self._fill(4 * (len(self._text) - start)):
                return self._element(most)
            if end - start <= most:
                self._advance(error.pos)
                raise self._damaged(error.msg.removesuffix(" at").lower()) from None
        if end - start > most:
            raise UnreadableFile(f"an element is longer than the limit of {most >> 20} MiB", line)
        text = self._text[start:end]
        if is_too_deep(text):
            raise UnreadableFile(TOO_DEEP, line)
        self._advance(end)
        return Element(line, value, text)

    def elements(self) -> Iterator[Element]:
        """Those of the array that comes next."""
        for _ in self._items("[", "]"):
            yield self.element()
            while comma := _BEFORE_OBJECT.match(self._text, self._at):
                self._advance(comma.end())
                self._fill()
                yield self._element()

    def members(self) -> Iterator[Any]:
        """The names in the object that comes next. The caller takes the value after each."""
        for _ in self._items("{", "}"):
            name = self.element().value
            self._expect(":")
            yield name

    def _items(self, opening: str, closing: str) -> Iterator[None]:
        self._expect(opening)
        while self.peek() != closing:
            yield
            if self.peek() != closing:
                self._expect(",")
        self._expect(closing)

    def _expect(self, mark: str) -> None:
        if self.peek() != mark:
            raise self._damaged(f"expecting {mark!r}")
        self._advance(self._at + 1)

    def _damaged(self, cause: str) -> DamagedJson:
        return DamagedJson(f"the JSON is damaged or cut short ({cause})", self._line)

    def _advance(self, to: int) -> None:
        self._line += self._text.count("\n", self._at, to)
        self._at = to

    def _fill(self, size: int = MAX_LINE) -> bool:
        """Have more than ``size`` characters at hand, and say whether any were added."""
        pieces, length = [], len(self._text) - self._at
        while length <= size and (piece := next(self._pieces, None)):
            pieces.append(piece)
            length += len(piece)
        if pieces:
            self._text, self._at = "".join([self._text[self._at :], *pieces]), 0
        return bool(pieces)
