"""The cheapest broadcast in the plane, as an integer programme. The problem is NP-hard.

It is solved by branch and cut, over linear programmes on HiGHS. There are too many cuts to list, so
the programme starts with those that carry the lower bound, and gains any that a solution serves too
little. A solution that is still fractional is split in two: one site sends below some level, or at
least at that level. The branch with the least bound goes first, so that bound holds for the whole.

HiGHS's own integer solver cannot take new cuts during its search, and starting it again for each
is many times slower.
"""

import heapq
import itertools
import math
from collections.abc import Callable, Collection
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stream.algorithms.base import Point, Setup
from stream.algorithms.plane.budget.algorithm import PlaneBudget
from stream.algorithms.plane.optimum.bound import CutBound
from stream.algorithms.plane.optimum.levels import (
    MAX_SITES,
    SOURCE,
    Choice,
    Levels,
    source_first,
)
from stream.algorithms.plane.optimum.programme import Programme, Solution
from stream.algorithms.plane.optimum.separation import at_least, underserved_cuts

MAX_SEARCHED_SITES = 300
"""Beyond this even one linear programme takes minutes, so there is only the cuts' bound."""
_UNDERSERVED = 0.9
_EQUAL = 1.0 - 1e-9
_ROUND_EVERY = 8
"""One fractional solution in so many is rounded to a broadcast, in case it beats the best."""


class BestFound(NamedTuple):
    ranges: dict[Point, float]
    lower_bound: float
    """Proven. It is the cost of ``ranges`` where those are known to be optimal."""
    is_optimal: bool


def cheapest_broadcast(
    source: Point,
    sites: Collection[Point],
    alpha: float,
    seconds_left: Callable[[], float] = lambda: math.inf,
) -> BestFound:
    """The optimum, or the best that has been found when ``seconds_left()`` runs out.

    >>> cheapest_broadcast((0.0, 0.0), [(3.0, 0.0), (-4.0, 0.0), (5.0, 0.0)], alpha=2.0)
    BestFound(ranges={(0.0, 0.0): 4.0, (-4.0, 0.0): 0.0, (3.0, 0.0): 2.0, (5.0, 0.0): 0.0}, ...)
    """
    points = source_first(source, sites)
    budget = PlaneBudget(Setup(source, alpha), points)
    ranges = {point: budget.range_of(point) for point in points}
    lower_bound, is_optimal = budget.lower_bound(), len(points) == 1
    if 1 < len(points) <= MAX_SITES:
        levels = Levels.of(points, alpha)
        search = _Search(levels, _levels_of(ranges, points, levels))
        search.run(seconds_left)
        ranges = _ranges_of(search.best, points, levels)
        lower_bound = max(lower_bound, search.lower_bound * levels.unit)
        is_optimal = search.is_over()
    cost = math.fsum(length**alpha for length in ranges.values())
    return BestFound(ranges, cost if is_optimal else min(lower_bound, cost), is_optimal)


