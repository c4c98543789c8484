"""``mst`` on a ring: drop the largest gap, and give each site the longer of its other gaps.

The paper leaves a stable algorithm for the ring open. Here an event changes the site, its two
neighbours and the two ends of at most one other gap, the one that stops or starts being dropped: 5
changes, in O(log n). The kept gaps cost no more than the chains of the optimum's cut, which cost at
most twice the optimum, and each is paid for at most twice: ratio 4.
"""

from collections.abc import Collection, Iterator

from stream.algorithms.base import Algorithm, Saved, Setup, Updates
from stream.algorithms.ring.circle import Circle
from stream.algorithms.ring.distance import ring_distance
from stream.algorithms.ring.optimum import RingOptimum

MAX_CHANGES = 5
RATIO = 4.0


class RingTree(Algorithm[float]):
    def __init__(
        self, setup: Setup[float], sites: Collection[float], saved: Saved[float] | None = None
    ) -> None:
        self._optimum = RingOptimum(
            setup.source, sites, setup.alpha, setup.circumference, setup.link_limit
        )
        self._circle = Circle(sites, setup.circumference)
        self._limit = setup.link_limit

    def insert(self, site: float) -> Updates[float]:
        self._optimum.insert(site)
        cut = self._cut()
        old = {each: self._range(each, cut) for each in self._circle.around(site)} | {site: 0.0}
        self._circle.add(site)
        return self._updates(old, cut)

    def delete(self, site: float) -> Updates[float]:
        self._optimum.delete(site)
        circle, cut = self._circle, self._cut()
        leaver = site, self._range(site, cut), 0.0
        old = {each: self._range(each, cut) for each in (circle.previous[site], circle.next[site])}
        circle.remove(site)
        return [leaver, *self._updates(old, cut)]

    def range_of(self, site: float) -> float:
        return self._range(site, self._cut())

    def ranges(self) -> Iterator[tuple[float, float]]:
        cut = self._cut()
        return ((site, self._range(site, cut)) for site in self._circle.next)

    def lower_bound(self) -> float:
        return self._optimum.cost(self._circle.sites)

    def _cut(self) -> float:
        """The site at which the largest gap starts."""
        start: float = self._circle.gaps[-1][1]
        return start

    def _range(self, site: float, cut: float) -> float:
        """A site's range where the gap that starts at ``cut`` is dropped."""
        circle = self._circle
        before, circumference = circle.previous[site], circle.circumference
        behind = 0.0 if before == cut else ring_distance(before, site, circumference)
        ahead = 0.0 if site == cut else ring_distance(site, circle.next[site], circumference)
        return max(behind if behind <= self._limit else 0.0, ahead if ahead <= self._limit else 0.0)

    def _updates(self, old: dict[float, float], old_cut: float) -> Updates[float]:
        """``old`` has the former ranges of the sites whose neighbours have changed."""
        cut, following = self._cut(), self._circle.next
        if cut != old_cut:
            for start in (old_cut, cut):
                for site in (start, following[start]) if start in following else ():
                    if site not in old:
                        old[site] = self._range(site, old_cut)
        return [(site, length, self._range(site, cut)) for site, length in old.items()]
