"""A proven lower bound on the cost of any broadcast, which is close to the optimum.

Give some cuts (see :mod:`.levels`) a weight each, and let a site earn the weights of all the cuts
that it reaches into. A broadcast serves every cut, so its sites earn at least the sum of the
weights. No site can earn more than it pays plus its *profit*, the most that it could clear at any
one level. So for any weights at all::

    cost >= sum of weights - sum of profits

The bound is always worked out from that formula. How the weights were found bears only on how tight
it is. They start from a dual ascent. Then the volume algorithm (Barahona and Anbil) moves them: it
averages the sites' most profitable levels into a fractional broadcast, raises the cuts that this
serves less than once, and lowers the others. Between rounds, new such cuts replace idle ones.
"""

from collections.abc import Callable, Collection

import numpy as np
from numpy.typing import NDArray

from stream.algorithms.base import Point
from stream.algorithms.compiled import Floats, compiled
from stream.algorithms.plane.optimum.ascent import ascend
from stream.algorithms.plane.optimum.levels import MAX_SITES, Choice, Cuts, Levels, source_first
from stream.algorithms.plane.optimum.separation import at_least, underserved_cuts

_STEPS_PER_ROUND = 50
_SEEDS_PER_ROUND = 100
_UNDERSERVED, _OVERSERVED = 0.97, 1.05
"""A cut that is served less than the first is added. One with no weight goes above the second."""
_FIRST_BLEND, _LEAST_BLEND = 0.1, 0.02
"""The share of the newest choice in the fractional broadcast."""
_FIRST_STEP, _LEAST_STEP, _GREATEST_STEP = 0.01, 0.0002, 0.2
"""The gain that a step aims at, as a share of the bound."""
_LONGER, _SHORTER = 1.1, 0.98
"""What a step is multiplied by after a success and after a failure."""
_PATIENCE, _LEAST_GAIN = 10, 0.001
"""The bound has settled when so many rounds have raised it by less than this share."""


def tight_bound(
    source: Point, sites: Collection[Point], alpha: float, has_time: Callable[[], bool]
) -> float:
    """What any broadcast to ``sites`` costs at least; 0 for more than ``MAX_SITES`` of them.

    The bound is improved in rounds, until it settles or ``has_time()`` is false.

    >>> round(tight_bound((0.0, 0.0), [(3.0, 0.0), (3.0, 4.0)], 2.0, lambda: True), 6)
    25.0
    """
    points = source_first(source, sites)
    if not 1 < len(points) <= MAX_SITES:
        return 0.0
    levels = Levels.of(points, alpha)
    bound = CutBound(levels)
    bound.settle(has_time)
    return bound.value * levels.unit


