"""A Delaunay triangulation under insertions and removals.

Triangle t is the half-edges 3t, 3t+1 and 3t+2, anticlockwise. Each knows its origin and its twin in
the triangle next door. Three far corners enclose all sites, so no layout is a special case, not
even a line. Triangle 0 stands for the outside.

An insertion splits the triangle that holds the site, then flips edges until every circumcircle is
empty. A removal flips the site's edges away until three are left, merges their triangles, and flips
the hole's new edges in the same way.

Where four sites share a circle the triangulation depends on history. Nothing built on it does.
"""

import math

import numpy as np

from stream.algorithms.compiled import compiled, inner
from stream.algorithms.interpreter_lock import release_lock, retake_lock
from stream.algorithms.plane.predicates import in_circle, turn
from stream.algorithms.plane.records import CORNERS, Ints, Records

_FAR = 2.0**47
"""Sites are within 1e12 of the origin, so a corner is never the nearer of two points to a site."""
ENCLOSING_EDGE = 3
GAVE_UP = -1
_MANY_NEIGHBOURS = 256
"""Removing a site with this many neighbours is slow enough to let other threads run."""


@inner
def following(edge: int) -> int:
    """The next half-edge of the same triangle."""
    return edge - 2 if edge % 3 == 2 else edge + 1


@inner
def head(edges: Records, edge: int) -> int:
    return int(edges[following(edge)].origin)


@inner
def rotated(edges: Records, edge: int) -> int:
    """The next half-edge clockwise from the same site."""
    return following(edges[edge].twin)


def clear(sites: Records, edges: Records) -> None:
    """Leave only the enclosing triangle, and every slot free."""
    sites["edge"] = 0
    sites["spare"] = np.arange(0, 2 * len(sites), 2)
    sites["second_spare"] = sites["spare"] + 1
    sites["x"][:CORNERS], sites["y"][:CORNERS] = (-_FAR, _FAR, 0.0), (-_FAR, -_FAR, _FAR)
    edges.fill(0)
    edges["origin"][ENCLOSING_EDGE : ENCLOSING_EDGE + 3] = range(CORNERS)


@compiled(allocates=False)
def add_site(
    sites: Records, edges: Records, site: int, x: float, y: float, used: int, known: int
) -> None:
    """Fill a free slot. The walk starts at the nearest of ``known`` and sqrt(n) sampled sites."""
    sites[site].x, sites[site].y = x, y
    least = abs(sites[known].x - x) + abs(sites[known].y - y)
    for slot in range(CORNERS, used, int(math.sqrt(used)) | 1):
        distance = abs(sites[slot].x - x) + abs(sites[slot].y - y)
        if distance < least and sites[slot].edge:
            known, least = slot, distance
    insert(sites, edges, site, sites[known].edge)


@inner
def insert(sites: Records, edges: Records, site: int, start: int) -> None:
    """Triangulate a site whose coordinates are set, walking to it from half-edge ``start``."""
    edge = _locate(sites, edges, site, start)
    _split(sites, edges, site, edge)
    first = edges[edge].origin
    while True:
        if _is_illegal(sites, edges, edge):
            twin = edges[edge].twin
            _flip(sites, edges, edge)
            edge = following(twin)
        else:
            edge = rotated(edges, following(edge))
            if edges[edge].origin == first:
                return


@compiled(allocates=False)
def remove_site(sites: Records, edges: Records, site: int, work: Ints) -> int:
    """Put a half-edge of each triangle that fills the hole in ``work``, and return their number.

    A site with d neighbours can take d^2 flips. Once that is about the price of starting afresh,
    this returns ``GAVE_UP`` and the triangulation must be built again.
    """
    spoke, degree = rotated(edges, sites[site].edge), 1
    while spoke != sites[site].edge:
        spoke, degree = rotated(edges, spoke), degree + 1
    thread = release_lock() if degree >= _MANY_NEIGHBOURS else 0
    triangles = _fill_hole(sites, edges, site, spoke, degree, work)
    retake_lock(thread)
    return triangles


