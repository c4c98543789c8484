"""Numbers as people write them. Which of point and comma is the decimal mark is a file's choice.

Most cells can be read only one way. ``1,234`` can be read in two, and other cells must settle it.
"""

import math
import re
import unicodedata
from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import NDArray

from stream.files.items import Observer
from stream.network.errors import quote

_SHAPE = r"[+-]?(?=\{0}?\d)([1-9]\d{{0,2}}(\{1}\d{{3}})+|\d*)(\{0}\d*)?([eE][+-]?\d+)?"
_WITH_POINT = re.compile(_SHAPE.format(".", ","), re.ASCII)
_WITH_COMMA = re.compile(_SHAPE.format(",", "."), re.ASCII)
_SPACED_GROUPS = re.compile(r"[+-]?\d{1,3}([ '\u2019]\d{3})+([.,]\d*)?")
_NEGATIVE = re.compile(r"\(([^-+]+)\)|([^-+]+)-")
_PART = r"(\d{1,3}(?:[.,]\d+)?)"
_DEGREES = re.compile(
    rf"([-+NSEW]?) ?(\d{{1,5}}(?:\.\d+)?) ?(?:[°D: ] ?(?:{_PART} ?(?:['\u2032: ] ?"
    rf"(?:{_PART} ?[\"'\u2032]{{0,2}} ?)?)?)?)?([NSEW]?)"
)
_PLAIN = r"[+-]?\d+(?:\.\d*)?(?:[eE][+-]?\d+)?"
_PAIR = re.compile(
    rf"(?i:(?:SRID=\d+;)?(?:MULTI)?POINT ?Z?M?)?[ (\[]*+({_PLAIN})[ ,;]++({_PLAIN})"
    rf"(?:[ ,;]++{_PLAIN})?[ )\]]*"
)
_LONGEST = 400
_MARKS = {"point": ".", "comma": ","}


def readings(cell: str) -> tuple[float | None, float | None]:
    """Its value if the decimal mark is a point, and if it is a comma."""
    text = _tidy(cell)
    return (
        float(text.replace(",", "")) if _WITH_POINT.fullmatch(text) else None,
        float(text.replace(".", "").replace(",", ".")) if _WITH_COMMA.fullmatch(text) else None,
    )


def is_number(cell: str) -> bool:
    return readings(cell) != (None, None)


def is_pair(cell: str) -> bool:
    """Whether it holds a position: ``48.85, 2.35``, ``[2.35, 48.85]`` or ``POINT (2.35 48.85)``."""
    return bool(split_pair(cell)[1]) and not is_number(cell)


def split_pair(cell: str) -> tuple[str, ...]:
    return pair.groups() if (pair := _PAIR.fullmatch(cell.strip()[:_LONGEST])) else (cell, "")


