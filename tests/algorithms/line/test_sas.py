"""The optimum on a line and the canonical assignment, against the quadratic search."""

import itertools
import math
import random

import pytest

from stream import Network
from tests.layouts import LINE_LAYOUTS, Radios, churn
from tests.oracles import exhaustive_optimum, quadratic_optimum


def all_reached(positions, ranges):
    """What is reached on a line is an interval; grow it. Quicker than the general oracle."""
    order = sorted(positions, key=positions.get)
    low = high = order.index("source")
    senders = ["source"]
    while senders:
        sender = senders.pop()
        here, length = positions[sender], ranges.get(sender, 0.0)
        while high + 1 < len(order) and abs(positions[order[high + 1]] - here) <= length:
            high += 1
            senders.append(order[high])
        while low and abs(positions[order[low - 1]] - here) <= length:
            low -= 1
            senders.append(order[low])
    return high - low + 1 == len(order)


@pytest.mark.parametrize("layout", LINE_LAYOUTS)
def test_the_two_oracles_agree(layout):
    draw = random.Random(0)
    for _ in range(40):
        sites = [LINE_LAYOUTS[layout](draw) for _ in range(draw.randint(0, 8))]
        alpha = draw.choice((1.1, 2, 6))
        expected = exhaustive_optimum(0.0, sites, alpha)
        assert quadratic_optimum(0.0, sites, alpha) == pytest.approx(expected, rel=1e-12, abs=0)


@pytest.mark.parametrize("alpha", [1.1, 2, 6])
@pytest.mark.parametrize("layout", LINE_LAYOUTS)
def test_hundreds_of_devices_match_the_quadratic_search_after_every_event(layout, alpha):
    draw = random.Random(1)
    loaded = {f"loaded-{number}": LINE_LAYOUTS[layout](draw) for number in range(200)}
    choices = {k: {"max_changes": 2 * k + 6} for k in (0, 1, 4, 25)} | {
        None: {"algorithm": "optimal"}
    }
    runs = {}
    for k, choice in choices.items():
        network = Network(source=("source", 0.0), alpha=alpha, devices=loaded, **choice)
        runs[k] = radios = Radios(network, 0.0)
        radios.positions |= loaded
        radios.ranges = {device: length for device, length in network.ranges().items() if length}

    # Those nearest the source and farthest from it decide the crossing, so they are the leavers.
    by_distance = sorted(loaded, key=lambda device: abs(loaded[device]))
    events = [*churn(LINE_LAYOUTS[layout], 2, 30, 50, moves=0)]
    for number in range(15):
        events.insert(4 * number, ("leave", by_distance[number], None))
        events.insert(4 * number + 2, ("leave", by_distance[-1 - number], None))
    for event in events:
        changes = {k: radios.apply(*event) for k, radios in runs.items()}
        optimum = quadratic_optimum(0.0, runs[None].positions.values(), alpha)
        for k, radios in runs.items():
            assert all_reached(radios.positions, radios.ranges)
            assert radios.network.optimal_cost == pytest.approx(optimum, rel=1e-9, abs=0)
            ratio = radios.network.ratio_bound
            assert ratio <= (1 if k is None else 1 + 2**alpha / k ** (alpha - 1) if k else 3)
            assert radios.network.cost <= ratio * optimum * (1 + 1e-9)
            assert k is None or len(changes[k]) <= 2 * k + 6


@pytest.mark.parametrize("k", [0, 3])
@pytest.mark.parametrize("layout", LINE_LAYOUTS)
def test_sas_silences_the_k_largest_gaps_of_those_that_the_optimum_silences(layout, k):
    sas = Radios(Network(source=("source", 0.0), max_changes=2 * k + 6), 0.0)
    optimal = Radios(Network(source=("source", 0.0), algorithm="optimal"), 0.0)
    chains = Radios(Network(source=("source", 0.0), algorithm="2-stable"), 0.0)
    for event in churn(LINE_LAYOUTS[layout], 3, 40, 250):
        for radios in (sas, optimal, chains):
            radios.apply(*event)
        needless = chains.ranges.keys() - optimal.ranges.keys()
        silenced = needless - sas.ranges.keys()
        gaps = sorted((chains.ranges[device] for device in needless), reverse=True)
        assert sorted((chains.ranges[device] for device in silenced), reverse=True) == gaps[:k]
        assert sas.ranges == optimal.ranges | {d: chains.ranges[d] for d in needless - silenced}


@pytest.mark.parametrize(("max_changes", "ratio"), [(6, 3), (7, 3), (8, 2), (10, 1.5), (26, 1.1)])
def test_the_proven_ratio_at_alpha_two(max_changes, ratio):
    assert Network(source=("s", 0.0), max_changes=max_changes).ratio_bound == pytest.approx(ratio)


@pytest.mark.parametrize(("max_changes", "cost"), [(6, 3), (8, 2), (10, 1)])
def test_the_ratio_is_reached_where_none_or_one_is_silenced(max_changes, cost):
    # The source covers everyone with a range of 1, and two needless gaps are almost as long.
    devices = dict(enumerate([-1, -1e-9, 1e-9, 1]))
    network = Network(source=("s", 0.0), max_changes=max_changes, devices=devices)
    assert (network.optimal_cost, network.cost) == pytest.approx((1, cost))


@pytest.mark.parametrize("alpha", [1.01, 1.5, 3, 6])
@pytest.mark.parametrize("k", [0, 1, 2, 5])
def test_no_even_spacing_breaks_the_ratio_at_other_alphas(alpha, k):
    for right, left in itertools.product(range(1, 9), repeat=2):
        positions = [1e-9, -1e-9, *((step + 1) / right for step in range(right))]
        positions += [-(step + 1) / left for step in range(left)]
        network = Network(
            source=("s", 0.0),
            alpha=alpha,
            max_changes=2 * k + 6,
            devices=dict(enumerate(positions)),
        )
        assert network.cost <= network.ratio_bound * quadratic_optimum(0.0, positions, alpha)


def test_on_the_unstable_example_only_the_optimum_changes_every_range():
    n = 500
    devices = {number: float(number) for number in range(1, n + 1)}
    optimal = Network(source=("s", 0.0), algorithm="optimal", devices=devices)
    sas = Network(source=("s", 0.0), epsilon=0.1, devices=devices)
    assert len(optimal.join("far", -n)) == n
    assert optimal.cost == n**2
    assert len(sas.join("far", -n)) == 40 + 1 <= sas.max_changes == 86
    assert sas.cost == n**2 + (n - 1 - 40)


def test_totals_survive_a_far_device_leaving():
    devices = {number: number / 1000 for number in range(1, 50)}
    network = Network(source=("s", 0.0), alpha=8, devices=devices)
    for far in (1e12, -1e12):
        network.join("far", far)
        network.leave("far")
        assert network.cost == pytest.approx(49 * 1e-24, rel=1e-9, abs=0)
        assert network.optimal_cost == pytest.approx(49 * 1e-24, rel=1e-9, abs=0)


def test_near_alpha_one_sas_is_the_optimum_itself():
    network = Network(source=("s", 0.0), alpha=math.nextafter(1, 2))
    for position in (1, 2, 3, -3):
        network.join(position, position)
    assert network.max_changes is None
    assert network.cost == pytest.approx(3)
