"""JSON objects that are not events, as a table: GeoJSON points, or a record for each device.

Nested fields become columns with dotted names. Records may lie in a list under a key, be keyed by
their ids, or lie inside other records, whose fields they then get as ``parent.NAME``.
"""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, islice
from typing import Any

from stream.files.items import BLOCK_ROWS, BadRow, Table, in_blocks
from stream.files.tables.names import rank, roles_named
from stream.files.tables.numbers import is_number, is_pair
from stream.network.errors import quote
from stream.network.events import EVENT_TYPES
from stream.protocol.envelopes import is_envelope

Fields = dict[str, str]
_GEOMETRY = ("geometry.1", "geometry.2")
_GEOJSON = ("Feature", "Point")
_IN_DEGREES = re.compile(r"CRS:?84|\b4[0-9]{3}\b")
_MAX_FIELDS = 500


def are_records(values: Sequence[Any]) -> bool:
    """Whether the first values of a file are rows. If in doubt they are events."""
    objects = [value for value in values if isinstance(value, dict)]
    if any(each.get("type") in _GEOJSON for each in objects):
        return True
    if any(each.get("type") in EVENT_TYPES and "network" in each for each in objects):
        return False
    if any(map(is_envelope, objects)):
        return False
    like_events = all({"network", "device"} <= each.keys() for each in objects)
    return not like_events and any(
        roles_named(each) - {"type", "network"} or _has_position(each) or records_in(each)
        for each in objects
    )


def as_table(records: Iterable[tuple[Any, ...]], crs: str | None = None) -> Table:
    """Each record comes with its line. ``crs`` is the reference system that the file names."""
    rows = _rows(records)
    first = list(islice(rows, BLOCK_ROWS))
    counts = Counter(name for each in first if not isinstance(each, BadRow) for name in each[1])
    kept = dict(counts.most_common(_MAX_FIELDS))
    header = [name for name in counts if name in kept]
    roles = {}
    if _GEOMETRY[0] in header:
        axes = ("lon", "lat") if crs is None or _IN_DEGREES.search(crs) else ("x", "y")
        roles = dict(zip(axes, map(header.index, _GEOMETRY), strict=True))
    elif groups := [n for n, name in enumerate(header) if name.startswith("parent.")]:
        roles = {"group": groups[0]}
    cells = (
        each if isinstance(each, BadRow) else (each[0], [each[1].get(name, "") for name in header])
        for each in chain(first, rows)
    )
    return Table(in_blocks(cells), header, roles, is_planar="x" in roles)


def records_in(value: Any, key: str = "") -> list[Any]:
    """The records inside an object or a list, of which at least one has a position."""
    if isinstance(value, list):
        if any(_has_position(each) or records_in(each) for each in value):
            return [each | {"list.key": key} if isinstance(each, dict) else each for each in value]
        return []
    if not isinstance(value, dict):
        return []
    inner = [record for name, member in value.items() for record in records_in(member, name)]
    keyed = [
        (member if isinstance(member, dict) else {"position": member}) | {"json.key": name}
        for name, member in value.items()
        if isinstance(member, dict | list)
    ]
    placed = sum(map(_has_position, keyed))
    return keyed if 3 * len(keyed) > 2 * len(value) and placed > 1 else inner


def links_in(value: Any) -> list[Any]:
    """The records of a graph's ``links`` or ``edges``."""
    lists = (value.get(name) for name in ("links", "edges"))
    return next((each for each in lists if isinstance(each, list)), [])


def _rows(records: Iterable[tuple[Any, ...]]) -> Iterator[tuple[int, Fields] | BadRow]:
    for record in records:
        if isinstance(record, BadRow):
            yield record
            continue
        line, value = record[:2]
        if not isinstance(value, dict) or not value:
            yield BadRow(line, f"it must be a JSON object with a position, not {quote(value)}")
        elif value.get("type") in _GEOJSON:
            yield _feature(line, value)
        elif (fields := _flat(value)) is value or _is_placed(fields):
            yield line, fields
        else:
            parent = {f"parent.{name}": cell for name, cell in fields.items()}
            inner = list(_rows((line, each) for each in records_in(value)))
            for row in inner:
                yield row if isinstance(row, BadRow) else (line, row[1] | parent)
            if not inner and [] not in value.values():
                yield line, fields


def _flat(value: dict[str, Any], prefix: str = "") -> Fields:
    """Numbers are text already, as the scanner leaves them."""
    if not prefix and set(map(type, value.values())) <= {str}:
        return value
    fields: Fields = {}
    for name, member in value.items():
        if isinstance(member, dict):
            fields |= _flat(member, f"{prefix}{name}.")
        elif not isinstance(member, list):
            fields[prefix + name] = "" if member is None else str(member)
        elif 2 <= len(member) <= 3 and not any(isinstance(each, dict | list) for each in member):
            fields[prefix + name] = f"[{', '.join(map(str, member))}]"
    return fields


def _has_position(value: Any) -> bool:
    return isinstance(value, dict) and _is_placed(_flat(value))


def _is_placed(fields: Fields) -> bool:
    return any(
        (is_number(cell) and any(rank(role, name) is not None for role in ("x", "lat")))
        or is_pair(cell)
        for name, cell in fields.items()
        if any(rank(role, name) is not None for role in ("x", "lat", "pair", "along"))
    )


def _feature(line: int, value: dict[str, Any]) -> tuple[int, Fields] | BadRow:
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
    fields = {
        **({"feature.id": value["id"]} if "id" in value else {}),
        **(properties if isinstance(properties, dict) else {}),
        **dict(zip(_GEOMETRY, point, strict=False)),
    }
    return line, _flat(fields)
