"""The tight lower bound and the exact optimum, against the exhaustive search."""

import itertools
import math
import random
from concurrent.futures import ThreadPoolExecutor

import highspy
import pytest

from stream.algorithms.plane.optimum import solver
from stream.algorithms.plane.optimum.bound import tight_bound
from stream.algorithms.plane.optimum.solver import cheapest_broadcast
from tests.algorithms.plane.layouts import LAYOUTS, draw
from tests.oracles import exhaustive_optimum, plane_distance, unreached


def uniform(count, seed):
    rng = random.Random(seed)
    return [(rng.random(), rng.random()) for _ in range(count)]


def checked_cost(found, source, alpha):
    assert not unreached(
        {site: site for site in found.ranges}, found.ranges, source, plane_distance
    )
    return math.fsum(length**alpha for length in found.ranges.values())


@pytest.mark.parametrize("layout", LAYOUTS)
def test_the_bound_is_below_the_exhaustive_optimum_and_the_solver_finds_it(layout):
    rng = random.Random(0)
    for count, alpha in ((1, 2.0), (2, 2.0), (6, 1.1), (9, 6.0), (10, 2.0), (10, 3.0)):
        sites = [draw(layout, rng) for _ in range(count)]
        optimum = exhaustive_optimum(sites[0], sites, alpha, plane_distance)
        assert 0.8 * optimum <= tight_bound(sites[0], sites, alpha, lambda: True) <= optimum
        found = cheapest_broadcast(sites[0], sites, alpha)
        assert found.is_optimal
        assert checked_cost(found, sites[0], alpha) == pytest.approx(optimum, rel=1e-8, abs=0)


def test_branching_finds_the_optimum_where_the_bound_falls_short(monkeypatch):
    class Star:
        """A poor start, so that the search itself has to find the answer."""

        def __init__(self, setup, sites):
            self.range_of = lambda site: 2.0 * (site == setup.source)
            self.lower_bound = lambda: 0.0

    monkeypatch.setattr(solver, "PlaneBudget", Star)
    short = 0
    for seed in range(40):
        sites = uniform(12, seed)
        optimum = exhaustive_optimum(sites[0], sites, 2.0, plane_distance)
        short += tight_bound(sites[0], sites, 2.0, lambda: True) < 0.99 * optimum
        found = cheapest_broadcast(sites[0], sites, 2.0)
        assert checked_cost(found, sites[0], 2.0) == pytest.approx(optimum, rel=1e-8)
    assert short >= 5


def test_fifty_sites_are_solved_and_a_search_that_is_cut_short_brackets_the_answer():
    sites = uniform(50, 0)
    whole = cheapest_broadcast(sites[0], sites, 2.0)
    optimum = checked_cost(whole, sites[0], 2.0)
    assert whole.is_optimal
    for looks in (0, 5, 60):
        clock = itertools.chain([100.0] * looks, itertools.repeat(0.0))
        found = cheapest_broadcast(sites[0], sites, 2.0, clock.__next__)
        assert not found.is_optimal
        assert found.lower_bound < optimum <= checked_cost(found, sites[0], 2.0) * (1 + 1e-9)


def test_a_caller_who_has_run_highs_with_threads_still_gets_the_optimum():
    sites = uniform(30, 1)

    def solve_after_the_caller():
        highs = highspy.Highs()
        highs.setOptionValue("output_flag", False)
        highs.setOptionValue("threads", 2)
        highs.addVar(0.0, 1.0)
        assert highs.run() == highspy.HighsStatus.kOk
        try:
            return cheapest_broadcast(sites[0], sites, 2.0)
        finally:
            highs.resetGlobalScheduler(True)

    with ThreadPoolExecutor(1) as fresh_thread:  # HiGHS keeps its threads for each of ours.
        found = fresh_thread.submit(solve_after_the_caller).result()
    assert found.is_optimal
    assert found.lower_bound == pytest.approx(cheapest_broadcast(sites[0], sites, 2.0).lower_bound)


def test_a_failure_of_the_solver_is_an_error_and_not_a_layout(monkeypatch):
    monkeypatch.setattr(highspy.Highs, "run", lambda highs: highspy.HighsStatus.kError)
    sites = uniform(30, 1)
    with pytest.raises(RuntimeError, match="HiGHS failed"):
        cheapest_broadcast(sites[0], sites, 2.0)
