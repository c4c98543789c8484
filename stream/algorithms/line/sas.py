"""``sas`` and ``optimal``: the paper's canonical assignment (sections 2 and 3).

The optimum silences every site that its crossing makes needless, and that set can flip as a whole.
The canonical assignment silences only the k of them with the largest gaps. So an event changes at
most 2k + 6 ranges, and the cost stays within :func:`ratio_for` times the optimum. With no bound on
k it is the optimum.

An event outside the optimum's window takes O(log n). One inside adds the search for the crossing
and O(k log n).
"""

import math
from collections.abc import Collection, Iterator
from typing import NamedTuple

from stream.algorithms.base import Algorithm, Saved, Setup, Updates
from stream.algorithms.line.optimum import line_optimum
from stream.algorithms.line.silence import (
    NO_CUTOFF,
    SILENCE_NONE,
    Rank,
    Runs,
    find_cutoff,
    find_flips,
)

MIN_CHANGES = 6


def changes_for(epsilon: float, alpha: float) -> int | None:
    """The bound that keeps the ratio within 1 + epsilon; None where k passes any network's size."""
    if (alpha - math.log2(epsilon)) / (alpha - 1.0) > 50.0:
        return None
    return 2 * max(1, math.ceil((2.0**alpha / epsilon) ** (1.0 / (alpha - 1.0)))) + 6


def ratio_for(max_changes: int, alpha: float) -> float:
    """The proven limit of cost over optimum: the paper's lemma, tightened as its proof suggests.

    Take the crossing range as 1, so that the optimum is at least 1. The needless gaps add up to at
    most 1 on each side. If the largest that is still paid for is t, the k silenced ones take up at
    least k * t, and the rest cost at most t^(alpha-1) * (2 - k * t). This is that at its worst t.

    >>> [ratio_for(changes, 2.0) for changes in (6, 8, 10, 14)]
    [3.0, 2.0, 1.5, 1.25]
    """
    k = _silenced_for(max_changes)
    if k == 0:
        return 3.0
    worst = min(2.0 * (alpha - 1.0) / (alpha * k), 2.0 / (k + 1))
    return 1.0 + math.pow(worst, alpha - 1.0) * (2.0 - k * worst)


def _silenced_for(max_changes: int) -> int:
    return (max_changes - 6) // 2


class _LinePlan(NamedTuple):
    """How the assignment differs from giving each site the gap to its outer neighbour."""

    source: float
    source_range: float
    crossing_site: float
    crossing_range: float
    runs: Runs
    cutoff: Rank

    def range_of(self, site: float, gap: float) -> float:
        source, source_range, crossing_site, crossing_range, runs, cutoff = self
        if site == source:
            return source_range
        if site == crossing_site:
            return max(crossing_range, gap)
        if site > source:
            silenced = runs[0] < site < runs[1] and (-gap, 0, site) <= cutoff
        else:
            silenced = runs[2] < -site < runs[3] and (-gap, 1, -site) <= cutoff
        return 0.0 if silenced else gap


class Canonical(Algorithm[float]):
    def __init__(
        self, setup: Setup[float], sites: Collection[float], saved: Saved[float] | None = None
    ) -> None:
        bound = setup.max_changes
        self._most_silenced = None if bound is None else _silenced_for(bound)
        self._optimum = line_optimum(setup, sites)
        self._plan = self._make_plan(None, math.inf)

    def insert(self, site: float) -> Updates[float]:
        updates = self._optimum.insert(site)
        return self._replan(updates, inserting=True) if self._optimum.stale else updates

    def delete(self, site: float) -> Updates[float]:
        updates = self._optimum.delete(site)
        return self._replan(updates, inserting=False) if self._optimum.stale else updates

    def range_of(self, site: float) -> float:
        return self._plan.range_of(site, self._optimum.gap(site))

    def ranges(self) -> Iterator[tuple[float, float]]:
        plan = self._plan
        yield plan.source, plan.source_range
        low, high = -plan.runs[3], plan.runs[1]
        for site, gap in self._optimum.gaps():
            yield site, plan.range_of(site, gap) if low <= site <= high else gap

    def lower_bound(self) -> float:
        return self._optimum.cost()

    def may_have_broken_links(self) -> bool:
        return self._optimum.right.is_broken() or self._optimum.left.is_broken()

    def _replan(self, gap_updates: Updates[float], *, inserting: bool) -> Updates[float]:
        """Turn the changes of two gaps into all changes of range."""
        (inner, old_gap, new_gap), (site, *site_gaps) = gap_updates
        optimum, old = self._optimum, self._plan
        new = self._plan = self._make_plan(old, max(old_gap, new_gap))

        ranges = {
            inner: (old.range_of(inner, old_gap), new.range_of(inner, new_gap)),
            site: (0.0, new.range_of(site, site_gaps[1]))
            if inserting
            else (old.range_of(site, site_gaps[0]), 0.0),
        }
        if old == new:
            return [(other, *pair) for other, pair in ranges.items()]
        for other in (new.source, old.crossing_site, new.crossing_site):
            if other not in ranges:
                gap = optimum.gap(other)
                ranges[other] = old.range_of(other, gap), new.range_of(other, gap)
        flips = find_flips(
            optimum.right.nodes, optimum.left.nodes, old.runs, old.cutoff, new.runs, new.cutoff
        )
        updates = [flip for flip in flips if flip[0] not in ranges]
        updates += [(other, *pair) for other, pair in ranges.items()]
        return updates

    def _make_plan(self, old: _LinePlan | None, largest_changed_gap: float) -> _LinePlan:
        optimum, most = self._optimum, self._most_silenced
        source, right, left = optimum.source, optimum.right, optimum.left
        _, crossing_site, crossing_range, right_reach, left_reach = optimum.crossing()
        if crossing_site == source:
            source_range = crossing_range or optimum.gap(source)
        else:
            source_range = right.gap(source) if crossing_site > source else left.gap(-source)

        runs = (max(source, crossing_site), right_reach, -min(source, crossing_site), left_reach)
        if most is None or most >= right.size + left.size:
            cutoff = NO_CUTOFF
        elif most == 0:
            cutoff = SILENCE_NONE
        elif old and old.runs == runs and largest_changed_gap < -old.cutoff[0]:
            cutoff = old.cutoff
        else:
            cutoff = find_cutoff(right.nodes, left.nodes, runs, most)
        return _LinePlan(source, source_range, crossing_site, crossing_range, runs, cutoff)