@inner
def _fill_hole(
    sites: Records, edges: Records, site: int, spoke: int, degree: int, work: Ints
) -> int:
    """The work of :func:`remove_site`. ``spoke`` is a half-edge that starts at the site."""
    filled = 0
    while filled < degree - 3:
        inward = following(following(spoke))
        onward, back = edges[inward].twin, rotated(edges, spoke)
        before, tip, after = head(edges, back), head(edges, spoke), edges[inward].origin
        if turn(sites, before, tip, after) > 0.0 and turn(sites, before, after, site) >= 0.0:
            _flip(sites, edges, spoke)
            work[filled] = inward
            filled += 1
            spoke = back
        else:
            spoke = onward
    for place in range(filled):
        work[filled + 1 + place] = work[place]
    work[filled] = _merge(sites, edges, site, spoke)

    bottom, top = filled + 1, 2 * filled + 1
    flips_left = len(work)
    while top > bottom:
        top -= 1
        edge = work[top]
        if _is_illegal(sites, edges, edge):
            flips_left -= 1
            if flips_left == 0 or top + 4 > len(work):
                return GAVE_UP
            twin = edges[edge].twin
            _flip(sites, edges, edge)
            work[top + 1], work[top + 2], work[top + 3] = following(edge), twin, following(twin)
            top += 4
    return bottom


@inner
def _locate(sites: Records, edges: Records, site: int, edge: int) -> int:
    """A half-edge of a triangle that holds ``site``, perhaps on its border."""
    passed = 0
    while passed < 3:
        if turn(sites, edges[edge].origin, head(edges, edge), site) < 0.0:
            edge, passed = edges[edge].twin, 0
        edge, passed = following(edge), passed + 1
    return edge


@inner
def _split(sites: Records, edges: Records, site: int, edge: int) -> None:
    """Make three triangles of one. One is flat if ``site`` is on an edge; a flip then ends it."""
    second = following(edge)
    third = following(second)
    left, right = 3 * sites[site].spare, 3 * sites[site].second_spare
    for old, new in ((second, left), (third, right)):
        edges[new].origin, edges[new + 1].origin = edges[old].origin, head(edges, old)
        edges[new + 2].origin = site
        sites[edges[old].origin].edge = new
        _pair(edges, new, edges[old].twin)
    edges[third].origin = site
    sites[site].edge = third
    _pair(edges, second, left + 2)
    _pair(edges, left + 1, right + 2)
    _pair(edges, right + 1, third)


@inner
def _merge(sites: Records, edges: Records, site: int, spoke: int) -> int:
    """Make one triangle of the three around ``site``, and free its slot."""
    kept = following(spoke)
    inward = following(kept)
    after, before = following(edges[inward].twin), following(rotated(edges, spoke))
    edges[spoke].origin = edges[before].origin
    _pair(edges, inward, edges[after].twin)
    _pair(edges, spoke, edges[before].twin)
    for edge in (spoke, kept, inward):
        sites[edges[edge].origin].edge = edge
    sites[site].edge, sites[site].spare, sites[site].second_spare = 0, after // 3, before // 3
    return kept


@inner
def _is_illegal(sites: Records, edges: Records, edge: int) -> bool:
    """Whether the apex of this triangle is inside the circle of the one across ``edge``."""
    twin = edges[edge].twin
    if twin == 0:
        return False
    apex, across = head(edges, following(edge)), head(edges, following(twin))
    return in_circle(sites, edges[twin].origin, edges[edge].origin, across, apex)


@inner
def _flip(sites: Records, edges: Records, edge: int) -> None:
    """Swap for the other diagonal. The half-edges following ``edge`` and its twin stay put."""
    twin = edges[edge].twin
    diagonal, other = following(following(edge)), following(following(twin))
    sites[edges[edge].origin].edge = following(twin)
    sites[edges[twin].origin].edge = following(edge)
    edges[edge].origin, edges[twin].origin = edges[other].origin, edges[diagonal].origin
    _pair(edges, edge, edges[other].twin)
    _pair(edges, twin, edges[diagonal].twin)
    _pair(edges, diagonal, other)


@inner
def _pair(edges: Records, edge: int, twin: int) -> None:
    edges[edge].twin, edges[twin].twin = twin, edge
