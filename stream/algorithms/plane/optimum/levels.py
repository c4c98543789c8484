"""The broadcast problem as a choice of levels that must serve every cut.

A useful range is the distance to some other site. So each site has n *levels*: at level k it
reaches its k nearest sites, and level 0 is silence.

A *cut* is a set of sites without the source. Some site outside it must reach into it, and ranges
reach everyone exactly when that holds for every cut. A cut is stored as a row with an entry for
each site: 0 for a member, and otherwise the least level at which that site reaches a member.
"""

from collections.abc import Collection
from typing import NamedTuple, Self, TypeAlias

import numpy as np
from numpy.typing import NDArray

from stream.algorithms.base import Point
from stream.algorithms.compiled import Floats

Cuts: TypeAlias = NDArray[np.int16]
Choice: TypeAlias = NDArray[np.int64]
"""A level for each site."""
Allowed: TypeAlias = NDArray[np.bool_]
"""For each site and level, whether it may be chosen."""
SOURCE = 0
"""The source is the first site."""
MAX_SITES = 2_000
"""Memory and time grow with the square of the sites: these take about 300 MB."""


def source_first(source: Point, sites: Collection[Point]) -> list[Point]:
    """The distinct sites, in an order that does not depend on the one given."""
    return [source, *sorted(set(sites) - {source})]


class Levels(NamedTuple):
    prices: Floats
    """``prices[i, k]`` is what site i pays for level k, in multiples of ``unit``."""
    singles: Cuts
    """``singles[j, i]`` is the level at which site i reaches site j. Row j is the cut {j}."""
    unit: float
    """The price of reaching everyone from the source. No useful level costs more."""

    @classmethod
    def of(cls, points: list[Point], alpha: float) -> Self:
        """``points`` are two or more distinct sites, the source first. This takes O(n^2) memory.

        >>> levels = Levels.of([(0.0, 0.0), (4.0, 0.0), (1.0, 0.0)], alpha=2.0)
        >>> (levels.prices[SOURCE] * levels.unit).tolist(), levels.singles[1].tolist()
        ([0.0, 1.0, 16.0], [2, 0, 2])
        """
        x, y = np.array(points).T
        distances = np.hypot(x[:, None] - x, y[:, None] - y)
        order = np.argsort(distances, axis=1, kind="stable")
        ranks = np.empty(order.shape, np.int16)
        np.put_along_axis(ranks, order, np.arange(len(points), dtype=np.int16), axis=1)
        farthest = float(distances[SOURCE].max())
        prices = (np.take_along_axis(distances, order, axis=1) / farthest) ** alpha
        return cls(prices, np.ascontiguousarray(ranks.T), farthest**alpha)
