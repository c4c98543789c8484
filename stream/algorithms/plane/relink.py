"""Mending the minimum spanning tree after one site has come or gone.

The tree is a parent for each site, towards the root. All its edges are in the triangulation.

**Join.** Every new edge ends at the new site, and there are at most five candidates: a neighbour is
ruled out by a nearer one that is also nearer to it. The first candidate attaches the site. Each
other closes a cycle, whose last edge in the total order goes. The cycle is found by climbing from
both ends in turn, so the work is its length and not the depth of the tree.

**Leave.** Every other edge stays, and the tree falls into at most five parts. The edges between
parts cross a chain of triangles along their borders, and each border runs into the hole that the
site left, since that is where the parts were joined. So the borders are followed out from the hole,
and the first edge between each two parts is kept for Prim's algorithm on the parts.

Both write each edge that they add or remove to ``log``, and return how many there are.
"""

from stream.algorithms.compiled import compiled, inner
from stream.algorithms.plane.predicates import precedes
from stream.algorithms.plane.records import CORNERS, NOBODY, Ints, Records
from stream.algorithms.plane.triangulation import following, head, rotated

ADDED, REMOVED = 1, 0
LOG_ROWS = 16
STAMPS_PER_EVENT = 16
"""An event's marks are its stamp plus a number below this."""
_PARTS = 5
_CLIMBED = _PARTS
"""Marks a site whose part is being looked for."""


@compiled(allocates=False)
def attach(sites: Records, edges: Records, site: int, stamp: int, work: Ints, log: Ints) -> int:
    """Take into the tree a site that has just been triangulated."""
    candidates, logged = _neighbours(sites, edges, site, work), 0
    while candidates:
        nearest = work[0]
        for place in range(1, candidates):
            if precedes(sites, site, work[place], site, nearest):
                nearest = work[place]
        kept = 0
        for place in range(candidates):
            other = work[place]
            if other != nearest and precedes(sites, site, other, nearest, other):
                work[kept] = other
                kept += 1
        candidates = kept
        if logged == 0:
            sites[site].parent = nearest
            logged = _record(log, logged, ADDED, site, nearest)
        else:
            stamp += 1
            logged = _offer(sites, site, nearest, stamp, log, logged)
    return logged


@compiled(allocates=False)
def detach(sites: Records, edges: Records, site: int, work: Ints, log: Ints) -> int:
    """Cut a site's edges, before it leaves the triangulation. Its parent's is logged first."""
    logged = _record(log, 0, REMOVED, site, sites[site].parent)
    sites[site].parent = NOBODY
    for place in range(_neighbours(sites, edges, site, work)):
        if sites[work[place]].parent == site:
            sites[work[place]].parent = NOBODY
            logged = _record(log, logged, REMOVED, site, work[place])
    return logged


@compiled(allocates=False)
def reconnect(
    sites: Records, edges: Records, parts: int, hole: int, stamp: int, work: Ints, log: Ints
) -> int:
    """Join the parts that :func:`detach` logged, given the ``hole`` triangles in ``work``."""
    for part in range(parts):
        sites[log[part, 2]].mark = stamp + part
    # The first edge from each part to each other is kept at the far end of the scratch space.
    bridges = len(work) - 2 * _PARTS * _PARTS
    for place in range(bridges, len(work)):
        work[place] = NOBODY
    _follow_borders(sites, edges, hole, stamp, work, bridges, log[0, 2])

    joined, logged = 1, parts
    for _ in range(parts - 1):
        inside, outside = NOBODY, NOBODY
        for pair in range(_PARTS * _PARTS):
            a, b = work[bridges + 2 * pair], work[bridges + 2 * pair + 1]
            leads_out = a != NOBODY and joined >> pair // _PARTS & ~joined >> pair % _PARTS & 1
            if leads_out and (inside == NOBODY or precedes(sites, a, b, inside, outside)):
                inside, outside = a, b
        joined |= 1 << (sites[outside].mark - stamp)
        _hang(sites, outside, inside)
        logged = _record(log, logged, ADDED, inside, outside)
    return logged


