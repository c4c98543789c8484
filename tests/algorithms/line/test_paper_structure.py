"""The paper's own structure, as a second opinion on the optimum."""

import random

import pytest

from benchmarks.paper_structure import PaperStructure
from stream import Network
from tests.layouts import LINE_LAYOUTS


@pytest.mark.parametrize("alpha", [1.1, 2.0])
@pytest.mark.parametrize("layout", LINE_LAYOUTS)
def test_the_optimum_agrees_with_the_papers_structure(layout, alpha):
    draw, sites, largest = random.Random(5), [], 0.0
    network, paper = Network(source=("s", 0.0), alpha=alpha), PaperStructure([], alpha, 400)
    for _ in range(400):
        if sites and draw.random() < 0.35:
            site = sites.pop(draw.randrange(len(sites)))
            network.leave(repr(site))
            paper.delete(site)
        elif (site := LINE_LAYOUTS[layout](draw)) not in (0.0, *sites):
            sites.append(site)
            network.join(repr(site), site)
            paper.insert(site)
        # Its running sums keep the rounding errors of the largest cost that they have held.
        largest = max(largest, network.optimal_cost)
        assert network.optimal_cost == pytest.approx(paper.optimum(), rel=0, abs=1e-11 * largest)
