import math
import random
import statistics

import numpy as np
import pytest

from stream import InvalidEvent, Network
from stream.algorithms.base import Saved, Setup, UnfitSaved
from stream.algorithms.plane.bip import bip_ranges
from stream.algorithms.plane.budget.algorithm import PlaneBudget
from stream.algorithms.plane.budget.senders import Senders
from tests.algorithms.budgeting import Watched
from tests.algorithms.plane.layouts import LAYOUTS, churn, draw
from tests.oracles import plane_distance

ORIGIN = (0.0, 0.0)


def watched(sites, cap=3, alpha=2.0):
    return Watched(PlaneBudget, Setup(sites[0], alpha, cap), sites, plane_distance)


def over_bip(network):
    sites, alpha = [*network.ranges], network.setup.alpha
    bip = bip_ranges(np.array(sites), sites.index(network.setup.source), alpha)
    return network.cost() / (bip**alpha).sum()


def square(rng):
    return rng.uniform(-1, 1), rng.uniform(-1, 1)


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize(
    ("size", "cap", "alpha"), [(3, 3, 2.0), (30, 2, 2.0), (70, 3, 1.3), (70, 2**53, 5.0)]
)
def test_cap_reach_and_restores_hold_after_every_event(layout, size, cap, alpha):
    rng = random.Random(size)
    present = [draw(layout, rng)]
    network = watched(present, cap, alpha)
    for step, (site, _) in enumerate(churn(layout, rng, present, present[0], 240, size)):
        network.toggle(site)
        network.check()
        if step % 20 == 0:
            network.restore()


@pytest.mark.parametrize("layout", ["uniform", "slanted line", "circle", "clusters"])
def test_a_network_far_larger_than_any_search_stays_reached(layout):
    rng = random.Random(0)
    network = watched([*dict.fromkeys(draw(layout, rng) for _ in range(900))])
    for _ in range(3):
        network.check()
        network.restore()
        for _ in range(150):
            network.replace_one(rng, lambda: draw(layout, rng))
    network.check()


def test_the_order_in_which_sites_are_given_does_not_matter():
    sites = [(float(x), float(y)) for x in range(15) for y in range(15)]
    one, other = watched(sites), watched([sites[0], *sites[:0:-1]])
    assert (one.ranges, one.saved()) == (other.ranges, other.saved())


@pytest.mark.parametrize("loaded", [True, False])
def test_uniform_churn_costs_a_tenth_less_than_bip(loaded):
    rng = random.Random(0)
    sites = [ORIGIN, *(square(rng) for _ in range(300))]
    network, ratios = watched(sites if loaded else sites[:1]), []
    for site in () if loaded else sites[1:]:
        network.toggle(site)
    for step in range(1500):
        network.replace_one(rng, lambda: square(rng))
        if step >= 500 and step % 25 == 0:
            ratios.append(over_bip(network))
    assert statistics.mean(ratios) <= 0.9


def test_with_the_source_anywhere_it_still_costs_over_a_tenth_less_than_bip():
    ratios = []
    for seed in range(6):
        rng = random.Random(seed)
        network = watched([square(rng)])
        for _ in range(300):
            network.toggle(square(rng))
        for step in range(1500):
            network.replace_one(rng, lambda rng=rng: square(rng))
            if step >= 750 and step % 25 == 0:
                ratios.append(over_bip(network))
    assert statistics.mean(ratios) <= 0.88


@pytest.mark.parametrize("alpha", [1.2, 2.0, 4.0])
def test_a_loaded_network_starts_below_bip(alpha):
    rng = random.Random(1)
    assert over_bip(watched([ORIGIN, *(square(rng) for _ in range(1500))], alpha=alpha)) <= 1.0


def test_a_wide_range_gives_way_to_relays_as_roads_fill_in():
    ends = [(math.cos(turn), math.sin(turn)) for turn in (0, 1, 2, 3, 4, 5)]
    network, rng = watched([ORIGIN, *ends]), random.Random(0)
    assert network.cost() == pytest.approx(1.0)

    def on_a_road():
        (x, y), along = rng.choice(ends), rng.random()
        return along * x, along * y

    for _ in range(300):
        network.toggle(on_a_road())
    for _ in range(300):
        network.replace_one(rng, on_a_road)
    # Six chains of 50 random gaps cost about 6 * 2 / 50.
    assert network.cost() < 0.3


def test_a_hub_that_leaves_hands_its_whole_disc_to_a_neighbour():
    rng = random.Random(0)
    source, hub = (0.5, 0.0), ORIGIN
    rim = [(math.cos(turn), math.sin(turn)) for turn in (rng.uniform(0, 7) for _ in range(200))]
    sites = [source, hub, (0.01, 0.0), *rim]
    notes = {site: number * 2.0**26 + (number > 1) for number, site in enumerate(sites)}
    budget = PlaneBudget(Setup(source, 2.0, 3), sites, Saved(notes, [0.0] * 6))
    assert budget.range_of(hub) == pytest.approx(1.0)
    budget.delete(hub)
    assert sum(length**2 for _, length in budget.ranges()) <= 0.49**2 + 1.01**2


def test_a_search_that_would_pass_the_cap_is_undone(monkeypatch):
    search = Senders.search
    monkeypatch.setattr(
        Senders, "search", lambda self, centre, owner, *_: search(self, centre, owner, 9)
    )
    rng = random.Random(0)
    network = watched([ORIGIN, *(square(rng) for _ in range(40))], cap=2, alpha=3.0)
    for _ in range(100):
        network.replace_one(rng, lambda: square(rng))
        network.check()


A, B = (1.0, 0.0), (2.0, 0.0)
CHAIN = {ORIGIN: 0.0, A: 2.0**26, B: 2 * 2.0**26 + 1}


@pytest.mark.parametrize(
    ("notes", "memo", "message"),
    [
        ({ORIGIN: 0.0, A: 2.0**26}, [0.0] * 6, "does not say"),
        (CHAIN | {B: math.nan}, [0.0] * 6, "does not say"),
        (CHAIN | {B: 2.0**26}, [0.0] * 6, "not numbered"),
        (CHAIN | {A: 2.0**26 + 2}, [0.0] * 6, "do not lead back"),
        (CHAIN | {A: 2.0**26 + 3}, [0.0] * 6, "do not lead back"),
        (CHAIN, [], "out of range"),
        (CHAIN, [0.0, 0.0, 3.0, 1.0, 1.0, 5.0], "out of range"),
    ],
)
def test_damaged_state_is_refused(notes, memo, message):
    setup = Setup(ORIGIN, 2.0, 3)
    assert dict(PlaneBudget(setup, CHAIN, Saved(CHAIN, [0.0] * 6)).ranges())[A] == 1.0
    with pytest.raises(UnfitSaved, match=message):
        PlaneBudget(setup, CHAIN, Saved(notes, memo))


def test_a_cap_below_two_is_refused():
    with pytest.raises(InvalidEvent, match="a whole number from 2"):
        Network(space="plane", source=("s", ORIGIN), algorithm="budget", max_changes=1)
