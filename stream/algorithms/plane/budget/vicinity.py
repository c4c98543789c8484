"""The sites near a centre, and how the broadcast tree connects them.

A vicinity is an array of slots, from place 1 on. Place 0 stands for all that is outside.
"""

from stream.algorithms.compiled import inner
from stream.algorithms.plane.budget.broadcast import squared
from stream.algorithms.plane.predicates import precedes
from stream.algorithms.plane.records import CORNERS, NOBODY, Ints, Records
from stream.algorithms.plane.triangulation import head, rotated

WIDEST = 400
"""The most sites that a survey looks at."""
_LEAST = 64
"""So many are gathered however far they are."""
SEEN, INSIDE, PROXY, MOVED, _CLIMBED = range(5)
"""Marks, each added to the search's stamp. A proxy is outside, but has a place all the same."""


@inner
def gather(
    sites: Records,
    edges: Records,
    radios: Records,
    centre: int,
    around: float,
    stamp: int,
    heap: Ints,
    slots: Ints,
) -> int:
    """Fill ``slots`` with the sites nearest ``centre``, in order, and return the next place.

    It stops early beyond the squared distance ``around``.

    The next nearest is always a Delaunay neighbour of a nearer one. The order is exact, so it is
    the same in every triangulation. A site that has left the broadcast tree is passed over.
    """
    slots[0], count = NOBODY, 1
    heap[1], waiting = centre, 1
    radios[centre].mark = stamp + SEEN
    while waiting and count < len(slots):
        site = heap[1]
        if count > _LEAST and squared(sites, centre, site) > around:
            break
        waiting -= 1
        _settle(sites, centre, heap, waiting, 1, heap[waiting + 1])
        if radios[site].sender != NOBODY or radios[site].first != NOBODY:
            count = include(radios, site, stamp, slots, count)
        edge = sites[site].edge
        while True:
            other = head(edges, edge)
            if other >= CORNERS and radios[other].mark < stamp:
                radios[other].mark = stamp + SEEN
                waiting += 1
                _settle(sites, centre, heap, waiting, waiting, other)
            edge = rotated(edges, edge)
            if edge == sites[site].edge:
                break
    return count


@inner
def include(radios: Records, site: int, stamp: int, slots: Ints, count: int) -> int:
    """Add a site if it is new and there is room, and return the next place."""
    if site == NOBODY or radios[site].mark == stamp + INSIDE or count == len(slots):
        return count
    radios[site].mark, radios[site].place = stamp + INSIDE, count
    slots[count] = site
    return count + 1


@inner
def find_anchors(radios: Records, slots: Ints, stamp: int, anchors: Ints, work: Ints) -> None:
    """For each site, the place of its nearest ancestor that has one; else 0.

    The sites climb in turn. One that comes on another's trail shares its anchor, and the last can
    stop if no other has reached the source. So the work is the way to where their paths meet, and
    not the depth of the tree.
    """
    climbing, rooted, turn = len(slots) - 1, False, 0
    for place in range(climbing):
        anchors[place + 1] = 0
        work[2 * place], work[2 * place + 1] = place + 1, radios[slots[place + 1]].sender
    while climbing > (0 if rooted else 1):
        turn = turn - 1 if turn else climbing - 1
        place, site = work[2 * turn], work[2 * turn + 1]
        radio = radios[site]
        if site == NOBODY:
            rooted = True
        elif radio.mark <= stamp + SEEN:
            radio.mark, radio.place, work[2 * turn + 1] = stamp + _CLIMBED, place, radio.sender
            continue
        else:
            anchors[place] = -radio.place if radio.mark == stamp + _CLIMBED else radio.place
        climbing -= 1
        work[2 * turn], work[2 * turn + 1] = work[2 * climbing], work[2 * climbing + 1]
    for place in range(1, len(slots)):
        while anchors[place] < 0:
            anchors[place] = anchors[-anchors[place]]


@inner
def reach_outside(sites: Records, radios: Records, sender: int, stamp: int) -> float:
    """The squared distance to the farthest of its listeners that has no place."""
    reach, site = 0.0, radios[sender].first
    while site != NOBODY:
        if radios[site].mark != stamp + INSIDE and radios[site].mark != stamp + PROXY:
            reach = max(reach, squared(sites, sender, site))
        site = radios[site].next
    return reach


@inner
def _settle(sites: Records, centre: int, heap: Ints, size: int, hole: int, site: int) -> None:
    """Put ``site`` in a binary heap by distance, moving the ``hole`` up or down as needed."""
    while hole > 1 and precedes(sites, centre, site, centre, heap[hole // 2]):
        heap[hole] = heap[hole // 2]
        hole //= 2
    while 2 * hole <= size:
        child = 2 * hole
        if child < size and precedes(sites, centre, heap[child + 1], centre, heap[child]):
            child += 1
        if precedes(sites, centre, site, centre, heap[child]):
            break
        heap[hole] = heap[child]
        hole = child
    heap[hole] = site