@compiled(allocates=False)
def tree_neighbours(sites: Records, edges: Records, site: int, work: Ints) -> int:
    """Put the sites that share a tree edge with ``site`` in ``work``, and return their number."""
    count = 0
    for place in range(_neighbours(sites, edges, site, work)):
        other = work[place]
        if sites[other].parent == site or sites[site].parent == other:
            work[count] = other
            count += 1
    return count


@inner
def _neighbours(sites: Records, edges: Records, site: int, work: Ints) -> int:
    edge, count = sites[site].edge, 0
    while True:
        if head(edges, edge) >= CORNERS:
            work[count] = head(edges, edge)
            count += 1
        edge = rotated(edges, edge)
        if edge == sites[site].edge:
            return count


@inner
def _offer(sites: Records, a: int, b: int, stamp: int, log: Ints, logged: int) -> int:
    """Add edge ab if it is not the last of the cycle that it closes."""
    climber, other = a, b
    while climber == NOBODY or sites[climber].mark != stamp:
        if climber != NOBODY:
            sites[climber].mark = stamp
            climber = sites[climber].parent
        climber, other = other, climber
    top = climber

    lower, upper, cut_off = a, b, NOBODY
    for end in (a, b):
        climber = end
        while climber != top:
            if precedes(sites, lower, upper, climber, sites[climber].parent):
                lower, upper, cut_off = climber, sites[climber].parent, end
            climber = sites[climber].parent
    if cut_off == NOBODY:
        return logged
    sites[lower].parent = NOBODY
    _hang(sites, cut_off, a + b - cut_off)
    return _record(log, _record(log, logged, ADDED, a, b), REMOVED, lower, upper)


@inner
def _follow_borders(
    sites: Records, edges: Records, hole: int, stamp: int, work: Ints, bridges: int, ancestor: int
) -> None:
    """Flood across the edges that run between parts. ``work`` is the queue of triangles."""
    waiting = hole
    for place in range(hole):
        _toggle_visited(edges, work[place])
    done = 0
    while done < waiting:
        edge = work[done]
        done += 1
        for _ in range(3):
            edge = following(edge)
            a, b = edges[edge].origin, head(edges, edge)
            if a < CORNERS or b < CORNERS:
                continue
            ancestor = _find_part(sites, b, stamp, _find_part(sites, a, stamp, ancestor))
            if sites[a].mark == sites[b].mark:
                continue
            at = bridges + 2 * ((sites[a].mark - stamp) * _PARTS + sites[b].mark - stamp)
            if work[at] == NOBODY or precedes(sites, a, b, work[at], work[at + 1]):
                work[at], work[at + 1] = a, b
            twin = edges[edge].twin
            if not edges[twin - twin % 3].visited:
                _toggle_visited(edges, twin)
                work[waiting] = twin
                waiting += 1
    for place in range(waiting):
        _toggle_visited(edges, work[place])


@inner
def _toggle_visited(edges: Records, edge: int) -> None:
    edges[edge - edge % 3].visited ^= 1


@inner
def _find_part(sites: Records, site: int, stamp: int, ancestor: int) -> int:
    """Mark ``site`` with its part, by climbing to a site that has one.

    The root's part may be very deep. So ``ancestor``, the highest site known on the way from the
    leaver to the root, climbs in step to meet the search. Its new value is returned.
    """
    climber, part = site, stamp
    while climber != NOBODY:
        if sites[climber].mark >= stamp:
            part = sites[climber].mark
            break
        sites[climber].mark = stamp + _CLIMBED
        climber = sites[climber].parent
        above = sites[ancestor].parent
        if above != NOBODY:
            if sites[above].mark == stamp + _CLIMBED:
                break
            ancestor = above
            sites[ancestor].mark = stamp
    while site != NOBODY and sites[site].mark == stamp + _CLIMBED:
        sites[site].mark = part
        site = sites[site].parent
    return ancestor


@inner
def _hang(sites: Records, site: int, parent: int) -> None:
    """Make ``site`` the root of its loose part, and put it under ``parent``."""
    while site != NOBODY:
        above = sites[site].parent
        sites[site].parent = parent
        site, parent = above, site


@inner
def _record(log: Ints, logged: int, what: int, a: int, b: int) -> int:
    log[logged, 0], log[logged, 1], log[logged, 2] = what, a, b
    return logged + 1
