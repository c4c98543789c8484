"""TSPLIB instances that have coordinates."""

import math
import re
from collections.abc import Iterator, Sequence

from stream.files.content import Content
from stream.files.items import BadRow, Table, UnreadableFile, in_blocks
from stream.files.text import numbered_lines

_SECTIONS = ("NODE_COORD_SECTION", "DISPLAY_DATA_SECTION")
_TSPLIB_KEYWORD = re.compile(r"^[ \t]*(NODE_COORD_SECTION|EDGE_WEIGHT_TYPE[ \t]*:)", re.MULTILINE)
_KEYWORD = re.compile(r"EOF|[A-Z_]+_SECTION:?")


def recognises(content: Content) -> bool:
    return _TSPLIB_KEYWORD.search(content.head) is not None


def read(content: Content) -> Table:
    lines = numbered_lines(content.text())
    keywords = {}
    for item in lines:
        if not isinstance(item, BadRow):
            name, _, value = (part.strip() for part in item[1].partition(":"))
            if name in _SECTIONS:
                break
            if name in ("DIMENSION", "EDGE_WEIGHT_TYPE"):
                keywords[name] = value
    else:
        raise UnreadableFile("this TSPLIB instance has no NODE_COORD_SECTION, so no positions")
    geographic = keywords.get("EDGE_WEIGHT_TYPE") == "GEO"
    header = ["id", "lat", "lon"] if geographic else ["id", "x", "y"]
    nodes = _nodes(lines, keywords.get("DIMENSION", ""), geographic)
    return Table(in_blocks(nodes), header, {"device": 0}, is_planar=not geographic)


def _nodes(
    lines: Iterator[tuple[int, str] | BadRow], dimension: str, geographic: bool
) -> Iterator[tuple[int, Sequence[str]] | BadRow]:
    count = last = 0
    for item in lines:
        if isinstance(item, BadRow):
            yield item
        elif (cells := item[1].split()) and not cells[0].startswith(("#", "```")):
            if _KEYWORD.fullmatch(cells[0]):
                break
            count, last = count + 1, item[0]
            yield last, [cells[0], *map(_degrees, cells[1:])] if geographic else cells
    if dimension.isdecimal() and dimension.lstrip("0") != str(count):
        yield BadRow(
            last, f"DIMENSION is {dimension}, but there are {count} nodes; is it cut short?"
        )


def _degrees(cell: str) -> str:
    """GEO writes 47 degrees and 30 minutes as 47.30."""
    try:
        minutes, whole = math.modf(float(cell))
    except ValueError:
        return cell
    return repr(round(whole + minutes * 100 / 60, 9))