class _Search:
    """The best broadcast and the best bound so far, in the unit of the levels' prices."""

    def __init__(self, levels: Levels, start: Choice) -> None:
        self._levels, self._sites = levels, np.arange(len(start))
        self.best, self.lower_bound = start, 0.0

    def is_over(self) -> bool:
        return self.lower_bound >= self._cost(self.best) * _EQUAL

    def run(self, seconds_left: Callable[[], float]) -> None:
        levels, bound = self._levels, CutBound(self._levels)
        bound.settle(lambda: seconds_left() > 0.0)
        self.lower_bound = bound.value
        if len(self._sites) > MAX_SEARCHED_SITES or self.is_over() or seconds_left() <= 0.0:
            return
        allowed = bound.value + bound.extras() < self._cost(self.best)
        programme = Programme(levels, allowed, self._cost(self.best))
        programme.add(bound.cuts)
        tie_breaker = itertools.count()
        branches = [(bound.value, next(tie_breaker), allowed)]
        solved = 0
        while branches:
            self.lower_bound, _, allowed = heapq.heappop(branches)
            programme.allow(allowed)
            if self.is_over() or not (solution := self._solve_with_cuts(programme, seconds_left)):
                return
            if solution.cost >= self._cost(self.best) * _EQUAL:
                continue
            split = _most_doubtful_level(levels, solution)
            if split is None or solved % _ROUND_EVERY == 0:
                self._consider((at_least(solution.shares) > 0.5).sum(axis=1) - 1)
            solved += 1
            if split is not None:
                site, level = split
                higher = allowed & (solution.cost + solution.extras < self._cost(self.best))
                lower = higher.copy()
                higher[site, :level] = lower[site, level:] = False
                for branch in (higher, lower):
                    heapq.heappush(branches, (solution.cost, next(tie_breaker), branch))
        self.lower_bound = self._cost(self.best)

    def _solve_with_cuts(
        self, programme: Programme, seconds_left: Callable[[], float]
    ) -> Solution | None:
        while (seconds := seconds_left()) > 0.0 and (solution := programme.solve(seconds)):
            if solution.cost >= self._cost(self.best) * _EQUAL:
                return solution
            cuts = underserved_cuts(self._levels, solution.shares, self._sites[1:], _UNDERSERVED)
            if not len(cuts):
                return solution
            programme.add(cuts)
        return None

    def _consider(self, choice: Choice) -> None:
        """Complete a choice by the cheapest increases, drop what is spare, and keep it if best."""
        prices, singles, sites = self._levels.prices, self._levels.singles, self._sites
        while not (reached := self._reached(choice)).all():
            needed = singles[~reached].min(axis=0)
            extras = np.where(reached, prices[sites, needed] - prices[sites, choice], np.inf)
            choice[extras.argmin()] = needed[extras.argmin()]
        for site in np.argsort(-prices[sites, choice], kind="stable")[: np.count_nonzero(choice)]:
            choice[site] = 0
            while not (reached := self._reached(choice)).all():
                choice[site] = singles[~reached, site].min()
        if self._cost(choice) < self._cost(self.best):
            self.best = choice

    def _reached(self, choice: Choice) -> NDArray[np.bool_]:
        reached: NDArray[np.bool_] = self._sites == SOURCE
        newest = reached
        while newest.any():
            newest = (self._levels.singles[:, newest] <= choice[newest]).any(axis=1) & ~reached
            reached = reached | newest
        return reached

    def _cost(self, choice: Choice) -> float:
        return math.fsum(self._levels.prices[self._sites, choice].tolist())


def _most_doubtful_level(levels: Levels, solution: Solution) -> tuple[int, int] | None:
    """The site and level at which a split moves the most money; None if every share is whole."""
    above, paid_above = at_least(solution.shares), at_least(levels.prices * solution.shares)
    is_fractional = (above > 1e-6) & (above < 1.0 - 1e-6)
    if not is_fractional.any():
        return None
    # The two shares, times the difference between the mean prices above and below the level.
    doubts = np.where(is_fractional, paid_above - above * paid_above[:, :1], -np.inf)
    site = int(doubts.max(axis=1).argmax())
    # The levels between two that have a share all tie. The middle one divides the rest evenly.
    ties = np.flatnonzero(np.isclose(doubts[site], doubts[site].max(), rtol=1e-9, atol=0.0))
    return site, int(ties[len(ties) // 2])


def _levels_of(ranges: dict[Point, float], points: list[Point], levels: Levels) -> Choice:
    choice = np.zeros(len(points), np.int64)
    for site, point in enumerate(points):
        if length := ranges[point]:
            heard = [math.dist(point, other) <= length for other in points]
            choice[site] = levels.singles[heard, site].max()
    return choice


def _ranges_of(choice: Choice, points: list[Point], levels: Levels) -> dict[Point, float]:
    """Each range is measured as a reach test measures it, which may differ in the last bit."""
    return {
        point: max(
            math.dist(point, points[other])
            for other in np.flatnonzero(levels.singles[:, site] <= choice[site])
        )
        for site, point in enumerate(points)
    }