class CutBound:
    """Weighted cuts, and the ``value`` that they prove, in the unit of the levels' prices."""

    def __init__(self, levels: Levels) -> None:
        self._levels, self._sites = levels, np.arange(len(levels.prices))
        self._random = np.random.default_rng(0)
        self.cuts, self._weights = ascend(levels)
        self.value = self._try(np.ascontiguousarray(self.cuts.T), self._weights)[0]
        self._shares = np.zeros_like(levels.prices)
        """The fractional broadcast: the share of each level in each site's recent choices."""
        self._step = _FIRST_STEP

    def settle(self, has_time: Callable[[], bool]) -> None:
        values = [0.0] * _PATIENCE
        while self.value > values[-_PATIENCE] * (1.0 + _LEAST_GAIN) and has_time():
            values.append(self.value)
            rounds = len(values) - _PATIENCE
            self._move_weights(blend=max(_FIRST_BLEND / rounds, _LEAST_BLEND))
            self._renew_cuts()

    def extras(self) -> Floats:
        """For each site and level, by how much a broadcast that chooses it exceeds ``value``."""
        earnings = np.zeros_like(self._levels.prices)
        np.add.at(earnings, (self._sites, self.cuts), self._weights[:, None])
        earnings[:, 0] = 0.0
        losses: Floats = self._levels.prices - np.cumsum(earnings, axis=1)
        losses -= losses.min(axis=1, keepdims=True)
        return losses

    def _move_weights(self, blend: float) -> None:
        cuts, sites = self.cuts, self._sites
        columns, shortfalls = np.ascontiguousarray(cuts.T), 1.0 - self._service()
        # Gaps of all sizes occur together, so a weight moves faster where its cut is dear to serve.
        speeds = np.sqrt(np.where(cuts > 0, self._levels.prices[sites, cuts], np.inf).min(axis=1))
        self._shares *= (1.0 - blend) ** _STEPS_PER_ROUND
        for steps_left in reversed(range(_STEPS_PER_ROUND)):
            direction = speeds * np.where(self._weights > 0.0, shortfalls, shortfalls.clip(0.0))
            slope = float((direction * shortfalls).sum())
            length = self._step * self.value / slope if slope > 1e-100 else 0.0
            weights = (self._weights + length * direction).clip(0.0)
            value, choice, served = self._try(columns, weights)
            if value <= self.value:
                self._step = max(self._step * _SHORTER, _LEAST_STEP)
            else:
                self.value, self._weights = value, weights
                if (direction * (1.0 - served)).sum() >= 0.0:
                    self._step = min(self._step * _LONGER, _GREATEST_STEP)
            self._shares[sites, choice] += blend * (1.0 - blend) ** steps_left
            shortfalls += blend * (1.0 - served - shortfalls)

    def _renew_cuts(self) -> None:
        seeds = self._random.permutation(self._sites[1:])[:_SEEDS_PER_ROUND]
        new = underserved_cuts(self._levels, self._shares, seeds, _UNDERSERVED)
        kept = (self._weights > 0.0) | (self._service() < _OVERSERVED)
        self.cuts = np.concatenate((self.cuts[kept], new))
        self._weights = np.concatenate((self._weights[kept], np.zeros(len(new))))

    def _service(self) -> Floats:
        """How many times the fractional broadcast serves each cut."""
        reaching = at_least(self._shares)
        reaching[:, 0] = 0.0
        service: Floats = reaching[self._sites, self.cuts].sum(axis=1)
        return service

    def _try(self, columns: Cuts, weights: Floats) -> tuple[float, Choice, NDArray[np.int16]]:
        """What weights prove, the most profitable levels, and how often those serve each cut."""
        count = len(columns)
        choice, served = np.empty(count, np.int64), np.zeros(len(weights), np.int16)
        prices, earnings = self._levels.prices, np.empty(count)
        profits = _choose_levels(prices, columns, weights, earnings, choice, served)
        total = float(weights.sum())
        # Each site's profit comes from a sum of so many terms, which add up to at most the total.
        rounding = count * (len(weights) + count + 16) * 2.0**-51 * total
        return max(total - profits - rounding, 0.0), choice, served


@compiled(allocates=False, releases_lock=True)
def _choose_levels(
    prices: Floats,
    columns: Cuts,
    weights: Floats,
    earnings: Floats,
    choice: Choice,
    served: NDArray[np.int16],
) -> float:
    """Fill ``choice`` and ``served``, and return the sum of profits. Each cut is a column here."""
    profits = 0.0
    for site in range(len(prices)):
        for level in range(len(earnings)):
            earnings[level] = 0.0
        for cut in range(len(weights)):
            earnings[np.uint16(columns[site, cut])] += weights[cut]
        earned, profit, best = 0.0, 0.0, 0
        for level in range(1, len(earnings)):
            earned += earnings[level]
            if earned - prices[site, level] > profit:
                profit, best = earned - prices[site, level], level
        profits += profit
        choice[site] = best
        if best:
            for cut in range(len(weights)):
                served[cut] += (columns[site, cut] > 0) & (columns[site, cut] <= best)
    return profits
