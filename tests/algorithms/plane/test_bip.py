import math

import numpy as np
import pytest

from stream.algorithms.plane.bip import bip_ranges
from tests.oracles import plane_distance, unreached


def cubic_bip(points, source, alpha):
    ranges, informed = [0.0] * len(points), {source}
    while len(informed) < len(points):
        _, sender, site = min(
            (math.dist(points[a], points[b]) ** alpha - ranges[a] ** alpha, a, b)
            for a in informed
            for b in range(len(points))
            if b not in informed
        )
        ranges[sender] = max(ranges[sender], math.dist(points[sender], points[site]))
        informed.add(site)
    return ranges


@pytest.mark.parametrize("alpha", [1.5, 2, 4])
@pytest.mark.parametrize("count", [1, 2, 40])
def test_ranges_are_those_of_the_definition(alpha, count):
    points = np.random.default_rng(count).random((count, 2))
    source = count // 2
    assert bip_ranges(points, source, alpha).tolist() == cubic_bip(points, source, alpha)


@pytest.mark.parametrize("scale", [5e-324, 0.1, 1e11])
def test_everyone_is_reached_on_a_grid_with_shared_spots(scale):
    points = np.random.default_rng(0).integers(0, 8, (100, 2)) * scale
    ranges = dict(enumerate(bip_ranges(points, 3, 2.0)))
    assert not unreached(dict(enumerate(points)), ranges, 3, plane_distance)


def test_a_source_that_is_no_row_is_refused():
    with pytest.raises(ValueError, match="one of its rows"):
        bip_ranges(np.zeros((2, 2)), 2, 2.0)
