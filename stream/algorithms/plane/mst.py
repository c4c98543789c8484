"""``mst``: each site's range is its longest edge in the minimum spanning tree (section 5).

An event changes at most 17 ranges, and from alpha 2 on the cost is at most 12 times the optimum.
The ranges depend on the sites alone. ``docs/internals.md`` says why, and what an event costs.
"""

from array import array
from collections.abc import Collection, Iterator

import numpy as np

from stream.algorithms.base import Algorithm, Point, Saved, Setup, Updates
from stream.algorithms.plane.tree import EdgeChange, SpanningTree

MAX_CHANGES = 17
RATIO = 12.0


class PlaneMst(Algorithm[Point]):
    def __init__(
        self, setup: Setup[Point], sites: Collection[Point], saved: Saved[Point] | None = None
    ) -> None:
        self._tree = tree = SpanningTree(setup.source, sites, setup.alpha, setup.link_limit)
        children, parents, lengths = tree.links()
        lengths[lengths > setup.link_limit] = 0.0
        ranges = np.zeros(len(tree.points))
        ranges[children] = lengths
        np.maximum.at(ranges, parents, lengths)
        self._ranges = array("d", ranges.tobytes())

    def insert(self, site: Point) -> Updates[Point]:
        changes = self._tree.insert(site)
        if len(self._ranges) < len(self._tree.points):
            self._ranges.append(0.0)
        return self._follow(changes, leaver=None)

    def delete(self, site: Point) -> Updates[Point]:
        leaver = self._tree.slots[site]
        return self._follow(self._tree.delete(site), leaver)

    def range_of(self, site: Point) -> float:
        return self._ranges[self._tree.slots[site]]

    def ranges(self) -> Iterator[tuple[Point, float]]:
        slots = self._tree.slots
        return zip(slots, map(self._ranges.__getitem__, slots.values()), strict=True)

    def lower_bound(self) -> float:
        return self._tree.lower_bound()

    def may_have_broken_links(self) -> bool:
        return self._tree.broken > 0

    def _follow(self, changes: list[EdgeChange], leaver: int | None) -> Updates[Point]:
        tree, ranges = self._tree, self._ranges
        before: dict[int, float] = {}
        for added, a, b, length in changes:
            for slot in (a, b):
                if length > ranges[slot] if added else length >= ranges[slot]:
                    before.setdefault(slot, ranges[slot])
                    if added:
                        ranges[slot] = length
                    else:
                        ranges[slot] = 0.0 if slot == leaver else tree.longest_edge(slot)
        return [(tree.points[slot], old, ranges[slot]) for slot, old in before.items()]
