"""The triangulation and the tree of many sites at once, in O(n log n) expected time."""

import numpy as np

from stream.algorithms.compiled import Floats, compiled, inner
from stream.algorithms.plane import triangulation
from stream.algorithms.plane.predicates import precedes
from stream.algorithms.plane.records import CORNERS, NOBODY, Ints, Records


def spatial_order(x: Floats, y: Floats) -> Ints:
    """Along a Z-shaped curve through the coordinates' ranks, which no outlier can squash."""
    keys = np.zeros(len(x), dtype=np.int64)
    for axis, values in enumerate((x, y)):
        bits = np.unique(values, return_inverse=True)[1].astype(np.int64)
        for shift in (16, 8, 4, 2, 1):
            bits = (bits | bits << shift) & (2**64 - 1) // (2**shift + 1)
        keys |= bits << axis
    return np.argsort(keys).astype(np.int32)


def load(sites: Records, edges: Records, slots: Ints, root: int) -> None:
    """Triangulate ``slots``, which are in spatial order, and give each its parent."""
    triangulation.clear(sites, edges)
    # Random rounds of growing size keep the flips few; the order within each keeps the walks short.
    rounds = np.random.default_rng(0).geometric(0.8, len(slots)).astype(np.int8)
    order = slots[np.argsort(-rounds, kind="stable")]
    _triangulate(sites, edges, order)

    tails = edges["origin"]
    heads = tails[edges["twin"]]
    real = (tails >= CORNERS) & (tails < heads)
    groups = np.arange(len(sites), dtype=np.int32)
    firsts, degrees = np.full_like(groups, -1), np.zeros_like(groups)
    sites["parent"] = NOBODY
    _span(sites, tails[real], heads[real], groups, firsts, degrees)
    _orient(sites, degrees, root)


@compiled(allocates=False, releases_lock=True)
def _triangulate(sites: Records, edges: Records, order: Ints) -> None:
    start = triangulation.ENCLOSING_EDGE
    for site in order:
        triangulation.insert(sites, edges, site, start)
        start = sites[site].edge


@compiled(allocates=False, releases_lock=True)
def _span(
    sites: Records, tails: Ints, heads: Ints, groups: Ints, firsts: Ints, degrees: Ints
) -> None:
    """Boruvka's algorithm. Each site's ``parent`` becomes the XOR of its neighbours in the tree."""
    count = len(tails)
    while count:
        kept = 0
        for edge in range(count):
            a, b = tails[edge], heads[edge]
            ends = _group_of(groups, a), _group_of(groups, b)
            if ends[0] != ends[1]:
                tails[kept], heads[kept] = a, b
                for group in ends:
                    first = firsts[group]
                    if first < 0 or precedes(sites, a, b, tails[first], heads[first]):
                        firsts[group] = kept
                kept += 1
        count = kept
        for group in range(len(firsts)):
            if firsts[group] >= 0:
                a, b = tails[firsts[group]], heads[firsts[group]]
                firsts[group] = -1
                if _group_of(groups, a) != _group_of(groups, b):
                    groups[_group_of(groups, a)] = _group_of(groups, b)
                    sites[a].parent ^= b
                    sites[b].parent ^= a
                    degrees[a] += 1
                    degrees[b] += 1


@compiled(allocates=False, releases_lock=True)
def _orient(sites: Records, degrees: Ints, root: int) -> None:
    """Peel leaves. The XOR of a leaf's neighbours is its parent."""
    for start in range(len(degrees)):
        site = start
        while site != root and degrees[site] == 1:
            parent = sites[site].parent
            sites[parent].parent ^= site
            degrees[site] = 0
            degrees[parent] -= 1
            site = parent


@inner
def _group_of(groups: Ints, site: int) -> int:
    while groups[site] != site:
        groups[site] = groups[groups[site]]
        site = groups[site]
    return site