class NumberReader:
    """Reads all numbers of one table. ``delimiter`` is that of ``Table``."""

    def __init__(self, decimal: str | None, delimiter: str | None, observer: Observer) -> None:
        self._given = decimal is not None
        self._marks = {_MARKS[decimal]} if decimal else set()
        self._delimiter = delimiter
        self._observer = observer
        self._doubt: tuple[int, str, str] | None = None

    def learn(
        self,
        lines: Sequence[int],
        columns: dict[str, Sequence[str]],
        others: Iterable[Sequence[str]] = (),
    ) -> None:
        """Look for the decimal mark in these columns, by their labels, unless it is known.

        Where they leave it open, it is the one that the table's ``others`` agree on, if they do.
        """
        if self._marks:
            return
        dotted = None
        for label, cells in columns.items():
            text = "".join(cells)
            # In xlsx and JSON a number always has a point, whatever mark text cells use.
            points = self._delimiter is not None and "." in text
            for line, cell in zip(lines, cells, strict=True) if points or "," in text else ():
                if "," in cell or (points and "." in cell):
                    point, comma = readings(cell)
                    if (point is None) != (comma is None):
                        self._marks.add("," if point is None else ".")
                    elif point != comma and "," in cell:
                        self._doubt = self._doubt or (line, label, cell)
                    elif point != comma:
                        dotted = dotted or cell
        if (dotted or self._doubt) and not self._marks:
            both = map(readings, {cell for cells in others for cell in cells})
            shown = {"," if p is None else "." for p, c in both if (p is None) != (c is None)}
            if len(shown) == 1 and (self._delimiter is not None or shown == {","}):
                self._marks = shown
        if dotted and not self._marks and not self._doubt:
            self._marks.add(".")
            if self._delimiter == ";":
                self._observer.note(f"{quote(dotted)} is read with a decimal point (see --decimal)")

    def settle(self, decimal: str | None) -> None:
        """Use this value of ``--decimal`` if the cells so far would otherwise be refused."""
        if decimal and self.doubt():
            self._marks = {_MARKS[decimal]}

    def doubt(self) -> tuple[int, str] | None:
        """The line and the message for the first cell that nothing has settled yet."""
        if self._marks or self._doubt is None:
            return None
        line, label, cell = self._doubt
        return line, f"in column {label}, {_ambiguity(cell)}"

    def column(
        self, cells: Sequence[str], degrees: bool = False
    ) -> tuple[NDArray[np.float64], dict[int, str]]:
        """The values, and by their index what is wrong with those that are NaN."""
        text, comma = "".join(cells), self._marks == {","}
        if "_" not in text and ("." if comma else ",") not in text:
            plain = [cell.replace(",", ".") for cell in cells] if comma else cells
            try:
                values = np.fromiter(map(float, plain), np.float64, len(cells))
                if np.isfinite(values).all():
                    return values, {}
            except ValueError:
                pass
        values, faults = np.full(len(cells), np.nan), {}
        for index, cell in enumerate(cells):
            try:
                values[index] = _degrees(cell) if degrees else self._value(cell)
            except ValueError as error:
                faults[index] = str(error)
        return values, faults

    def _value(self, cell: str) -> float:
        point, comma = readings(cell)
        if self._given and self._delimiter:
            value = comma if "," in self._marks else point
            if value is None and (point, comma) != (None, None):
                raise ValueError(f"{quote(cell)} has another decimal mark than --decimal says")
        elif point is None or comma is None or point == comma:
            value = comma if point is None else point
        elif "." in cell:
            value = comma if self._marks == {","} and self._delimiter else point
        elif len(self._marks) == 1:
            value = comma if "," in self._marks else point
        else:
            raise ValueError(_ambiguity(cell))
        if value is None or not math.isfinite(value):
            raise _no_number(cell)
        return value


def _degrees(cell: str) -> float:
    """No angle has thousands, so either mark is the decimal one. Takes 47°18'48"N too."""
    text = _tidy(cell.replace("º", "°")).replace(",", ".").upper()
    if _WITH_POINT.fullmatch(text) and math.isfinite(value := float(text)):
        return value
    if not (match := _DEGREES.fullmatch(text)) or (match[1] and match[5]):
        raise _no_number(cell)
    whole, minutes, seconds = (float(part or 0) for part in match.groups()[1:4])
    if max(minutes, seconds) >= 60 or (match[3] and "." in match[2]):
        raise _no_number(cell)
    sign = -1 if (match[1] or match[5]) in ("-", "S", "W") else 1
    return sign * (whole + minutes / 60 + seconds / 3600)


def _tidy(cell: str) -> str:
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", cell).replace("\u2212", "-")
    text = cell.partition(" #")[0].strip()
    if len(text) > _LONGEST:
        return ""
    if negative := _NEGATIVE.fullmatch(text):
        text = "-" + (negative[1] or negative[2])
    return re.sub(r"[ '\u2019]", "", text) if _SPACED_GROUPS.fullmatch(text) else text


def _no_number(cell: str) -> ValueError:
    if not cell.strip():
        return ValueError("it is empty; it must be a number")
    return ValueError(f"{quote(cell.strip())} is not a finite number")


def _ambiguity(cell: str) -> str:
    point, comma = readings(cell)
    return (
        f"{quote(cell.strip())} could be {comma:g} or {point:g}. "
        "Give --decimal comma for the first, or --decimal point"
    )
