"""Every row of the catalogue keeps its promises under a maximum range, and with a radio."""

import itertools
import math
import random
import statistics

import pytest

from stream import InvalidEvent, Network
from stream.algorithms.catalogue import CATALOGUE
from tests.algorithms.test_catalogue import PUBLISHED
from tests.layouts import DISTANCES, LAYOUTS, Radios, churn, space_keywords
from tests.oracles import exhaustive_optimum, groups, unreached

TAKE_A_LIMIT = [
    entry
    for entry in CATALOGUE
    if entry.name != "mesh"  # Its links are not discs.
    and entry.name not in ("3-stable", "1-stable", "kinetic")  # Kinetic has a test of its own.
]
every_row = pytest.mark.parametrize("entry", TAKE_A_LIMIT, ids=lambda e: f"{e.space}-{e.name}")
LEVELS_DBM = (-18, -9, -4, 0)


def radio_reaching(top, alpha):
    """A radio, and the reach of each of its levels."""
    sensitivity = -40 - 10 * alpha * math.log10(top)
    reaches = [10 ** ((level - (sensitivity + 40)) / (10 * alpha)) for level in LEVELS_DBM]
    return {"levels_dbm": LEVELS_DBM, "sensitivity_dbm": sensitivity, "loss_at_1m_db": 40}, reaches


def variants(entry, layout, size):
    """Settings, each with its ranges if it has levels. The limits are real distances, for ties."""
    draw, distance = random.Random(size), DISTANCES[entry.space]
    sample = [layout(draw) for _ in range(40)]
    lengths = sorted(filter(None, itertools.starmap(distance, itertools.combinations(sample, 2))))
    tight, middle, loose = (lengths[int(len(lengths) * share / size)] for share in (1.5, 3, 5))
    yield {"alpha": 2, "max_range": tight}, None
    yield {"alpha": 2, "max_range": middle, "step_db": 3}, None
    yield {"alpha": max(1.1, entry.alphas[0]), "max_range": loose}, None
    radio, reaches = radio_reaching(middle, 3)
    yield {"alpha": 3, "radio": radio}, reaches
    yield {"alpha": 3, "radio": radio, "margin": middle / 3}, reaches
    if entry.least_changes:
        yield {"alpha": 2, "max_range": middle, "max_changes": entry.least_changes}, None


def checked_run(entry, settings, reaches, events):
    """Yield after each event, once its bound, its ranges and who is reached have been checked."""
    keywords, plain = space_keywords(entry.space), DISTANCES[entry.space]
    network = Network(**keywords, algorithm=entry.name, **settings)
    radios, margin = Radios(network, keywords["source"][1]), settings.get("margin", 0.0)
    greatest = reaches[-1] if reaches else settings["max_range"]

    def distance(a, b):
        return plain(a, b) and plain(a, b) + margin

    for kind, device, position in events:
        changes, positions = radios.apply(kind, device, position), radios.positions
        assert len(changes) <= (network.max_changes or math.inf) * (1 + (kind == "move"))
        for length in radios.ranges.values():
            assert length in reaches if reaches else length <= greatest
        beyond = unreached(positions, dict.fromkeys(positions, greatest), "source", distance)
        assert unreached(positions, radios.ranges, "source", distance) == beyond
        fresh = math.fsum(length ** settings["alpha"] for length in radios.ranges.values())
        assert network.cost == pytest.approx(fresh, rel=1e-12, abs=0)
        yield (
            network,
            radios,
            beyond,
            groups(positions["source"], positions.values(), greatest, distance),
        )


def optimum_of(space, source, found, alpha, limit):
    """A group that is cut off counts as entered at one end, or in the plane where that is best."""
    distance, (own, *cut_off) = DISTANCES[space], found
    total = exhaustive_optimum(source, own, alpha, distance, limit)
    for group in cut_off:
        if space == "plane":
            total += min(exhaustive_optimum(at, group, alpha, distance, limit) for at in group)
        else:
            ordered = sorted(group, key=lambda site: (site < source, site))
            total += sum(distance(a, b) ** alpha for a, b in itertools.pairwise(ordered))
    return total


