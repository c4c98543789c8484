"""Mobility traces of ns-2, which SUMO, BonnMotion and ns-3 exchange.

A node is told where to head and how fast. It gets a row wherever it sets off or arrives.
"""

import re
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

from stream.files.content import Content
from stream.files.items import BadRow, Table, in_blocks
from stream.files.text import numbered_lines

_NUMBER = r"\s+(-?\d{1,12}(?:\.\d*)?(?:[eE][-+]?\d\d?)?)"
_ORDER = re.compile(
    rf'\s*(?:\$ns_?\s+at{_NUMBER}\s+"\s*)?\\?\$node_\((\w+)\)\s+'
    rf'(?:set\s+([XYZ])_{_NUMBER}|setdest{_NUMBER * 3})[\s";]*(?:#.*)?'
)


def recognises(content: Content) -> bool:
    return any(map(_ORDER.fullmatch, content.head.split("\n")))


def read(content: Content) -> Table:
    return Table(
        in_blocks(_rows(content)), ["time", "id", "x", "y"], {"time": 0}, True, time_unit="s"
    )


def _rows(content: Content) -> Iterator[tuple[int, list[str]] | BadRow]:
    orders = defaultdict(list)
    for item in numbered_lines(content.text()):
        if isinstance(item, BadRow):
            yield item
        elif order := _ORDER.fullmatch(item[1]):
            orders[order[2]].append((float(order[1] or 0), item[0], *order.groups()[2:]))
        elif "$node_" in item[1] and not item[1].lstrip().startswith("#"):
            yield BadRow(item[0], "it must be 'set X_', 'set Y_' or 'setdest X Y SPEED'")
    # A position is a complex number here. No node leaves, so all have a row at the end.
    paths = {node: _path(sorted(some)) for node, some in orders.items()}
    end = max((max(path) for path in paths.values()), default=0)
    for node, path in paths.items():
        for time, (line, at) in (path | {end: path[max(path)]}).items():
            yield line, [repr(time), node, repr(round(at.real, 9)), repr(round(at.imag, 9))]


def _path(orders: list[tuple[Any, ...]]) -> dict[float, tuple[int, complex]]:
    path: dict[float, tuple[int, complex]] = {}
    at, goal, since, arrival = 0j, 0j, 0.0, 0.0
    for time, line, axis, value, x, y, speed in orders:
        if since < arrival <= time:
            path[arrival] = line, goal
        at = goal if arrival <= time else at + (goal - at) * (time - since) / (arrival - since)
        if axis in ("X", "Y"):
            at = complex(float(value), at.imag) if axis == "X" else complex(at.real, float(value))
        path[time], goal, since, arrival = (line, at), at, time, time
        if speed and float(speed) > 0:
            goal = complex(float(x), float(y))
            arrival = round(time + abs(goal - at) / float(speed), 6)
    return path | {arrival: (line, goal)}
