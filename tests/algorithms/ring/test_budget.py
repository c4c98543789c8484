import itertools
import math
import random
import statistics
import sys

import pytest

from stream.algorithms.base import Saved, Setup, UnfitSaved
from stream.algorithms.ring.budget import RingBudget
from tests.algorithms.budgeting import Watched
from tests.layouts import CIRCUMFERENCE, DISTANCES, RING_LAYOUTS
from tests.oracles import every_cut_optimum


def watched(sites, cap=5, alpha=2.0):
    setup = Setup(sites[0], alpha, cap, CIRCUMFERENCE)
    return Watched(RingBudget, setup, sites, DISTANCES["ring"])


def over_optimum(network):
    source, alpha = network.setup.source, network.setup.alpha
    return network.cost() / every_cut_optimum(source, network.ranges, alpha, CIRCUMFERENCE)


@pytest.mark.parametrize("layout", RING_LAYOUTS)
@pytest.mark.parametrize("cap", [2, 3, 5, 2**53])
def test_cap_reach_and_restores_hold_after_every_event(layout, cap):
    rng = random.Random(cap)
    for source, size, alpha in ((0.0, 2, 2.0), (5.0, 6, 1.2), (96.0, 14, 2.0), (5.0, 40, 1.1)):
        network = watched([source], cap, alpha)
        for step in range(250):
            site = RING_LAYOUTS[layout](rng)
            if len(network.ranges) > size * (0.5 + rng.random()):
                site = rng.choice([*network.ranges])
            if site != source:
                network.toggle(site)
                network.check()
            if step % 20 == 0:
                network.restore()


def test_uniform_churn_stays_within_a_tenth_of_the_optimum():
    rng, ratios = random.Random(0), []
    network = watched([5.0, *(rng.uniform(0, 100) for _ in range(100))])
    for _ in range(1500):
        network.replace_one(rng, lambda: rng.uniform(0, 100))
        ratios.append(network.cost() / network.algorithm.lower_bound())
    assert ratios[-1] == pytest.approx(over_optimum(network))
    assert statistics.mean(ratios) <= 1.1


@pytest.mark.parametrize("layout", RING_LAYOUTS)
def test_a_loaded_ring_starts_at_the_optimum_or_near_it(layout):
    rng = random.Random(0)
    sites = dict.fromkeys([5.0, *(RING_LAYOUTS[layout](rng) for _ in range(60))])
    assert 1 - 1e-9 <= over_optimum(watched([*sites])) <= 1.02


def test_the_cut_walks_to_a_gap_that_opens_across_the_ring():
    rng = random.Random(0)
    sites = [0.0, *(x + rng.random() / 2 for x in range(1, 100) if not 9 < x < 13)]
    network = watched(sites)
    for site in sites:
        if 70 < site < 90:
            network.toggle(site)
    assert over_optimum(network) > 2
    for _ in range(20):
        network.toggle(50.9)
    assert over_optimum(network) <= 1.02


def test_one_site_comes_to_send_across_the_gaps_on_both_sides_of_the_source():
    network = watched([0.0, 1.0, 99.0])
    for site in (20.0, 80.0, 2.0, 98.0, *[20.5] * 12):
        network.toggle(site)
    assert network.cost() == pytest.approx(20.0**2)


SITES = [0.0, 10.0, 20.0, 90.0]
GOOD = [0.0, 0.0, 0.0, 0.0, 20.0, 90.0, 0.0, 0.0]


@pytest.mark.parametrize(
    "memo",
    [
        GOOD[:-1],
        [math.inf, *GOOD[1:]],
        [*GOOD[:4], 10.0, 90.0, 0.0, 0.0],  # Neither chain gets to 20.
        [*GOOD[:4], 21.0, 90.0, 0.0, 0.0],
        [*GOOD[:6], 0.0, 5.0, 10.0],  # A listener is out of the hub's reach.
        [*GOOD[:6], 20.0, 10.0, 10.0],  # The hub would hear from its own listener.
    ],
)
def test_damaged_state_is_refused(memo):
    setup = Setup(0.0, 2.0, 5, CIRCUMFERENCE)
    assert RingBudget(setup, SITES, Saved({}, GOOD)).range_of(10.0) == 10.0
    with pytest.raises(UnfitSaved):
        RingBudget(setup, SITES, Saved({}, memo))


def test_a_long_walk_of_the_cut_takes_work_in_proportion_to_its_changes():
    def steps_and_changes(count):
        rng = random.Random(0)
        sites = [0.0, *(rng.uniform(0, 86) for _ in range(count))]
        sites = [site if site < 20 else site + 6 if site < 70 else site + 14 for site in sites]
        network, steps = watched(sites, cap=1_000_000), itertools.count()
        sys.setprofile(lambda *_: next(steps))
        try:
            changes = network.algorithm.insert(80.0)  # This halves the widest gap.
        finally:
            sys.setprofile(None)
        return next(steps), len(changes)

    steps_and_changes(10)
    (few_steps, few), (many_steps, many) = steps_and_changes(200), steps_and_changes(1600)
    assert many > 6 * few > 600
    assert many_steps / many < 1.2 * few_steps / few
