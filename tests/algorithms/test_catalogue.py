"""Every row of the catalogue keeps its promises."""

import math

import pytest

from stream import Network
from stream.algorithms.catalogue import SITE_ALGORITHMS
from tests.layouts import DISTANCES, LAYOUTS, Radios, churn, space_keywords
from tests.oracles import exhaustive_optimum, unreached

# Changes per join, changes per leave and ratio at alpha 2, from the paper and docs/algorithms.md.
PUBLISHED = {
    ("line", "optimal"): (None, None, 1),
    ("line", "sas"): (86, 86, 1.1),
    ("line", "3-stable"): (3, 3, 1.97),
    ("line", "2-stable"): (2, 2, 2),
    ("line", "1-stable"): (1, 4, 6 + 2 * math.sqrt(5)),
    ("ring", "optimal"): (None, None, 1),
    ("ring", "mst"): (5, 5, 4),
    ("ring", "budget"): (5, 5, None),
    ("plane", "mst"): (17, 17, 12),
    ("plane", "budget"): (3, 3, None),
}

every_row = pytest.mark.parametrize("entry", SITE_ALGORITHMS, ids=lambda e: f"{e.space}-{e.name}")


def variants(entry):
    """Settings that between them reach each row's corners."""
    for alpha in (1.1, 2, 6):
        if entry.alphas[0] <= alpha <= entry.alphas[1]:
            yield {"alpha": alpha}
    yield {"alpha": 2, "step_db": 3}
    if entry.least_changes:
        yield {"alpha": 2, "max_changes": entry.least_changes}


def most_changes(network, entry, kind):
    per_leave = network.max_changes or math.inf
    per_join = 1 if entry.name == "1-stable" else per_leave
    return {"join": per_join, "leave": per_leave, "move": per_join + per_leave}[kind]


def checked_run(entry, settings, events):
    """Yield after each event, once its order, bound, reach and cost have been checked."""
    keywords = space_keywords(entry.space)
    network = Network(**keywords, algorithm=entry.name, **settings)
    radios, distance = Radios(network, keywords["source"][1]), DISTANCES[entry.space]
    for kind, device, position in events:
        before = dict(radios.ranges)
        changes = radios.apply(kind, device, position)
        increases = [change for change in changes if change.range > change.previous]
        assert changes[: len(increases)] == increases
        assert len(changes) <= most_changes(network, entry, kind)
        assert not unreached(radios.positions, radios.ranges, "source", distance)
        made = before | {change.device: change.range for change in increases}
        assert not unreached(radios.positions, made, "source", distance)
        fresh = math.fsum(length ** settings["alpha"] for length in radios.ranges.values())
        assert network.cost == pytest.approx(fresh, rel=1e-12, abs=0)
        yield network, radios.positions


@every_row
def test_bounds_are_the_published_ones(entry):
    _, per_leave, ratio = PUBLISHED[entry.space, entry.name]
    network = Network(**space_keywords(entry.space), algorithm=entry.name)
    assert (network.max_changes, network.ratio_bound) == (per_leave, pytest.approx(ratio))
    stepped = Network(**space_keywords(entry.space), algorithm=entry.name, step_db=10)
    assert stepped.max_changes == per_leave
    assert stepped.ratio_bound == (ratio and pytest.approx(10 * ratio))


@every_row
def test_small_networks_stay_within_the_ratio_of_the_exhaustive_optimum(entry):
    for seed, settings in enumerate(variants(entry)):
        for layout in LAYOUTS[entry.space].values():
            for network, positions in checked_run(entry, settings, churn(layout, seed, 7, 50)):
                optimum = exhaustive_optimum(
                    positions["source"],
                    positions.values(),
                    settings["alpha"],
                    DISTANCES[entry.space],
                )
                assert network.lower_bound <= optimum * (1 + 1e-9)
                assert network.cost >= optimum * (1 - 1e-9)
                if network.ratio_bound is not None:
                    assert network.cost <= network.ratio_bound * optimum * (1 + 1e-9)
                if entry.space == "plane":
                    assert network.optimal_cost is None
                else:
                    assert network.optimal_cost == pytest.approx(optimum, rel=1e-9, abs=0)


@every_row
def test_larger_networks_keep_reach_order_and_bounds(entry):
    for seed, settings in enumerate(variants(entry)):
        for layout in LAYOUTS[entry.space].values():
            for network, _ in checked_run(entry, settings, churn(layout, seed, 40, 130)):
                if network.ratio_bound is not None:
                    assert network.cost <= network.ratio_bound * network.lower_bound * (1 + 1e-9)


@every_row
def test_a_network_that_starts_loaded_reaches_everyone(entry):
    for layout in LAYOUTS[entry.space].values():
        devices = {device: at for _, device, at in churn(layout, 0, 999, 150) if at is not None}
        keywords = space_keywords(entry.space)
        network = Network(**keywords, algorithm=entry.name, devices=devices)
        positions = devices | dict([keywords["source"]])
        assert not unreached(positions, network.ranges(), "source", DISTANCES[entry.space])
        for device, length in network.ranges().items():
            assert network.resync(device) == [(device, length, length)]


@every_row
def test_a_live_network_switches_to_every_other_algorithm_of_its_space(entry):
    keywords, distance = space_keywords(entry.space), DISTANCES[entry.space]
    for other in (other for other in SITE_ALGORITHMS if other.space == entry.space):
        radios = Radios(Network(**keywords, algorithm=entry.name), keywords["source"][1])
        for number, event in enumerate(churn(LAYOUTS[entry.space]["grid"], 1, 30, 100)):
            if number == 60:
                radios.obey(radios.network.configure(**keywords, algorithm=other.name))
                assert not unreached(radios.positions, radios.ranges, "source", distance)
            radios.apply(*event)
        assert radios.network.settings.algorithm == other.name
        assert not unreached(radios.positions, radios.ranges, "source", distance)
