import math
import random

import pytest

from stream import Network
from stream.algorithms.catalogue import SITE_ALGORITHMS
from tests.layouts import CIRCUMFERENCE, DISTANCES, LAYOUTS, Radios, churn, space_keywords
from tests.oracles import exhaustive_optimum, unreached

MARGIN = 0.25


def test_a_margin_lengthens_each_link_and_wakes_no_listener():
    network = Network(source=("s", 0), algorithm="2-stable", margin=1, devices={"a": 4, "b": 9})
    assert network.ranges() == {"s": 5, "a": 6, "b": 0}
    assert (network.cost, network.optimal_cost) == (61, 41)
    assert (network.ratio_bound, network.max_changes) == (None, 2)


def test_a_device_beside_the_source_gets_the_margin_too():
    network = Network(source=("s", 0), margin=2)
    assert (network.join("a", 0), network.cost) == ([("s", 2, 0)], 4)
    assert network.join("b", 5) == [("s", 7, 2)]
    assert network.leave("b") == [("s", 2, 7)]
    assert network.leave("a") == [("s", 0, 2)]


@pytest.mark.parametrize("entry", SITE_ALGORITHMS, ids=lambda e: f"{e.space}-{e.name}")
def test_devices_within_half_the_margin_of_their_reports_are_reached(entry):
    draw, keywords = random.Random(0), space_keywords(entry.space)
    bare = Network(**keywords, algorithm=entry.name)

    def strayed(position):
        angle, far = draw.uniform(0, math.tau), 0.4999 * MARGIN
        if entry.space == "plane":
            return position[0] + far * math.cos(angle), position[1] + far * math.sin(angle)
        position += draw.choice((far, -far))
        return position % CIRCUMFERENCE if entry.space == "ring" else position

    for layout in LAYOUTS[entry.space].values():
        network = Network(**keywords, algorithm=entry.name, margin=MARGIN)
        radios, distance = Radios(network, keywords["source"][1]), DISTANCES[entry.space]
        for kind, device, position in churn(layout, 1, 7, 50):
            changes = radios.apply(kind, device, position)
            assert len(changes) <= (bare.max_changes or math.inf) * (2 if kind == "move" else 1)
            truly = {each: strayed(at) for each, at in radios.positions.items()}
            assert not unreached(truly, radios.ranges, "source", distance)
            if bare.ratio_bound:
                positions = radios.positions
                best = exhaustive_optimum(positions["source"], positions.values(), 2, distance)
                most = math.sqrt(bare.ratio_bound * best) + MARGIN * math.sqrt(len(radios.ranges))
                assert math.sqrt(network.cost) <= most * (1 + 1e-9)
