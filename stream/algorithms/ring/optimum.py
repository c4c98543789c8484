"""The exact optimum on a ring, kept under insertions and deletions in linear memory.

An event takes O(log n). The best cut is searched for when it is next asked for.
"""

import math
from collections import Counter
from collections.abc import Collection, Sequence

import numpy as np

from stream.algorithms.compiled import Floats
from stream.algorithms.line.crossing import window_factor
from stream.algorithms.line.gap_tree import GapTree
from stream.algorithms.ring.cuts import Cut, best_cut
from stream.algorithms.ring.distance import ring_distance, ring_distances

_NEGLIGIBLE = 1e-10
"""A share of the cost too small for its rounding to matter."""


def cost_of(ranges: Floats, alpha: float) -> float:
    return float(np.sum(ranges**alpha))


class RingOptimum:
    """The ring is unrolled both ways from the source, into two trees (see :mod:`.cuts`)."""

    def __init__(
        self,
        source: float,
        sites: Collection[float],
        alpha: float,
        circumference: float,
        link_limit: float = math.inf,
    ) -> None:
        self._source, self._alpha, self._circumference = source, alpha, circumference
        self._limit = link_limit
        # A key is a site plus or minus whole laps. Numbering the laps this way, only keys far from
        # the source are rounded, where the chain that leads to them dwarfs the error.
        self._lap = circumference if source > 0.75 * circumference else 0.0
        self._trees: list[GapTree] = []
        self._twins: list[Counter[float]] = []
        """For each tree, the keys that several sites were rounded to, and how many beyond one."""
        others = np.fromiter(sites, np.float64, len(sites))
        right, left = self._keys(others[others != source])
        start = source - self._lap
        # The right side ends at the source again, so that the last gap is in the tree.
        for keys in (np.append(right, [start, start + circumference]), np.append(left, -start)):
            distinct, counts = np.unique(keys + 0.0, return_counts=True)
            twins = counts > 1
            self._trees.append(GapTree(distinct, alpha, link_limit))
            extra = zip(distinct[twins].tolist(), (counts[twins] - 1).tolist(), strict=True)
            self._twins.append(Counter(dict(extra)))
        self._cut: Cut | None = None

    def insert(self, site: float) -> None:
        self._cut = None
        for tree, twins, key in zip(self._trees, self._twins, self._key(site), strict=True):
            if key in tree:
                twins[key] += 1
            else:
                tree.insert(key)

    def delete(self, site: float) -> None:
        self._cut = None
        for tree, twins, key in zip(self._trees, self._twins, self._key(site), strict=True):
            if key not in twins:
                tree.delete(key)
            elif twins[key] > 1:
                twins[key] -= 1
            else:
                del twins[key]

    def cost(self, sorted_sites: Sequence[float]) -> float:
        """The cost of :meth:`assignment`, given all the sites.

        A range across position 0 is rounded to the last bit of the circumference, as a reach test
        rounds it, while the search measures it exactly. For a small network on a huge ring that
        shows, so there the ranges themselves are added up, in O(n).
        """
        exact, alpha, circumference = self._best()[0], self._alpha, self._circumference
        longest_range, rounding = max(exact, 0.0) ** (1.0 / alpha), math.ulp(circumference)
        if alpha * rounding <= _NEGLIGIBLE * longest_range:
            return exact
        if circumference - (sorted_sites[-1] - sorted_sites[0]) > 2.0 * (longest_range + rounding):
            return exact
        return cost_of(self.assignment(np.fromiter(sorted_sites, np.float64)), alpha)

    def assignment(self, sorted_sites: Floats) -> Floats:
        """An optimal range for each of all the sites, in O(n)."""
        _, last_right, (_, crossing_key, crossing_range, right_reach, left_reach) = self._best()
        circumference, turn = self._circumference, int(np.searchsorted(sorted_sites, self._source))
        onward = np.concatenate((sorted_sites[turn + 1 :], sorted_sites[:turn]))
        right, left = self._keys(onward)
        cut = int(np.searchsorted(right, last_right, side="right"))
        right, left = right[:cut], left[cut:][::-1]

        line = np.concatenate((onward[cut:], [self._source], onward[:cut]))
        links, source = ring_distances(line[:-1], line[1:], circumference), len(left)
        is_broken = links > self._limit
        links[is_broken] = 0.0
        ranges = np.concatenate(([0.0], links))
        ranges[source + 1 :] = np.append(links[source + 1 :], 0.0)[:cut]
        ranges[source] = links[max(source - 1, 0) : source + 1].max(initial=0.0)
        if crossing_range:
            low = source - int(np.searchsorted(left, left_reach, side="right"))
            high = source + int(np.searchsorted(right, right_reach, side="right"))
            crossing, start = source, self._source - self._lap
            if crossing_key > start:
                crossing += 1 + int(np.searchsorted(right, crossing_key))
                ranges[source] = links[source]
            elif crossing_key < start:
                crossing -= 1 + int(np.searchsorted(left, -crossing_key))
                ranges[source] = links[source - 1]
            ranges[low + 1 : min(source, crossing)] = 0.0
            ranges[max(source, crossing) + 1 : high] = 0.0
            covered = ring_distances(line[crossing], line[low : high + 1], circumference)
            ranges[crossing] = max(ranges[crossing], covered.max())
        # The search measures lengths from the source, so at the limit it can be wrong by a bit.
        if ranges.max() > self._limit or (
            is_broken.any() and ring_distance(line[0], line[-1], circumference) <= self._limit
        ):
            return self._plain_chains(sorted_sites, turn)
        return np.roll(ranges, turn - source)

    def _plain_chains(self, sorted_sites: Floats, turn: int) -> Floats:
        """The ranges with no crossing, and the cut at the longest link."""
        onward = np.roll(sorted_sites, -turn)
        ahead = ring_distances(onward, np.roll(onward, -1), self._circumference)
        cut = int(np.argmax(ahead))
        ahead[ahead > self._limit] = 0.0
        behind = ahead.copy()
        ahead[cut:], behind[: cut + 1] = 0.0, 0.0
        return np.roll(np.maximum(ahead, np.roll(behind, 1)), turn)

    def _best(self) -> Cut:
        if self._cut is None:
            right, left = self._trees
            self._cut = best_cut(
                right.nodes,
                left.nodes,
                self._source - self._lap,
                self._circumference,
                self._alpha,
                window_factor(self._alpha),
            )
        return self._cut

    def _key(self, site: float) -> tuple[float, float]:
        """A site's keys in the right tree and the left."""
        lap, circumference = self._lap, self._circumference
        if site > self._source:
            return site - lap, lap + circumference - site
        return site + (circumference - lap), lap - site

    def _keys(self, sites: Floats) -> tuple[Floats, Floats]:
        """:meth:`_key` of many sites."""
        lap, circumference, ahead = self._lap, self._circumference, sites > self._source
        return (
            np.where(ahead, sites - lap, sites + (circumference - lap)),
            np.where(ahead, lap + circumference, lap) - sites,
        )
