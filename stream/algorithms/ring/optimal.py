"""``optimal`` on a ring (paper, section 4.1).

The best cut can jump across the ring and turn every chain round, so an event compares all ranges
with the old ones: O(n).
"""

from collections.abc import Collection, Iterable

import numpy as np

from stream.algorithms.base import Algorithm, Saved, Setup, Updates
from stream.algorithms.compiled import Floats
from stream.algorithms.ring.optimum import RingOptimum, cost_of


class RingOptimal(Algorithm[float]):
    def __init__(
        self, setup: Setup[float], sites: Collection[float], saved: Saved[float] | None = None
    ) -> None:
        self._alpha = setup.alpha
        self._optimum = RingOptimum(
            setup.source, sites, setup.alpha, setup.circumference, setup.link_limit
        )
        self._sites = np.sort(np.fromiter(sites, np.float64, len(sites)))
        self._ranges = self._optimum.assignment(self._sites)

    def insert(self, site: float) -> Updates[float]:
        self._optimum.insert(site)
        sites, ranges, at = self._sites, self._ranges, np.searchsorted(self._sites, site)
        return self._adopt(
            np.concatenate((sites[:at], [site], sites[at:])),
            np.concatenate((ranges[:at], [0.0], ranges[at:])),
        )

    def delete(self, site: float) -> Updates[float]:
        self._optimum.delete(site)
        leaver, kept = (site, self.range_of(site), 0.0), self._sites != site
        return [leaver, *self._adopt(self._sites[kept], self._ranges[kept])]

    def range_of(self, site: float) -> float:
        return float(self._ranges[np.searchsorted(self._sites, site)])

    def ranges(self) -> Iterable[tuple[float, float]]:
        return zip(self._sites.tolist(), self._ranges.tolist(), strict=True)

    def lower_bound(self) -> float:
        return cost_of(self._ranges, self._alpha)

    def _adopt(self, sites: Floats, old: Floats) -> Updates[float]:
        new = self._optimum.assignment(sites)
        self._sites, self._ranges, changed = sites, new, np.flatnonzero(new != old)
        return list(zip(*(column[changed].tolist() for column in (sites, old, new)), strict=True))
