"""Who is cut off under a maximum range, worked out from the sites alone.

A link is *broken* if it is longer than the link limit. The broken links that matter are those of
the shortest tree that joins all sites: the gaps on a line, all but the largest gap on a ring, and
the edges of the minimum spanning tree in the plane. Each cuts off one group of devices, and no
assignment can cross it, because nothing shorter joins its two sides.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from stream.algorithms.plane.tree import SpanningTree
from stream.algorithms.ring.distance import ring_distances
from stream.network.settings import Settings

_Indices = NDArray[np.intp]


class BrokenLink(NamedTuple):
    """A gap that no range can cross. ``near`` is the device on the source's side of it."""

    near: str
    far: str
    length: float


class Reach(NamedTuple):
    unreached: list[str]
    """In order of id."""
    broken_links: list[BrokenLink]
    """In order of their devices' ids."""


class _Tree(NamedTuple):
    """Each site's parent, by index, and its link to it. The source is its own parent."""

    parents: _Indices
    lengths: NDArray[np.float64]


def find_reach(settings: Settings, devices: Sequence[str], sites: Sequence[Any]) -> Reach:
    """``sites`` has each device's site. A device may be listed twice. This takes O(n log n)."""
    if settings.greatest_range is None:
        return Reach([], [])
    site_of, source, (parents, lengths) = _shortest_tree(settings, devices, sites)
    broken = np.flatnonzero(lengths > settings.link_limit)
    if not len(broken):
        return Reach([], [])

    heads = _heads(parents, broken)
    unreached = {devices[index] for index in np.flatnonzero(heads[site_of] != source).tolist()}

    names = {source: settings.source}
    at_ends = np.flatnonzero(np.isin(site_of, (broken, parents[broken])) & (site_of != source))
    for index, site in zip(at_ends.tolist(), site_of[at_ends].tolist(), strict=True):
        names[site] = min(devices[index], names.get(site, devices[index]))
    links = zip(parents[broken].tolist(), broken.tolist(), lengths[broken].tolist(), strict=True)
    return Reach(
        sorted(unreached),
        sorted(BrokenLink(names[near], names[far], length) for near, far, length in links),
    )


def reach_by_parents(
    settings: Settings, devices: Sequence[str], sites: Sequence[Any], parents: NDArray[Any]
) -> Reach:
    """The same where each device has a parent, by index, or a negative number if it is cut off.

    The broken links are then the shortest that would join the pieces.
    """
    piece_of = _heads(parents, np.flatnonzero(parents < 0))
    site_of, source, tree = _shortest_tree(settings, devices, sites)
    reached = piece_of[devices.index(settings.source)]
    unreached = {devices[index] for index in np.flatnonzero(piece_of != reached).tolist()}

    device_at = np.zeros(len(tree.parents), np.intp)
    device_at[site_of] = np.arange(len(site_of))
    device_at[source] = devices.index(settings.source)
    near, far = device_at[tree.parents], device_at
    between = np.flatnonzero(piece_of[near] != piece_of[far])
    joined_to: dict[int, int] = {}
    links = []
    for link in between[np.argsort(tree.lengths[between], kind="stable")].tolist():
        ends = [int(piece_of[near[link]]), int(piece_of[far[link]])]
        for side in (0, 1):
            while ends[side] in joined_to:
                ends[side] = joined_to[ends[side]]
        if ends[0] != ends[1]:
            joined_to[ends[1]] = ends[0]
            length = float(tree.lengths[link])
            links.append(BrokenLink(devices[near[link]], devices[far[link]], length))
    return Reach(sorted(unreached), sorted(links))


def _heads(parents: NDArray[Any], cut: _Indices) -> NDArray[Any]:
    """Follow parents, twice as many each round, up to an index that is its own parent or is cut."""
    heads = parents.copy()
    heads[cut] = cut
    while not np.array_equal(heads, further := heads[heads]):
        heads = further
    return heads


def _shortest_tree(
    settings: Settings, devices: Sequence[str], sites: Sequence[Any]
) -> tuple[_Indices, int, _Tree]:
    """The index of each device's site, that of the source's, and the tree of the sites."""
    distinct, site_of = _distinct(settings, sites)
    source = int(site_of[devices.index(settings.source)])
    if settings.space == "plane":
        return site_of, source, _plane_tree(distinct, source)
    return site_of, source, _chain_tree(distinct, source, settings.circumference)


def _distinct(settings: Settings, sites: Sequence[Any]) -> tuple[NDArray[Any], _Indices]:
    """The distinct sites in order, and the index among them of each one given."""
    values: NDArray[Any] = np.array(sites, np.float64)
    if settings.space == "plane":
        values = values.view(np.complex128).ravel()  # These sort much faster than rows do.
    return np.unique(values, return_inverse=True)


def _chain_tree(sites: NDArray[np.float64], source: int, circumference: float | None) -> _Tree:
    count, start = len(sites), 0
    if circumference is not None:
        start = int(np.argmax(np.diff(sites, prepend=sites[-1] - circumference)))
    places = (np.arange(count) - start) % count
    parents = (np.arange(count) - np.sign(places - places[source])) % count
    if circumference is None:
        return _Tree(parents, np.abs(sites - sites[parents]))
    return _Tree(parents, ring_distances(sites, sites[parents], circumference))


def _plane_tree(sites: NDArray[np.complex128], source: int) -> _Tree:
    points = [*zip(sites.real.tolist(), sites.imag.tolist(), strict=True)]
    tree = SpanningTree(points[source], points, alpha=2.0)
    index_of = np.zeros(len(tree.points), np.intp)
    index_of[[*map(tree.slots.__getitem__, points)]] = np.arange(len(points))
    found = _Tree(np.arange(len(points)), np.zeros(len(points)))
    children, parents, lengths = tree.links()
    found.parents[index_of[children]] = index_of[parents]
    found.lengths[index_of[children]] = lengths
    return found
