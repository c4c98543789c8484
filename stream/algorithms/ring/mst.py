"""``mst`` on a ring: drop the largest gap, and give each site the longer of its other gaps.

The paper leaves a stable algorithm for the ring open. Here an event changes the site, its two
neighbours and the two ends of at most one other gap, the one that stops or starts being dropped: 5
changes, in O(log n). The kept gaps cost no more than the chains of the optimum's cut, which cost at
most twice the optimum, and each is paid for at most twice: ratio 4.
"""

from collections.abc import Collection, Iterator

from sortedcontainers import SortedList

from stream.algorithms.base import Algorithm, Saved, Setup, Updates
from stream.algorithms.ring.distance import ring_distance
from stream.algorithms.ring.optimum import RingOptimum

MAX_CHANGES = 5
RATIO = 4.0


class RingTree(Algorithm[float]):
    def __init__(
        self, setup: Setup[float], sites: Collection[float], saved: Saved[float] | None = None
    ) -> None:
        self._circumference = setup.circumference
        self._optimum = RingOptimum(setup.source, sites, setup.alpha, setup.circumference)
        ordered = sorted(sites)
        following = ordered[1:] + ordered[:1]
        self._sites = SortedList(ordered)
        self._next = dict(zip(ordered, following, strict=True))
        self._previous = dict(zip(following, ordered, strict=True))
        self._gaps = SortedList(map(self._gap, ordered, following))

    def insert(self, site: float) -> Updates[float]:
        self._optimum.insert(site)
        after = next(self._sites.irange(site), self._sites[0])
        before, cut = self._previous[after], self._gaps[-1][1]
        old = {each: self._range(each, cut) for each in (before, after)} | {site: 0.0}
        self._sites.add(site)
        self._gaps.remove(self._gap(before, after))
        self._link(before, site)
        self._link(site, after)
        return self._updates(old, cut)

    def delete(self, site: float) -> Updates[float]:
        self._optimum.delete(site)
        before, after, cut = self._previous[site], self._next[site], self._gaps[-1][1]
        leaver = site, self._range(site, cut), 0.0
        old = {each: self._range(each, cut) for each in (before, after)}
        self._sites.remove(site)
        del self._previous[site], self._next[site]
        self._gaps.remove(self._gap(before, site))
        self._gaps.remove(self._gap(site, after))
        self._link(before, after)
        return [leaver, *self._updates(old, cut)]

    def range_of(self, site: float) -> float:
        return self._range(site, self._gaps[-1][1])

    def ranges(self) -> Iterator[tuple[float, float]]:
        cut = self._gaps[-1][1]
        return ((site, self._range(site, cut)) for site in self._next)

    def lower_bound(self) -> float:
        return self._optimum.cost()

    def _gap(self, start: float, end: float) -> tuple[float, float]:
        """Its length and its start, which orders gaps totally."""
        return end - start if end > start else self._circumference - (start - end), start

    def _link(self, start: float, end: float) -> None:
        self._next[start], self._previous[end] = end, start
        self._gaps.add(self._gap(start, end))

    def _range(self, site: float, cut: float) -> float:
        """A site's range where the gap that starts at ``cut`` is dropped."""
        before, circumference = self._previous[site], self._circumference
        return max(
            0.0 if before == cut else ring_distance(before, site, circumference),
            0.0 if site == cut else ring_distance(site, self._next[site], circumference),
        )

    def _updates(self, old: dict[float, float], old_cut: float) -> Updates[float]:
        """``old`` has the former ranges of the sites whose neighbours have changed."""
        cut = self._gaps[-1][1]
        if cut != old_cut:
            for start in (old_cut, cut):
                for site in (start, self._next[start]) if start in self._next else ():
                    if site not in old:
                        old[site] = self._range(site, old_cut)
        return [(site, length, self._range(site, cut)) for site, length in old.items()]