@every_row
def test_small_networks_stay_within_their_bounds_of_the_exhaustive_optimum(entry):
    for seed, layout in enumerate(LAYOUTS[entry.space].values()):
        for settings, reaches in variants(entry, layout, 7):
            alpha, events = settings["alpha"], churn(layout, seed, 7, 40)
            for network, radios, beyond, found in checked_run(entry, settings, reaches, events):
                assert network.unreached() == sorted(beyond)
                assert len(network.broken_links()) == len(found) - 1
                if "margin" in settings:
                    continue
                limit = reaches[-1] if reaches else settings["max_range"]
                optimum = optimum_of(entry.space, radios.positions["source"], found, alpha, limit)
                assert network.lower_bound <= optimum * (1 + 1e-9)
                assert network.deferred_lower_bound()() == pytest.approx(network.lower_bound)
                assert network.cost >= optimum * (1 - 1e-9)
                if entry.space != "plane":
                    assert network.optimal_cost == pytest.approx(optimum, rel=1e-9, abs=0)
                if network.ratio_bound is not None:
                    assert network.cost <= network.ratio_bound * optimum * (1 + 1e-9)
                if reaches and (ratio := PUBLISHED[entry.space, entry.name][2]):
                    # The bound of docs/internals.md. The widest step of this radio is 9 dB.
                    floor = len(radios.ranges) * reaches[0] ** alpha
                    assert network.cost <= (10**0.9 * ratio * optimum + floor) * (1 + 1e-9)


@every_row
def test_larger_networks_reach_exactly_those_that_the_top_level_would(entry):
    saw_a_gap = False
    for seed, layout in enumerate(LAYOUTS[entry.space].values()):
        for settings, reaches in variants(entry, layout, 30):
            events = churn(layout, seed, 30, 70)
            for step in checked_run(entry, settings, reaches, events):
                network, radios, beyond, found = step
                saw_a_gap |= len(found) > 1
                if network.ratio_bound is not None:
                    assert network.cost <= network.ratio_bound * network.lower_bound * (1 + 1e-9)
            if "margin" not in settings:
                keywords, positions = space_keywords(entry.space), radios.positions
                loaded = Network(**keywords, algorithm=entry.name, devices=positions, **settings)
                distance = DISTANCES[entry.space]
                assert unreached(positions, loaded.ranges(), "source", distance) == beyond
    assert saw_a_gap


@every_row
def test_a_bound_is_stated_only_where_it_still_holds(entry):
    _, changes, ratio = PUBLISHED[entry.space, entry.name]
    changes = None if entry.name == "budget" else changes
    keywords = space_keywords(entry.space) | {"algorithm": entry.name}
    limited = Network(**keywords, max_range=10)
    assert (limited.max_changes, limited.ratio_bound) == (changes, pytest.approx(ratio))
    with_radio = Network(**keywords, radio=radio_reaching(10, 2)[0])
    assert (with_radio.max_changes, with_radio.ratio_bound) == (changes, None)


@pytest.mark.parametrize("algorithm", ["3-stable", "1-stable"])
def test_an_algorithm_that_spans_gaps_is_refused_with_those_that_work(algorithm):
    with pytest.raises(InvalidEvent, match="choose one of: optimal, sas, 2-stable"):
        Network(source=("s", 0), algorithm=algorithm, max_range=10)


@pytest.mark.parametrize("algorithm", ["optimal", "sas", "2-stable"])
def test_closing_a_gap_commands_only_its_two_ends(algorithm):
    platoon = {f"car-{number}": 250.0 + 10 * number for number in range(50)}
    devices = platoon | {"near": 90.0}
    network = Network(source=("s", 0), algorithm=algorithm, max_range=100, devices=devices)
    assert network.unreached() == sorted(platoon)
    assert network.cost == network.optimal_cost == 90**2 + 49 * 10**2
    assert network.join("bridge", 170) == [("bridge", 80, 0), ("near", 80, 0)]
    assert network.unreached() == network.broken_links() == []


def test_the_planes_budget_uses_the_spare_reach_of_a_level():
    """Rounding up what it chooses without the levels is the yardstick."""
    radio, reaches = radio_reaching(40, 3)
    keywords = space_keywords("plane") | {"algorithm": "budget", "alpha": 3}
    aware, unaware, ratios = Network(**keywords, radio=radio), Network(**keywords), []
    square = lambda draw: (draw.uniform(-40, 40), draw.uniform(-40, 40))  # noqa: E731
    for kind, device, position in churn(square, 0, 150, 600):
        for network in (aware, unaware):
            getattr(network, kind)(*filter(None, (device, position)))
        lengths = filter(None, unaware.ranges().values())
        rounded = (min((r for r in reaches if r >= each), default=each) for each in lengths)
        ratios.append(aware.cost / sum(each**3 for each in rounded))
    assert statistics.mean(ratios[300:]) < 0.8
