"""The exact Euclidean minimum spanning tree of a changing set of sites.

Edges are totally ordered, by their true length and then by their ends' coordinates. So there is
one minimum tree, whatever the history. Two of its edges at a site are over 60 degrees apart (floats
cannot make an equilateral triangle), so no site has more than five. Rounded lengths would not do:
seen from far enough away, a whole cluster is at one distance.

The tree is a subgraph of a Delaunay triangulation, which is kept beside it and offers the few edges
worth trying. Sites live in numbered *slots* of an array that compiled code works on.
"""

import math
from collections.abc import Collection
from itertools import chain

import numpy as np

from stream.algorithms.base import Point
from stream.algorithms.compiled import Floats
from stream.algorithms.plane import loading, relink, triangulation
from stream.algorithms.plane.records import CORNERS, HALF_EDGE, NOBODY, SITE, Ints, Records
from stream.algorithms.total import Total

_NOWHERE = (math.nan, math.nan)
_LEAST_SLOTS = 32
_WORK_PER_SLOT = 4

EdgeChange = tuple[int, int, int, float]
"""Whether the edge was added rather than removed, the slots of its ends, and its length."""


class SpanningTree:
    """
    >>> tree = SpanningTree((0.0, 0.0), [(0.0, 0.0), (6.0, 0.0)], alpha=2.0)
    >>> [(bool(added), length) for added, _, _, length in tree.insert((3.0, 4.0))]
    [(True, 5.0), (True, 5.0), (False, 6.0)]
    """

    def __init__(
        self, root: Point, points: Collection[Point], alpha: float, link_limit: float = math.inf
    ) -> None:
        given = list(points)
        x, y = np.fromiter(chain.from_iterable(given), np.float64, 2 * len(given)).reshape(-1, 2).T
        order = loading.spatial_order(x, y)
        used = CORNERS + len(given)
        self.points = [_NOWHERE] * CORNERS + [given[place] for place in order.tolist()]
        """The site in each slot. A free slot keeps its last one."""
        self.slots = dict(zip(self.points[CORNERS:], range(CORNERS, used), strict=True))
        self.root = self._latest = self.slots[root]
        self.sites: Records = np.zeros(0, SITE)
        self.edges: Records = np.zeros(0, HALF_EDGE)
        self._reserve(max(used + used // 8, _LEAST_SLOTS))
        self.sites["x"][CORNERS:used], self.sites["y"][CORNERS:used] = x[order], y[order]
        self._free: list[int] = []
        self._stamp = 0
        self._log = np.zeros((relink.LOG_ROWS, 3), np.int32)
        self._alpha, self._exponent = alpha, max(alpha, 2.0)
        loading.load(self.sites, self.edges, np.arange(CORNERS, used, dtype=np.int32), self.root)
        self.link_limit, lengths = link_limit, self.links()[2]
        paid = lengths[lengths <= link_limit].tolist()
        self.broken = len(lengths) - len(paid)
        """How many edges are longer than the link limit. They are left out of all that is paid."""
        self._total = Total([length**self._exponent for length in paid])

    def insert(self, point: Point) -> list[EdgeChange]:
        """Add an absent site. An edge may be listed as added and then as removed.

        Neither this nor :meth:`delete` lists a broken edge.
        """
        if self._free:
            slot = self._free.pop()
            self.points[slot] = point
        else:
            slot = len(self.points)
            self.points.append(point)
            if slot == len(self.sites):
                self._reserve(slot + slot // 2)
        self.slots[point] = slot
        sites, edges, work = self.sites, self.edges, self.work
        triangulation.add_site(sites, edges, slot, *point, len(self.points), self._latest)
        self._latest = slot
        return self._read_log(relink.attach(sites, edges, slot, self.stamp(), work, self._log))

    def delete(self, point: Point) -> list[EdgeChange]:
        """Remove a present site other than the root."""
        slot = self.slots.pop(point)
        self._free.append(slot)
        sites, edges, work, log = self.sites, self.edges, self.work, self._log
        logged = relink.detach(sites, edges, slot, work, log)
        self._latest = log.item(0, 2)
        hole = triangulation.remove_site(sites, edges, slot, work)
        if hole == triangulation.GAVE_UP:
            logged = self._reload(logged)
        elif logged > 1:
            logged = relink.reconnect(sites, edges, logged, hole, self.stamp(), work, log)
        return self._read_log(logged)

    def longest_edge(self, slot: int) -> float:
        """The length of the longest unbroken tree edge at a present site."""
        count = relink.tree_neighbours(self.sites, self.edges, slot, self.work)
        points, longest = self.points, 0.0
        for other in self.work[:count].tolist():
            if longest < (length := math.dist(points[slot], points[other])) <= self.link_limit:
                longest = length
        return longest

    def links(self) -> tuple[Ints, Ints, Floats]:
        """Every edge: the children's slots, their parents' slots, and the lengths."""
        sites = self.sites
        children = np.flatnonzero(sites["parent"]).astype(np.int32)
        parents = sites["parent"][children]
        return children, parents, self.lengths(children, parents)

    def lengths(self, tails: Ints, heads: Ints) -> Floats:
        """The distances between slots, rounded as a reach test rounds them."""
        dx, dy = ((self.sites[axis][tails] - self.sites[axis][heads]).tolist() for axis in "xy")
        return np.fromiter(map(math.hypot, dx, dy), np.float64, len(dx))

    def lower_bound(self) -> float:
        """What any broadcast to these sites costs at least.

        From alpha 2 on that is a sixth of the sum of edge^alpha (Ambuehl). Below, the sum of
        range^alpha is at least (the sum of range^2)^(alpha/2), and the bound for 2 applies to that.
        """
        return math.pow(self._total.value() / 6.0, self._alpha / self._exponent)

    def stamp(self) -> int:
        """A number above every mark left on the sites so far."""
        self._stamp += relink.STAMPS_PER_EVENT
        return self._stamp

    def _read_log(self, logged: int) -> list[EdgeChange]:
        points, changes = self.points, []
        for added, a, b in self._log[:logged].tolist():
            length = math.dist(points[a], points[b])
            if length > self.link_limit:
                self.broken += 1 if added else -1
                continue
            weight = length**self._exponent
            self._total.replace(0.0 if added else weight, weight if added else 0.0)
            changes.append((added, a, b, length))
        return changes

    def _reload(self, logged: int) -> int:
        """Build everything again, and log the edges that the tree has gained."""
        sites = self.sites
        before = sites["parent"].copy()
        slots = np.fromiter(self.slots.values(), np.int32, len(self.slots))
        order = loading.spatial_order(sites["x"][slots], sites["y"][slots])
        loading.load(sites, self.edges, slots[order], self.root)
        parents = sites["parent"][slots]
        gained = (parents != NOBODY) & (before[slots] != parents) & (before[parents] != slots)
        for child, parent in zip(slots[gained], parents[gained], strict=True):
            self._log[logged] = relink.ADDED, child, parent
            logged += 1
        return logged

    def _reserve(self, capacity: int) -> None:
        sites, edges = np.zeros(capacity, SITE), np.zeros(6 * capacity, HALF_EDGE)
        triangulation.clear(sites, edges)
        sites[: len(self.sites)], edges[: len(self.edges)] = self.sites, self.edges
        self.sites, self.edges = sites, edges
        self.work: Ints = np.zeros(_WORK_PER_SLOT * capacity, np.int32)
        """Scratch space for compiled code."""
