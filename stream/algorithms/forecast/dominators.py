"""Which devices each relay's death would cut off from one broadcast, for all relays at once.

Take the graph of who heard whom. A relay *dominates* a device if every path from the sources to
that device passes through the relay. The dominators form a tree, which is found here by the
Semi-NCA method of Georgiadis, Tarjan and Werneck. Vertices are numbered in the order of a
depth-first search from a root that stands for all the sources.
"""

import numpy as np

from stream.algorithms.compiled import compiled, inner
from stream.algorithms.forecast.tree import Indices

_UNSEEN = -1


@compiled(releases_lock=True)
def lay_out_dominators(
    starts: Indices,
    ends: Indices,
    hearers: Indices,
    order: Indices,
    places: Indices,
    sizes: Indices,
) -> None:
    """Write the devices into ``order`` so that each is followed by all that it dominates.

    Device ``d`` was heard by ``hearers[starts[d]:ends[d]]``. The last of ``starts`` is the root's.
    Afterwards ``order[places[d]:][:sizes[d]]`` is ``d`` and what it dominates. A device that was
    not reached keeps its size, which must be 0.
    """
    root = len(starts) - 1
    number, vertex, parent = np.full(root + 1, _UNSEEN), np.full(root + 1, 0), np.full(root + 1, 0)
    last_in, earlier_in = np.full(root + 1, _UNSEEN), np.full(len(hearers), 0)
    heard, cursor = np.full(len(hearers), 0), starts.copy()
    number[root], vertex[0], count, at = 0, root, 1, 0
    while at or cursor[root] < ends[root]:
        edge = cursor[vertex[at]]
        if edge == ends[vertex[at]]:
            at = parent[at]
            continue
        cursor[vertex[at]] += 1
        hearer, heard[edge] = hearers[edge], at
        if number[hearer] == _UNSEEN:
            number[hearer], vertex[count], parent[count] = count, hearer, at
            at, count = count, count + 1
        earlier_in[edge], last_in[number[hearer]] = last_in[number[hearer]], edge

    semi, least, ancestor = np.full(count, 0), np.full(count, 0), parent.copy()
    for late in range(count - 1, 0, -1):
        semi[late], edge = parent[late], last_in[late]
        while edge != _UNSEEN:
            sender = heard[edge]
            if sender > late:
                _compress(sender, late, ancestor, least, cursor)
                sender = least[sender]
            semi[late], edge = min(semi[late], sender), earlier_in[edge]
        least[late] = semi[late]
    dominator = parent
    for at in range(1, count):
        while dominator[at] > semi[at]:
            dominator[at] = dominator[dominator[at]]

    size, free = np.full(count, 1), np.full(count, 0)
    for at in range(count - 1, 0, -1):
        size[dominator[at]] += size[at]
    for at in range(1, count):
        place = free[dominator[at]]
        free[dominator[at]], free[at] = place + size[at], place + 1
        order[place], places[vertex[at]], sizes[vertex[at]] = vertex[at], place, size[at]


@inner
def _compress(start: int, late: int, ancestor: Indices, least: Indices, path: Indices) -> None:
    """Give ``start`` the least semidominator among its ancestors that come after ``late``."""
    length = 0
    while ancestor[start] > late:
        path[length], start = start, ancestor[start]
        length += 1
    for step in range(length - 1, -1, -1):
        below = path[step]
        least[below] = min(least[below], least[ancestor[below]])
        ancestor[below] = ancestor[ancestor[below]]
