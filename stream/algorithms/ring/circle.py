"""The sites of a ring in their order, as a circular list."""

from collections.abc import Collection

from sortedcontainers import SortedList

from stream.algorithms.ring.distance import ring_distance


class Circle:
    """Each site's neighbours, and the gaps by length. Adding or removing a site takes O(log n).

    >>> circle = Circle([10.0, 30.0, 95.0], circumference=100.0)
    >>> circle.next[95.0], circle.gap(95.0), circle.gaps[-1]
    (10.0, (15.0, 95.0), (65.0, 30.0))
    """

    def __init__(self, sites: Collection[float], circumference: float) -> None:
        self.circumference = circumference
        ordered = sorted(sites)
        following = ordered[1:] + ordered[:1]
        self.sites = SortedList(ordered)
        self.next = dict(zip(ordered, following, strict=True))
        self.previous = dict(zip(following, ordered, strict=True))
        self.gaps = SortedList(map(self.gap, ordered))

    def add(self, site: float) -> None:
        before, after = self.around(site)
        self.gaps.remove(self.gap(before))
        self.sites.add(site)
        self._link(before, site)
        self._link(site, after)

    def remove(self, site: float) -> None:
        before = self.previous.pop(site)
        self.gaps.remove(self.gap(before))
        self.gaps.remove(self.gap(site))
        self.sites.remove(site)
        self._link(before, self.next.pop(site))

    def around(self, position: float) -> tuple[float, float]:
        """The last site before a position, and the first at or after it."""
        after: float = next(self.sites.irange(position), self.sites[0])
        return self.previous[after], after

    def gap(self, start: float) -> tuple[float, float]:
        """The length of the way forward to the next site, and ``start``, which breaks ties."""
        end = self.next[start]
        return end - start if end > start else self.circumference - (start - end), start

    def distance(self, first: float, second: float) -> float:
        """The shorter way round."""
        return ring_distance(first, second, self.circumference)

    def _link(self, start: float, end: float) -> None:
        self.next[start], self.previous[end] = end, start
        self.gaps.add(self.gap(start))
