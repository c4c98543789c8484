import itertools

import numpy as np
import pytest

from stream import Network
from stream.algorithms.base import Saved, Setup
from stream.algorithms.line.blocks import Blocks
from tests.oracles import unreached


def test_a_block_goes_through_the_papers_life_cycle():
    network = Network(source=("s", 0.0), algorithm="1-stable")
    assert network.join("end", 10) == [("s", 10, 0)]
    assert network.join("a", 2) == network.join("b", 4) == []
    assert network.join("c", 7) == [("b", 6, 0)]
    assert network.join("d", 1) == [("s", 4, 10)]


def test_no_leave_from_any_two_blocks_takes_over_four_changes_and_one_takes_four():
    worst = 0
    for first, second in itertools.product(range(1, 5), repeat=2):
        sites = [float(number**2) for number in range(first + second + 1)]
        inside = dict.fromkeys(set(sites) - {0.0, sites[first], sites[-1]}, 1.0)
        for leaver in sites[1:]:
            blocks = Blocks(Setup(0.0, 2.0), sites, Saved(inside, []))
            worst = max(worst, sum(old != new for _, old, new in blocks.delete(leaver)))
            staying = {site: site for site in sites if site != leaver}
            assert not unreached(staying, dict(blocks.ranges()), 0.0)
    assert worst == 4


@pytest.mark.parametrize("alpha", [1.001, 1.1, 1.5, 3, 6, 8])
def test_the_ratio_is_twice_the_maximum_in_the_papers_lemma(alpha):
    x = np.linspace(0, 1, 200_001)
    lemma = (1 + (1 - x) ** alpha) / (2 * (x / 2) ** alpha + 2 * ((1 - x) / 2) ** alpha)
    network = Network(source=("s", 0.0), algorithm="1-stable", alpha=alpha)
    assert network.ratio_bound == pytest.approx(2 * lemma.max(), rel=1e-7)
