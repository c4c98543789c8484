"""Wide ranges: one *hub* that sends in place of all the senders around it.

At alpha 2 a wide disc costs less than the short links that it covers, and joins and leaves inside
it change nothing. Making one takes more changes than an event has, and the first few may not pay.
So a survey picks the radius, and the hub then takes over from a few senders per event.
"""

import numpy as np

from stream.algorithms.compiled import Floats, compiled, inner
from stream.algorithms.plane.budget import vicinity
from stream.algorithms.plane.budget.broadcast import squared
from stream.algorithms.plane.budget.prices import SQUARED_LIMIT, price
from stream.algorithms.plane.records import Ints, Records

_MARGIN = 1.02
"""What a disc must save for each unit that it adds, to be worth its commands."""


@compiled(allocates=False)
def middle(
    sites: Records, edges: Records, radios: Records, work: Ints, site: int, stamp: int, slots: Ints
) -> int:
    """The site nearest the middle of the box around those nearest ``site``, which fill ``slots``.

    A disc pays best where it is full to its rim, and few sites are that central by chance.
    """
    count = vicinity.gather(sites, edges, radios, site, np.inf, stamp, work, slots)
    left, right, bottom, top = np.inf, -np.inf, np.inf, -np.inf
    for place in range(1, count):
        x, y = sites[slots[place]].x, sites[slots[place]].y
        left, right, bottom, top = min(left, x), max(right, x), min(bottom, y), max(top, y)
    least = np.inf
    for place in range(1, count):
        dx = sites[slots[place]].x - (left + right) / 2.0
        dy = sites[slots[place]].y - (bottom + top) / 2.0
        if dx * dx + dy * dy < least:
            site, least = slots[place], dx * dx + dy * dy
    return site


@compiled
def survey(
    sites: Records,
    edges: Records,
    radios: Records,
    work: Ints,
    hub: int,
    prices: Floats,
    stamp: int,
) -> tuple[float, float]:
    """The greatest saving of a wider disc at ``hub``, and its squared radius; zeros for none."""
    slots = np.empty(vicinity.WIDEST, np.int32)
    count = _gather(sites, edges, radios, work, hub, np.inf, stamp, slots, np.empty_like(slots))
    savings = np.zeros(count)
    for place in range(2, count):
        sender = radios[slots[place]].sender
        radios[sender].kept = radios[sender].reach
    for place in range(2, count):
        site, sender = slots[place], radios[slots[place]].sender
        is_farthest = squared(sites, sender, site) == radios[sender].kept
        if is_farthest and _can_move(radios, site, hub, stamp):
            radios[sender].kept = vicinity.reach_outside(sites, radios, sender, stamp)
    # Going inwards, a sender's range grows back with each listener that the disc gives up.
    for place in range(count - 1, 1, -1):
        site, sender = slots[place], radios[slots[place]].sender
        reach = squared(sites, sender, site)
        if _can_move(radios, site, hub, stamp) and reach > radios[sender].kept:
            savings[place] = price(reach, prices) - price(radios[sender].kept, prices)
            radios[sender].kept = reach

    best, radius, saved, paid = 0.0, 0.0, 0.0, price(radios[hub].reach, prices)
    for place in range(2, count):
        saved += savings[place]
        reach = squared(sites, hub, slots[place])
        if reach > prices[SQUARED_LIMIT]:
            break
        gain = saved - _MARGIN * max(price(reach, prices) - paid, 0.0)
        if gain > best:
            best, radius = gain, reach
    return best, radius


@compiled
def widen(
    sites: Records,
    edges: Records,
    radios: Records,
    work: Ints,
    hub: int,
    radius: float,
    spare: int,
    stamp: int,
) -> Ints:
    """The moves by which ``hub`` relieves the next senders within the squared ``radius``.

    They change at most ``spare`` ranges. Given two, there are none only if the disc is complete.
    """
    slots = np.empty(vicinity.WIDEST, np.int32)
    count = _gather(sites, edges, radios, work, hub, radius, stamp, slots, np.empty_like(slots))
    for place in range(2, count):
        if squared(sites, hub, slots[place]) > radius:
            radios[slots[place]].mark = stamp + vicinity.SEEN
    moves, moved, raised = np.empty((count, 2), np.int32), 0, False
    for place in range(2, count):
        site, sender = slots[place], radios[slots[place]].sender
        reach = radios[sender].reach
        if not _can_move(radios, site, hub, stamp) or squared(sites, sender, site) < reach:
            continue
        kept, first, raises = vicinity.reach_outside(sites, radios, sender, stamp), moved, False
        for other in slots[2:count]:
            if radios[other].sender == sender and _can_move(radios, other, hub, stamp):
                radios[other].mark = stamp + vicinity.SEEN
                if squared(sites, sender, other) > kept:
                    moves[moved, 0], moves[moved, 1] = other, hub
                    moved += 1
                    raises |= not raised and squared(sites, hub, other) > radios[hub].reach
        spare -= int(moved > first) + int(raises)
        raised |= raises
        if spare < 0:
            return moves[:first]
    return moves[:moved]


@inner
def _gather(
    sites: Records,
    edges: Records,
    radios: Records,
    work: Ints,
    hub: int,
    around: float,
    stamp: int,
    slots: Ints,
    anchors: Ints,
) -> int:
    """The hub's vicinity. Its ancestors lose their mark, since they cannot listen to it."""
    count = vicinity.gather(sites, edges, radios, hub, around, stamp, work, slots)
    if count > 1:
        vicinity.find_anchors(radios, slots[:count], stamp, anchors, work)
        place = anchors[1]
        while place:
            radios[slots[place]].mark = stamp + vicinity.SEEN
            place = anchors[place]
    return count


@inner
def _can_move(radios: Records, site: int, hub: int, stamp: int) -> bool:
    return bool(radios[site].mark == stamp + vicinity.INSIDE and radios[site].sender != hub)
