"""Floating-car data of the traffic simulator SUMO: a trace, in XML that is parsed as it comes."""

import re
from collections.abc import Iterator
from itertools import chain, repeat
from typing import NoReturn
from xml.parsers import expat

from stream.files.content import Content
from stream.files.items import BadRow, Rows, Table, UnreadableFile
from stream.files.tables.names import roles_named
from stream.files.text import MAX_LINE
from stream.network.errors import quote
from stream.protocol.limits import MAX_NESTING

_DEVICES = ("vehicle", "person", "container")
_EMPTY = repeat("")
# SUMO repeats its options in a comment. With this one, x and y are longitude and latitude.
_IN_DEGREES = re.compile(r"<fcd-output\.geo\s+value=.(true|1)")


def recognises(content: Content) -> bool:
    return re.match(r"\s*<(\?xml|!--|!DOCTYPE|[\w:.-]+(\s|/?>\s*(<|$)))", content.head) is not None


def read(content: Content) -> Table:
    parser = _Parser()
    blocks = parser.rows(content.text(guess=False))
    first = next((rows for rows in blocks if rows.cells or rows.bad), None)
    if first is None:
        raise UnreadableFile(
            "it is XML, but not GPX, KML or SUMO's floating-car data, where a <timestep> holds a "
            f"<vehicle>. Save {parser.placed or 'the devices'} as CSV or JSON, with a row for each "
            "that has its id and its position"
        )
    axes = {"lon": 2, "lat": 3} if _IN_DEGREES.search(content.head) else {"x": 2, "y": 3}
    roles = {"time": 0, "device": 1, **axes}
    if {"speed", "angle"} <= {*parser.fields}:
        roles["speed"], roles["heading"] = (2 + parser.fields.index(n) for n in ("speed", "angle"))
    return Table(chain([first], blocks), ["time", "id", *parser.fields], roles, time_unit="s")


class _Parser:
    def __init__(self) -> None:
        self.fields = ["x", "y"]
        """The attributes that become columns: these, and the others of the first device."""
        self.placed = ""
        """For other XML: words for its first kind of element that has a position."""
        self._expat = expat.ParserCreate("utf-8")
        self._expat.StartElementHandler = self._start
        self._expat.EndElementHandler = self._end
        self._expat.EntityDeclHandler = self._refuse_entity
        self._expat.SkippedEntityHandler = self._refuse_entity
        self._expat.StartDoctypeDeclHandler = self._check_doctype
        self._depth = 0
        self._time: str | None = None
        self._kinds: dict[str, str] = {}
        self._lines: list[int] = []
        self._cells: list[list[str]] = []

    def rows(self, text: Iterator[str]) -> Iterator[Rows]:
        fed = 0
        try:
            for piece in text:
                data = piece.encode(errors="surrogateescape")
                self._expat.Parse(data)
                fed += len(data)
                if fed - self._expat.CurrentByteIndex > 2 * MAX_LINE:
                    self._refuse("a tag or comment is longer than the limit of 2 MiB")
                yield self._take()
            self._expat.Parse(b"", True)
            if self._kinds:
                # If the last step is empty, everyone has left.
                self._lines.append(self._lines[-1] if self._lines else 0)
                self._cells.append([self._time or "", "", *[""] * len(self.fields)])
            yield self._take()
        except expat.ExpatError as error:
            cause = f"the XML is damaged or cut short ({expat.ErrorString(error.code)})"
            if not self._kinds:
                raise UnreadableFile(cause, error.lineno) from None
            bad = BadRow(error.lineno, f"{cause}; nothing after it is read", str(error.offset + 1))
            yield self._take()._replace(bad=[bad])

    def _take(self) -> Rows:
        rows = Rows(self._lines, self._cells)
        self._lines, self._cells = [], []
        return rows

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        self._depth += 1
        if self._depth > MAX_NESTING:
            self._refuse(f"it is nested past the limit of {MAX_NESTING} levels")
        if name == "timestep":
            self._time = attributes.get("time", "")
        elif name in _DEVICES and self._time is not None:
            if not self._kinds:
                self.fields += [key for key in attributes if key not in ("id", "time", "x", "y")]
            device = attributes.get("id", "")
            # SUMO lets a person and a vehicle have the same id.
            if self._kinds.setdefault(device, name) != name and device:
                device = f"{name}:{device}"
            self._lines.append(self._expat.CurrentLineNumber)
            self._cells.append([self._time, device, *map(attributes.get, self.fields, _EMPTY)])

        elif not self.placed and not self._kinds and roles_named(attributes) & {"x", "lat"}:
            self.placed = f"its <{name[:40]}> elements"

    def _end(self, name: str) -> None:
        self._depth -= 1

    def _check_doctype(self, name: str, system: str | None, *details: object) -> None:
        if system is not None:
            self._refuse_entity(system)

    def _refuse_entity(self, name: str, *details: object) -> None:
        self._refuse(f"XML entities are refused, and it has {quote(name)}; remove the DOCTYPE")

    def _refuse(self, message: str) -> NoReturn:
        raise UnreadableFile(message, self._expat.CurrentLineNumber)
