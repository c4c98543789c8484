"""``2-stable``: every site has its standard range, the gap to its outer neighbour (appendix C.2).

An event changes the site and its inner neighbour, in O(log n). Each side's chain costs no more than
the optimum, so the ratio is at most 2.
"""

from collections.abc import Collection, Iterator

from stream.algorithms.base import Algorithm, Saved, Setup, Updates
from stream.algorithms.line.optimum import line_optimum


class Standard(Algorithm[float]):
    def __init__(
        self, setup: Setup[float], sites: Collection[float], saved: Saved[float] | None = None
    ) -> None:
        self._optimum = line_optimum(setup, sites)
        self._source_range = self._optimum.gap(setup.source)

    def insert(self, site: float) -> Updates[float]:
        return self._with_source_range(self._optimum.insert(site))

    def delete(self, site: float) -> Updates[float]:
        return self._with_source_range(self._optimum.delete(site))

    def range_of(self, site: float) -> float:
        return self._optimum.gap(site)

    def ranges(self) -> Iterator[tuple[float, float]]:
        yield self._optimum.source, self._source_range
        yield from self._optimum.gaps()

    def lower_bound(self) -> float:
        return self._optimum.cost()

    def may_have_broken_links(self) -> bool:
        return self._optimum.right.is_broken() or self._optimum.left.is_broken()

    def _with_source_range(self, gaps: Updates[float]) -> Updates[float]:
        """Turn changes of gaps into changes of range. The source takes the larger of its two."""
        source = self._optimum.source
        if gaps[0][0] == source:
            old, self._source_range = self._source_range, self._optimum.gap(source)
            gaps[0] = source, old, self._source_range
        return gaps
