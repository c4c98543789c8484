"""JSON objects that are not events, as a table: GeoJSON points, or a record for each device."""

import re
from collections.abc import Iterator, Sequence
from itertools import chain, islice
from typing import Any

from stream.files.formats.json_scanner import Element
from stream.files.items import BLOCK_ROWS, BadRow, Table, in_blocks
from stream.files.tables.names import roles_named
from stream.network.errors import quote
from stream.protocol.events import EVENT_TYPES

_GEOMETRY = ("geometry.1", "geometry.2")
_IN_DEGREES = re.compile(r"CRS:?84|\b4[0-9]{3}\b")


def are_records(values: Sequence[Any]) -> bool:
    """Whether the first values of a file are rows. If in doubt they are events."""
    objects = [value for value in values if isinstance(value, dict)]
    if any(each.get("type") in ("Feature", "Point") for each in objects):
        return True
    if any(each.get("type") in EVENT_TYPES and "network" in each for each in objects):
        return False
    like_events = all({"network", "device"} <= each.keys() for each in objects)
    return not like_events and any(roles_named(each) - {"type", "network"} for each in objects)


def as_table(elements: Iterator[Element | BadRow], crs: str | None = None) -> Table:
    """``crs`` is the reference system that an old GeoJSON file names."""
    records = map(_flatten, elements)
    first = list(islice(records, BLOCK_ROWS))
    names = (name for each in first if not isinstance(each, BadRow) for name in each[1])
    header = list(dict.fromkeys(names))
    roles = {}
    if _GEOMETRY[0] in header:
        axes = ("lon", "lat") if crs is None or _IN_DEGREES.search(crs) else ("x", "y")
        roles = dict(zip(axes, map(header.index, _GEOMETRY), strict=True))
    rows = (
        each if isinstance(each, BadRow) else (each[0], [_cell(each[1].get(n)) for n in header])
        for each in chain(first, records)
    )
    return Table(in_blocks(rows), header, roles)


def _flatten(element: Element | BadRow) -> tuple[int, dict[str, Any]] | BadRow:
    if isinstance(element, BadRow):
        return element
    line, value, text = element
    if not isinstance(value, dict) or not value:
        return BadRow(line, f"it must be a JSON object with a position, not {quote(text)}")
    if value.get("type") not in ("Feature", "Point"):
        return line, value
    geometry = value.get("geometry") if value["type"] == "Feature" else value
    kind = geometry.get("type") if isinstance(geometry, dict) else None
    point = geometry.get("coordinates") if isinstance(geometry, dict) else None
    if kind == "MultiPoint" and isinstance(point, list) and len(point) == 1:
        kind, point = "Point", point[0]
    if kind != "Point":
        return BadRow(line, f"it must be a Point, not {quote(kind or geometry)}", "geometry")
    if not isinstance(point, list) or len(point) < 2:
        return BadRow(line, f"a Point needs two coordinates, not {quote(point)}", "geometry")
    properties = value.get("properties")
    return line, {
        **({"feature.id": value["id"]} if "id" in value else {}),
        **(properties if isinstance(properties, dict) else {}),
        **dict(zip(_GEOMETRY, point, strict=False)),
    }


def _cell(value: object) -> str:
    return value if isinstance(value, str) else ""
