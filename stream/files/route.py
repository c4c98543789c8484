"""The points of a road: a line in GeoJSON or a GIS file, or else the rows of a table in order."""

import json
import math
import shlex
from collections.abc import Iterator, Sequence
from itertools import combinations
from typing import Any, NamedTuple

import shapely

from stream.files.content import Content
from stream.files.formats import gis
from stream.files.formats.catalogue import read_content
from stream.files.items import BadRow, Observer, Table, UnreadableFile
from stream.files.options import ReadOptions
from stream.files.reader import read_events
from stream.files.tables.answers import AXES
from stream.files.tables.names import best_named
from stream.files.tables.sampling import take_sample
from stream.network.errors import quote

_SHOWN = 6
_HAIRPIN = math.radians(45)


class _Piece(NamedTuple):
    name: str
    """Its own, or else its number from 1. The pieces of one feature share it."""
    points: list[tuple[float, ...]]


def read_route(
    path: str, observer: Observer, chosen: Sequence[str] = (), is_ring: bool = False
) -> list[dict[str, float]]:
    """Each point has ``lat`` and ``lon``, or ``x`` and ``y``. Raises :class:`UnreadableFile`.

    ``chosen`` names the lines to use, where the file has several.
    """
    content = Content.open(path, ReadOptions(), observer)
    features: list[Any] = []
    if gis.recognises(content):
        features = list(gis.features(content, "LineString"))
    elif content.head.lstrip().startswith("{"):
        features = _features("".join(content.text()))
    if lines := list(_lines_of_features(features)):
        is_large = any(abs(value) > 360 for line in lines for at in line.points for value in at)
        is_planar = is_large or (gis.recognises(content) and any(f.get("crs") for f in features))
        axes = ["x", "y"] if is_planar else ["lon", "lat"]
    else:
        lines, axes = _lines_of_table(path, observer)
    points = _joined(_picked(lines, chosen), may_turn_back=is_ring or len(chosen) > 1)
    return [{a: at[axes.index(a)] for a in AXES if a in axes} for at in points]


def _features(text: str) -> list[Any]:
    try:
        value = json.loads(text)
    except (ValueError, RecursionError):
        return []
    if isinstance(features := value.get("features"), list):
        return [each for each in features if isinstance(each, dict)]
    return [value if "geometry" in value else {"geometry": value}]


def _lines_of_features(features: Sequence[Any]) -> Iterator[_Piece]:
    names: dict[str, None] = {}
    for feature in features:
        shape = shapely.from_geojson(json.dumps(feature.get("geometry")), on_invalid="ignore")
        parts = shapely.get_parts(shapely.get_parts(shape))
        if pieces := [part for part in parts if part.geom_type == "LineString" and part.coords]:
            fields = feature.get("properties")
            fields = fields if isinstance(fields, dict) else {}
            name = str(fields.get("name") or fields.get("Name") or "")
            name = name if name and name not in names else str(len(names) + 1)
            names[name] = None
            for piece in pieces:
                yield _Piece(name, list(map(tuple, shapely.get_coordinates(piece).tolist())))


def _lines_of_table(path: str, observer: Observer) -> tuple[list[_Piece], list[str]]:
    """A column such as GTFS's ``shape_id`` tells several lines apart."""
    table, column = read_content(Content.open(path, ReadOptions(), Observer())), ""
    if isinstance(table, Table):
        sample = take_sample(table, (), Observer())[0]
        for n in best_named("line", sample.header, range(len(sample.header))):
            is_grouping = all(sample.cells[n]) and 2 * len({*sample.cells[n]}) <= len(sample.rows)
            column = str(n + 1) if is_grouping else column
    options = ReadOptions(columns=f"device=,time=,network={column}")
    lines: dict[str, list[tuple[float, ...]]] = {}
    axes: list[str] = []
    for block in read_events(path, options, observer, False):
        for item in block:
            if isinstance(item, BadRow):
                raise UnreadableFile(item.message, item.line)
            fields = json.loads(item.value)
            if found := [axis for axis in AXES if axis in fields]:
                axes = found
                lines.setdefault(fields["network"], []).append(tuple(fields[a] for a in axes))
    return [_Piece(*each) for each in lines.items()], axes


def _picked(lines: list[_Piece], chosen: Sequence[str]) -> list[_Piece]:
    names = list(dict.fromkeys(line.name for line in lines))
    numbered = {str(number): name for number, name in enumerate(names, 1)}
    wanted = [name if name in names else numbered.get(name) for name in chosen]
    if None in wanted:
        raise UnreadableFile(
            f"--route-line {quote(chosen[wanted.index(None)])} is none of its lines. {_ask(lines)}"
        )
    return [line for line in lines if line.name in wanted or not wanted]


def _joined(lines: list[_Piece], may_turn_back: bool) -> list[tuple[float, ...]]:
    if (points := _end_to_end(lines)) is None:
        raise UnreadableFile(f"its lines do not join end to end. {_ask(lines)}")
    if not may_turn_back and _are_alternatives(lines):
        raise UnreadableFile(
            "its lines meet, but look like alternatives: joined, the road would turn back. "
            f"To join them anyway, repeat --route-line for each. {_ask(lines)}"
        )
    return points


def _end_to_end(lines: list[_Piece]) -> list[tuple[float, ...]] | None:
    if len(lines) < 2:
        return [at for line in lines for at in line.points]
    if any(len(line.points) < 2 or len(line.points[0]) < 2 for line in lines):
        return None
    merged = shapely.line_merge(shapely.MultiLineString([line.points for line in lines]))
    is_one = merged.geom_type == "LineString"
    return list(map(tuple, shapely.get_coordinates(merged).tolist())) if is_one else None


def _are_alternatives(lines: list[_Piece]) -> bool:
    """Where two lines both start or both end, one was drawn backwards, or else the road forks."""
    for side in (0, -1):
        meeting: dict[tuple[float, ...], list[_Piece]] = {}
        for line in (line for line in lines if len(set(line.points)) > 1):
            meeting.setdefault(line.points[side], []).append(line)
        pairs = (pair for group in meeting.values() for pair in combinations(group, 2))
        if any(_run_alongside(*(each.points[:: side or 1] for each in pair)) for pair in pairs):
            return True
    return False


def _run_alongside(one: list[tuple[float, ...]], other: list[tuple[float, ...]]) -> bool:
    """Whether two lines from one point leave it in one direction, or end near each other."""
    ahead = [next(at for at in line if at != line[0]) for line in (one, other)]
    first, second = (math.atan2(y - one[0][1], x - one[0][0]) for x, y in ahead)
    is_hairpin = abs(math.remainder(first - second, math.tau)) < _HAIRPIN
    shorter = min(shapely.LineString(line).length for line in (one, other))
    return is_hairpin or math.dist(one[-1], other[-1]) < shorter / 10


def _ask(lines: list[_Piece]) -> str:
    """The flags for the lines that are a road by themselves."""
    pieces: dict[str, list[_Piece]] = {}
    for line in lines:
        pieces.setdefault(line.name, []).append(line)
    whole = [name for name in pieces if len(set(_end_to_end(pieces[name]) or ())) > 1]
    if not whole:
        return "Keep only the pieces of one road"
    flags = " or ".join(f"--route-line {shlex.quote(name)}" for name in whole[:_SHOWN])
    more = f", or one of {len(whole) - _SHOWN:,} more by its number" * (len(whole) > _SHOWN)
    return f"Give {flags}{more}"
