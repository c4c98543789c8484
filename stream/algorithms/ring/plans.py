"""The assignments that ``budget`` moves between on a ring, and the sites that they are about.

One chain runs forward from the source and one backward. Where they stop short of each other, the
gap between them is the *cut*, which nobody pays for. Moving a site from one chain to the other
takes two changes while the cut stays open, but only one while the chains overlap. So the cut is
moved with the chains overlapping.

One site, the *hub*, may also send far enough to be heard beyond a few gaps, which then go unpaid
too. The sites beyond those gaps are its *listeners*. The hub plays the part of the optimum's
crossing site.

Under a link limit, nobody pays for a broken gap. While there is one, the cut must be at one.
"""

import math
from collections.abc import Collection
from typing import NamedTuple

from stream.algorithms.base import Setup
from stream.algorithms.ring.circle import Circle


class Plan(NamedTuple):
    last: float
    """Where the forward chain ends; the source if it is empty."""
    first: float
    """Where the backward chain ends: the site after ``last``. While the chains overlap, it is
    ``last`` itself or the site before."""
    hub: float
    reach: float = 0.0
    listeners: frozenset[float] = frozenset()
    """The sites that listen to the hub, and not to their neighbour."""


class PlannedCircle(Circle):
    """A ring's sites as seen from the source, and the ranges that a plan gives them."""

    def __init__(self, setup: Setup[float], sites: Collection[float]) -> None:
        super().__init__(sites, setup.circumference)
        self.source, self.link_limit, self._level_of = (
            setup.source,
            setup.link_limit,
            setup.level_of,
        )

    def is_broken(self) -> bool:
        """Whether any gap is longer than the link limit."""
        return self.link_limit < math.inf and self.link(self.gaps[-1][1]) > self.link_limit

    def broken_gaps(self) -> list[float]:
        """The sites at which such gaps start."""
        starts = (start for _, start in self.gaps.irange((self.link_limit, math.inf)))
        return [start for start in starts if self.link(start) > self.link_limit]

    def link(self, start: float) -> float:
        """The range that spans a gap. It is less than the gap where that is over half the ring."""
        return self.distance(start, self.next[start])

    def nearest(self, position: float) -> float:
        position %= self.circumference
        before, after = self.around(position)
        return min(after, before, key=lambda site: self.distance(site, position))

    def rank(self, site: float) -> int:
        """The number of steps forward from the source."""
        rank: int = (self.sites.index(site) - self.sites.index(self.source)) % len(self.next)
        return rank

    def forward(self, site: float) -> tuple[bool, float]:
        """A sort key for the order round the ring that starts with the source."""
        return site < self.source, site

    def backward(self, site: float) -> tuple[bool, float]:
        """A sort key for the same order, but with the source at the end."""
        return site <= self.source, site

    def range_of(self, site: float, plan: Plan) -> float:
        length = plan.reach if site == plan.hub else 0.0
        if self.forward(site) < self.forward(plan.last) and self.next[site] not in plan.listeners:
            length = max(length, self._paid(site, self.next[site]))
        if (
            self.backward(site) > self.backward(plan.first)
            and self.previous[site] not in plan.listeners
        ):
            length = max(length, self._paid(site, self.previous[site]))
        return self._level_of(length)

    def _paid(self, site: float, neighbour: float) -> float:
        length = self.distance(site, neighbour)
        return length if length <= self.link_limit else 0.0

    def leads_to_hub(self, site: float, plan: Plan) -> bool:
        """Whether the chain from the source to the hub runs through ``site``."""
        if self.forward(plan.hub) <= self.forward(plan.last):
            return self.forward(site) <= self.forward(plan.hub)
        return self.backward(site) >= self.backward(plan.hub)

    def is_sound(self, plan: Plan, cap: int) -> bool:
        """Whether a plan reaches everyone, and any event can be mended within ``cap``."""
        last, first, hub = plan.last, plan.first, plan.hub
        if plan.reach > self.link_limit or (
            self.is_broken() and (first != self.next[last] or self.link(last) <= self.link_limit)
        ):
            return False
        overlap = self.backward(first) <= self.forward(last) and self.source not in (first, last)
        # Where a gap is paid from both ends, a leave there takes three changes.
        allowed = (last, self.previous[last]) if cap > 2 else (last,)
        if first != self.next[last] and not (overlap and first in allowed):
            return False
        return not (overlap and hub in (first, last)) and all(
            self.distance(hub, site) <= plan.reach
            and site != self.source
            and not self.leads_to_hub(site, plan)
            for site in plan.listeners
        )

    def with_hub(self, plan: Plan, hub: float, listeners: frozenset[float]) -> Plan:
        """The plan with another hub or other listeners, and the least reach that covers them."""
        reach = max((self.distance(hub, site) for site in listeners), default=0.0)
        return Plan(plan.last, plan.first, hub if listeners else self.source, reach, listeners)

    def affected(self, old: Plan, new: Plan) -> set[float]:
        """The sites whose ranges may differ, where no chain's end has moved by over a site."""
        sites = {old.hub, new.hub}
        if old[:2] != new[:2]:
            sites.update(old[:2], new[:2])
        for site in old.listeners ^ new.listeners:
            if site in self.next:
                sites.update((self.previous[site], self.next[site]))
        return {site for site in sites if site in self.next}
