"""The assignments that ``budget`` moves between on a ring, and the sites that they are about.

One chain runs forward from the source and one backward. Where they stop short of each other, the
gap between them is the *cut*, which nobody pays for. Turning a site round takes two changes if the
cut is kept open, so a cut is moved with the chains overlapping, at one change a site.

One site, the *hub*, may also send far enough to be heard beyond a few gaps, which then go unpaid
too. It is the crossing site of the optimum's structure.
"""

from collections.abc import Collection
from typing import NamedTuple

from sortedcontainers import SortedList

from stream.algorithms.ring.distance import ring_distance


class Plan(NamedTuple):
    last: float
    """Where the forward chain ends; the source if it is empty."""
    first: float
    """Where the backward chain ends: just after ``last``, or in overlap at it or just before it."""
    hub: float
    reach: float = 0.0
    heard: frozenset[float] = frozenset()
    """The sites that listen to the hub, and not to their neighbour."""


class Circle:
    """Sites in their order round the ring, with the gaps by length."""

    def __init__(self, source: float, sites: Collection[float], circumference: float) -> None:
        self.source, self.circumference = source, circumference
        ordered = sorted(sites)
        following = ordered[1:] + ordered[:1]
        self._sites = SortedList(ordered)
        self.next = dict(zip(ordered, following, strict=True))
        self.previous = dict(zip(following, ordered, strict=True))
        self.gaps = SortedList(map(self.gap, ordered))

    def add(self, site: float) -> None:
        after = next(self._sites.irange(site), self._sites[0])
        before = self.previous[after]
        self.gaps.remove(self.gap(before))
        self._sites.add(site)
        self._link(before, site)
        self._link(site, after)

    def remove(self, site: float) -> None:
        before = self.previous.pop(site)
        self.gaps.remove(self.gap(before))
        self.gaps.remove(self.gap(site))
        self._sites.remove(site)
        self._link(before, self.next.pop(site))

    def gap(self, start: float) -> tuple[float, float]:
        """The distance to the next site, and ``start``, which orders gaps totally."""
        return self.distance(start, self.next[start]), start

    def distance(self, a: float, b: float) -> float:
        return ring_distance(a, b, self.circumference)

    def nearest(self, position: float) -> float:
        position %= self.circumference
        after: float = next(self._sites.irange(position), self._sites[0])
        return min(after, self.previous[after], key=lambda site: self.distance(site, position))

    def rank(self, site: float) -> int:
        """The number of steps forward from the source."""
        rank: int = (self._sites.index(site) - self._sites.index(self.source)) % len(self.next)
        return rank

    def forward(self, site: float) -> tuple[bool, float]:
        """A key for the order from the source round to it, in which the source is first."""
        return site < self.source, site

    def backward(self, site: float) -> tuple[bool, float]:
        """The same, but the source is last."""
        return site <= self.source, site

    def range_of(self, site: float, plan: Plan) -> float:
        length = plan.reach if site == plan.hub else 0.0
        if self.forward(site) < self.forward(plan.last) and self.next[site] not in plan.heard:
            length = max(length, self.distance(site, self.next[site]))
        if (
            self.backward(site) > self.backward(plan.first)
            and self.previous[site] not in plan.heard
        ):
            length = max(length, self.distance(site, self.previous[site]))
        return length

    def leads_to_hub(self, site: float, plan: Plan) -> bool:
        """Whether the chain from the source to the hub runs through ``site``."""
        if self.forward(plan.hub) <= self.forward(plan.last):
            return self.forward(site) <= self.forward(plan.hub)
        return self.backward(site) >= self.backward(plan.hub)

    def is_sound(self, plan: Plan, cap: int) -> bool:
        """Whether a plan reaches everyone, and any event can be mended within ``cap``."""
        last, first, hub = plan.last, plan.first, plan.hub
        overlap = self.backward(first) <= self.forward(last) and self.source not in (first, last)
        # Where a gap is paid from both ends, a leave there takes three changes.
        allowed = (last, self.previous[last]) if cap > 2 else (last,)
        if first != self.next[last] and not (overlap and first in allowed):
            return False
        return not (overlap and hub in (first, last)) and all(
            self.distance(hub, site) <= plan.reach
            and site != self.source
            and not self.leads_to_hub(site, plan)
            for site in plan.heard
        )

    def with_hub(self, plan: Plan, hub: float, heard: frozenset[float]) -> Plan:
        """The plan with another hub or other listeners, and just the reach for them."""
        reach = max((self.distance(hub, site) for site in heard), default=0.0)
        return Plan(plan.last, plan.first, hub if heard else self.source, reach, heard)

    def affected(self, old: Plan, new: Plan) -> set[float]:
        """The sites whose ranges may differ, where no chain's end has moved by over a site."""
        sites = {old.hub, new.hub}
        if old[:2] != new[:2]:
            sites.update(old[:2], new[:2])
        for site in old.heard ^ new.heard:
            if site in self.next:
                sites.update((self.previous[site], self.next[site]))
        return {site for site in sites if site in self.next}

    def _link(self, start: float, end: float) -> None:
        self.next[start], self.previous[end] = end, start
        self.gaps.add(self.gap(start))
