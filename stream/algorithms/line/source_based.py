"""``3-stable``: the paper's source-based assignment (appendix C.3), for alpha = 2.

A gap is *expensive* if it is most of the way from the source to its far end. The source reaches
across all expensive gaps itself, so the sites before them are silent. All others have their
standard range. An event changes the site, its inner neighbour and the source, in O(log n).
"""

from collections.abc import Collection, Iterator

import numpy as np
from sortedcontainers import SortedList

from stream.algorithms.base import Algorithm, Saved, Setup, Updates
from stream.algorithms.line.optimum import LineOptimum

EXPENSIVE_SHARE = 0.92711
"""The paper's delta, at which it proves the ratio."""
RATIO = 1.97


class SourceBased(Algorithm[float]):
    def __init__(
        self, setup: Setup[float], sites: Collection[float], saved: Saved[float] | None = None
    ) -> None:
        self._source = setup.source
        self._optimum = optimum = LineOptimum(setup.source, sites, setup.alpha)
        self._reaches = SortedList([0.0])
        """From the source to the far end of each expensive gap. Its own two count as expensive."""
        for keys in (optimum.right.keys(), optimum.left.keys()):
            reaches = keys[1:] - keys[0]
            expensive = np.diff(keys) > EXPENSIVE_SHARE * reaches
            expensive[:1] = True
            self._reaches.update(reaches[expensive].tolist())

    def insert(self, site: float) -> Updates[float]:
        inner, outer = self._optimum.update(site, inserting=True)
        old = self._reaches[-1]
        whole = self._count(inner, outer, present=False) if outer != site else 0.0
        near = self._count(inner, site, present=True)
        far = self._count(site, outer, present=True) if outer != site else 0.0
        updates = [(site, 0.0, far), (self._source, old, self._reaches[-1])]
        return updates if inner == self._source else [*updates, (inner, whole, near)]

    def delete(self, site: float) -> Updates[float]:
        inner, outer = self._optimum.update(site, inserting=False)
        old = self._reaches[-1]
        near = self._count(inner, site, present=False)
        far = self._count(site, outer, present=False) if outer != site else 0.0
        whole = self._count(inner, outer, present=True) if outer != site else 0.0
        updates = [(site, far, 0.0), (self._source, old, self._reaches[-1])]
        return updates if inner == self._source else [*updates, (inner, near, whole)]

    def range_of(self, site: float) -> float:
        if site == self._source:
            return float(self._reaches[-1])
        return self._range(site, self._optimum.outer(site))

    def ranges(self) -> Iterator[tuple[float, float]]:
        yield self._source, self._reaches[-1]
        for sites in self._optimum.sides():
            for site, outer in zip(sites, sites[1:] + sites[-1:], strict=True):
                yield site, self._range(site, outer)

    def lower_bound(self) -> float:
        return self._optimum.cost()

    def _range(self, site: float, outer: float) -> float:
        gap = abs(outer - site)
        return 0.0 if gap > EXPENSIVE_SHARE * abs(outer - self._source) else gap

    def _count(self, site: float, outer: float, *, present: bool) -> float:
        """Note that a gap has come or gone, and return the range that it gives its site."""
        length = 0.0 if site == self._source else self._range(site, outer)
        if not length:
            (self._reaches.add if present else self._reaches.remove)(abs(outer - self._source))
        return length
