import math
import random

import pytest

from stream import Network
from tests.layouts import CIRCUMFERENCE, DISTANCES, RING_LAYOUTS, Radios, churn, space_keywords
from tests.oracles import every_cut_optimum, ring_distance, unreached


@pytest.mark.parametrize(("alpha", "source"), [(1.1, 0.0), (2, 30.0), (2, 97.0), (6, 80.0)])
@pytest.mark.parametrize("layout", RING_LAYOUTS)
def test_the_optimum_equals_trying_every_cut(layout, alpha, source):
    radios = Radios(
        Network(**space_keywords("ring", source), alpha=alpha, algorithm="optimal"), source
    )
    for number, event in enumerate(churn(RING_LAYOUTS[layout], 4, 45, 70)):
        radios.apply(*event)
        assert not unreached(radios.positions, radios.ranges, "source", DISTANCES["ring"])
        if number < 30 or number % 8 == 0:
            best = every_cut_optimum(source, radios.positions.values(), alpha, CIRCUMFERENCE)
            assert radios.network.optimal_cost == pytest.approx(best, rel=1e-9, abs=0)
            assert radios.network.cost == pytest.approx(best, rel=1e-9, abs=0)


def test_positions_wrap():
    network = Network(space="ring", circumference=100, source=("s", 198))
    assert network.join("a", -97) == [("a", 5, 0), ("s", 5, 0)]
    assert network.join("a", 3) == []
    assert network.optimal_cost == 25


@pytest.mark.parametrize("source", [0.0, 3e11, 9e11])
def test_a_tight_cluster_on_a_huge_ring_keeps_its_precision(source):
    devices = {number: source + number / 64 for number in range(-5, 9)}
    network = Network(
        space="ring", circumference=1e12, source=("s", source), alpha=6, devices=devices
    )
    assert network.optimal_cost == pytest.approx(12 / 64**6, rel=1e-9, abs=0)


@pytest.mark.parametrize("algorithm", ["optimal", "mst"])
@pytest.mark.parametrize("circumference", [1.0, 1e12, 4e-322])
def test_sites_that_differ_in_the_last_bit_are_all_reached(algorithm, circumference):
    def layout(draw):
        position = circumference * draw.choice((0, 0, 1e-30, 0.25, 0.5, 0.75, 0.8, 1))
        for _ in range(draw.randrange(4)):
            position = math.nextafter(position, draw.choice((0, circumference)))
        return position % circumference

    for seed in range(12):
        source = layout(random.Random(-seed))
        network = Network(
            space="ring",
            circumference=circumference,
            source=("source", source),
            algorithm=algorithm,
        )
        radios = Radios(network, source)
        for event in churn(layout, seed, 3 + seed, 80):
            radios.apply(*event)
            assert not unreached(
                radios.positions, radios.ranges, "source", ring_distance(circumference)
            )
            rebuilt = Network(
                space="ring",
                circumference=circumference,
                source=("source", source),
                algorithm=algorithm,
                devices=radios.positions,
            )
            assert (rebuilt.cost, rebuilt.optimal_cost) == (network.cost, network.optimal_cost)


@pytest.mark.parametrize("algorithm", ["optimal", "mst", "budget"])
def test_cost_and_optimum_are_rounded_alike_across_position_zero(algorithm):
    draw = random.Random(0)
    cases = [(1e7, 2, [-0.35, -0.7, 0.3]), (1e12, 3, [6.3e-5, -1.3e-4])]
    for _ in range(150):
        scale = 10 ** draw.uniform(-3, 2)
        positions = [draw.uniform(-scale, scale) for _ in range(draw.randint(2, 7))]
        cases.append((10 ** draw.uniform(5, 12), draw.choice((1.5, 2, 6)), positions))
    for circumference, alpha, (source, *others) in cases:
        network = Network(
            space="ring",
            circumference=circumference,
            source=("s", source),
            alpha=alpha,
            algorithm=algorithm,
            devices=dict(enumerate(others)),
        )
        if algorithm == "optimal":
            assert network.cost == pytest.approx(network.optimal_cost, rel=1e-12, abs=0)
        else:
            assert network.cost >= network.optimal_cost * (1 - 1e-9)
            assert network.cost <= (network.ratio_bound or math.inf) * network.optimal_cost
