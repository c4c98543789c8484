"""The exact optimum on a line, kept under insertions and deletions in linear memory.

Only sites in a *window* about the source can take part in a useful crossing (see
:func:`~stream.algorithms.line.crossing.window_factor`). An event outside it that makes no long gap
changes the chains' total and nothing else, in O(log n). Any other marks the crossing stale, and it
is searched for again when next asked for.
"""

import math
from collections.abc import Collection, Iterator

import numpy as np

from stream.algorithms.base import Setup, Updates
from stream.algorithms.line.crossing import WINDOW_PER_LIMIT, Crossing, search_window, window_factor
from stream.algorithms.line.gap_tree import GapTree


class LineOptimum:
    """A site's *inner* and *outer* neighbours are the next ones toward and away from the source."""

    __slots__ = ("_alpha", "_crossing", "_factor", "_longest", "left", "right", "source", "stale")

    def __init__(
        self, source: float, sites: Collection[float], alpha: float, link_limit: float = math.inf
    ) -> None:
        ordered = np.sort(np.fromiter(sites, np.float64, len(sites)))
        middle = int(np.searchsorted(ordered, source))
        self.source = source
        self.right = GapTree(ordered[middle:], alpha, link_limit)
        self.left = GapTree(-ordered[middle::-1], alpha, link_limit)
        self._alpha = alpha
        self._factor = window_factor(alpha)
        self._longest = 0.0
        self._crossing: Crossing = 0.0, source, 0.0, source, -source
        self.stale = True
        """Whether the crossing must be searched for before it is next used."""

    def update(self, site: float, *, inserting: bool) -> tuple[float, float]:
        """Insert or delete a site. Return its inner and outer neighbours (itself if outermost)."""
        source = self.source
        if site > source:
            inner, outer = self.right.insert(site) if inserting else self.right.delete(site)
            span, distance = outer - inner, inner - source
        else:
            inner, outer = self.left.insert(-site) if inserting else self.left.delete(-site)
            inner, outer = -inner, -outer
            span, distance = inner - outer, source - inner
        # No gap that came or went is longer than this span, and none starts nearer than inner.
        longest = self._longest
        if distance <= self._factor * (span if span > longest else longest):
            self.stale = True
        return inner, outer

    def insert(self, site: float) -> Updates[float]:
        """The old and new gap of its inner neighbour (on this side), then its own."""
        inner, outer = self.update(site, inserting=True)
        far = abs(outer - site)
        return [(inner, abs(outer - inner) if far else 0.0, abs(site - inner)), (site, 0.0, far)]

    def delete(self, site: float) -> Updates[float]:
        """Return the same as :meth:`insert`."""
        inner, outer = self.update(site, inserting=False)
        far = abs(outer - site)
        return [(inner, abs(site - inner), abs(outer - inner) if far else 0.0), (site, far, 0.0)]

    def crossing(self) -> Crossing:
        if self.stale:
            self._search()
        return self._crossing

    def cost(self) -> float:
        if self.stale:
            self._search()
        return self.right.total + self.left.total - self._crossing[0]

    def gap(self, site: float) -> float:
        """A site's standard range: to its outer neighbour, or the larger of the source's two."""
        if site == self.source:
            return max(self.right.gap(site), self.left.gap(-site))
        return self.right.gap(site) if site > self.source else self.left.gap(-site)

    def outer(self, site: float) -> float:
        """The outer neighbour of any site but the source; itself if it is outermost."""
        return self.right.after(site) if site > self.source else -self.left.after(-site)

    def sides(self) -> tuple[list[float], list[float]]:
        """The sites to the right and to the left of the source, from it outward."""
        return self.right.keys()[1:].tolist(), (0.0 - self.left.keys()[1:]).tolist()

    def gaps(self) -> Iterator[tuple[float, float]]:
        """Every site but the source, with its standard range."""
        for sign, tree in ((1.0, self.right), (-1.0, self.left)):
            keys = tree.keys()
            gaps = np.diff(keys, append=keys[-1])
            yield from zip((sign * keys[1:] + 0.0).tolist(), gaps[1:].tolist(), strict=True)

    def _search(self) -> None:
        self._longest, self._crossing = search_window(
            self.right.nodes, self.left.nodes, self.source, self._alpha, self._factor
        )
        self.stale = False


class LimitedLineOptimum(LineOptimum):
    """The same under a link limit. The standard range before a broken gap is 0."""

    __slots__ = ("_limit",)

    def __init__(
        self, source: float, sites: Collection[float], alpha: float, link_limit: float
    ) -> None:
        super().__init__(source, sites, alpha, link_limit)
        self._limit = link_limit

    def update(self, site: float, *, inserting: bool) -> tuple[float, float]:
        was_stale = self.stale
        inner, outer = super().update(site, inserting=inserting)
        if abs(inner - self.source) > WINDOW_PER_LIMIT * self._limit:
            self.stale = was_stale
        return inner, outer

    def insert(self, site: float) -> Updates[float]:
        return self._within_limit(super().insert(site))

    def delete(self, site: float) -> Updates[float]:
        return self._within_limit(super().delete(site))

    def gap(self, site: float) -> float:
        if site == self.source:
            return max(self._paid(self.right.gap(site)), self._paid(self.left.gap(-site)))
        return self._paid(super().gap(site))

    def gaps(self) -> Iterator[tuple[float, float]]:
        return ((site, self._paid(gap)) for site, gap in super().gaps())

    def _within_limit(self, gaps: Updates[float]) -> Updates[float]:
        return [(site, self._paid(old), self._paid(new)) for site, old, new in gaps]

    def _paid(self, gap: float) -> float:
        return gap if gap <= self._limit else 0.0


def line_optimum(setup: Setup[float], sites: Collection[float]) -> LineOptimum:
    if setup.link_limit == math.inf:
        return LineOptimum(setup.source, sites, setup.alpha)
    return LimitedLineOptimum(setup.source, sites, setup.alpha, setup.link_limit)
