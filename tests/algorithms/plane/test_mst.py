import itertools
import math
import random

import numpy as np
import pytest
from scipy.sparse import coo_array
from scipy.sparse.csgraph import minimum_spanning_tree
from scipy.spatial import Delaunay

from stream import InvalidEvent, Network
from stream.algorithms.base import Setup
from stream.algorithms.plane.mst import PlaneMst
from stream.algorithms.plane.tree import SpanningTree
from stream.network.values import LatLon
from tests.algorithms.plane.layouts import LAYOUTS, churn, draw
from tests.oracles import exhaustive_optimum, plane_distance, unreached


def exact_tree(points):
    """Kruskal's algorithm on all pairs, in integers."""
    ratios = {value: value.as_integer_ratio() for point in points for value in point}
    scale = max(below for _, below in ratios.values())
    whole = {value: above * (scale // below) for value, (above, below) in ratios.items()}
    groups, edges = {point: {point} for point in points}, []
    for _, a, b in sorted(
        ((whole[a[0]] - whole[b[0]]) ** 2 + (whole[a[1]] - whole[b[1]]) ** 2, a, b)
        for a, b in itertools.combinations(sorted(points), 2)
    ):
        if groups[a] is not groups[b]:
            merged = groups[a] | groups[b]
            groups.update(dict.fromkeys(merged, merged))
            edges.append((a, b))
    return edges


def longest_edges(points, edges):
    ranges = dict.fromkeys(points, 0.0)
    for a, b in edges:
        for end in (a, b):
            ranges[end] = max(ranges[end], plane_distance(a, b))
    return ranges


def scipy_lengths(points):
    points = np.array(points)
    starts, heads = Delaunay(points).vertex_neighbor_vertices
    tails = np.repeat(np.arange(len(points)), np.diff(starts))
    lengths = np.hypot(*(points[tails] - points[heads]).T)
    return minimum_spanning_tree(coo_array((lengths, (tails, heads)))).data


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("size", [4, 40])
def test_ranges_are_those_of_the_one_exact_tree_after_every_event(layout, size):
    rng = random.Random(size)
    source = draw(layout, rng)
    setup, present, ranges = Setup(source, 3.0), [source], {source: 0.0}
    mst = PlaneMst(setup, present)
    for step, (site, joins) in enumerate(churn(layout, rng, present, source, 300, size)):
        updates = mst.insert(site) if joins else mst.delete(site)
        assert len(updates) <= 17
        for changed, old, new in updates:
            assert ranges.get(changed, 0.0) == old
            ranges[changed] = new
        assert joins or ranges.pop(site) == 0.0
        edges = exact_tree(present)
        assert ranges == dict(mst.ranges()) == longest_edges(present, edges)
        assert mst.lower_bound() == math.fsum(plane_distance(*edge) ** 3 for edge in edges) / 6
        if step % 50 == 0:
            assert dict(PlaneMst(setup, present).ranges()) == ranges


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_long_history_ends_where_a_fresh_start_does(layout):
    rng = random.Random(1)
    source = draw(layout, rng)
    setup, present = Setup(source, 2.0), [source]
    mst = PlaneMst(setup, present)
    for site, joins in churn(layout, rng, present, source, 3000, 600):
        assert len(mst.insert(site) if joins else mst.delete(site)) <= 17
    fresh = PlaneMst(setup, present[::-1])
    assert dict(mst.ranges()) == dict(fresh.ranges())
    assert mst.lower_bound() == fresh.lower_bound()


@pytest.mark.parametrize("name", ["pr1002.tsp", "usa13509.tsp", "mote_locs.txt"])
def test_tree_is_as_long_as_scipys_after_churn_on_real_layouts(real_data, name):
    rows = [line.split() for line in (real_data / name).read_text().splitlines()]
    source, *others = [(float(r[1]), float(r[2])) for r in rows if r and r[0].isdigit()]
    rng = random.Random(0)
    present = set(others[::2])
    tree = SpanningTree(source, [source, *present], 2.0)
    for _ in range(4):
        for site in rng.choices(others, k=len(others)):
            (tree.delete if site in present else tree.insert)(site)
            present ^= {site}
        expected = scipy_lengths([source, *present])
        assert tree.links()[2].sum() == pytest.approx(expected.sum(), rel=1e-12)
        assert tree.lower_bound() == pytest.approx((expected**2).sum() / 6, rel=1e-12)


def test_a_hub_with_thousands_of_neighbours_leaves_by_a_rebuild(monkeypatch):
    reloads, reload = [], SpanningTree._reload
    monkeypatch.setattr(SpanningTree, "_reload", lambda *a: reloads.append(1) or reload(*a))
    angles = np.linspace(0, math.tau, 3000, endpoint=False).tolist()
    rim = [(math.cos(a) + 1e-4 * math.cos(2 * a), math.sin(a)) for a in angles]
    rim = [(x, y) for x, y in rim if abs(y) > 0.6]
    setup = Setup(rim[0], 2.0)
    mst, expected = PlaneMst(setup, rim), dict(PlaneMst(setup, rim).ranges())
    for _ in range(2):
        joined = {site: old for site, old, _ in mst.insert((0.0, 0.0))}
        assert {site: new for site, _, new in mst.delete((0.0, 0.0))} == joined
        assert dict(mst.ranges()) == expected
    assert reloads
    assert mst.lower_bound() == pytest.approx((scipy_lengths(rim) ** 2).sum() / 6)


@pytest.mark.parametrize("alpha", [1.1, 1.5, 2.0, 4.0])
def test_lower_bound_is_below_the_optimum(alpha):
    rng = random.Random(2)
    # One disc covers a lattice, whose tree grows without bound against that below alpha 2.
    lattice = [(x / 20, y / 20) for x in range(-20, 21) for y in range(-20, 21)]
    assert SpanningTree((0.0, 0.0), lattice, alpha).lower_bound() <= math.sqrt(2) ** alpha
    for layout in ("uniform", "hexagons", "circle"):
        points = [*{draw(layout, rng) for _ in range(8)}]
        optimum = exhaustive_optimum(points[0], points, alpha, plane_distance)
        assert 0 < SpanningTree(points[0], points, alpha).lower_bound() <= optimum


def test_neighbours_across_the_date_line_are_close():
    net = Network(space="plane", source={"device": "s", "lat": 0.0, "lon": 179.999})
    net.join("east", LatLon(0.0, -179.999))
    net.join("further", LatLon(0.0, -179.996))
    metres = 6_378_137 * math.radians(0.001)  # Of a thousandth of a degree along the equator.
    assert net.ranges() == pytest.approx(
        {"s": 2 * metres, "east": 3 * metres, "further": 3 * metres}
    )
    assert not unreached(net.sites(), net.ranges(), "s", plane_distance)
    assert (net.max_changes, net.ratio_bound, net.optimal_cost) == (17, 12, None)


def test_alpha_below_two_is_refused():
    with pytest.raises(InvalidEvent, match="only at alpha 2 or more"):
        Network(space="plane", source=("s", (0, 0)), alpha=1.9)
