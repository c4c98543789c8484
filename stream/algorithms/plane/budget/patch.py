"""A small stand-in for the whole network, on which ``budget`` searches.

A *patch* is the sites nearest a centre, the centre's neighbours in the spanning tree (which see
across an empty stretch), and the senders of all those. The rest of the broadcast tree stays as it
is, and is folded in so that whatever reaches all of the patch reaches everyone:

* A site with listeners outside pays only for what it sends beyond them.
* A site whose sender is outside hears only its anchor, for free.
* One site, the *owner*, may pass its far listeners outside on to another. Together they are the
  last node, the *bundle*. That is how a range far wider than the patch changes hands.
"""

import numpy as np

from stream.algorithms.compiled import Floats, compiled, inner
from stream.algorithms.plane.budget import search, vicinity
from stream.algorithms.plane.budget.broadcast import reach_before, squared
from stream.algorithms.plane.budget.prices import SQUARED_LIMIT, price
from stream.algorithms.plane.budget.vicinity import INSIDE, PROXY
from stream.algorithms.plane.predicates import precedes
from stream.algorithms.plane.records import NOBODY, Ints, Records
from stream.algorithms.plane.relink import tree_neighbours

_NEAREST = 25
"""With six more, the senders of all and the bundle, that is ``MOST_NODES``."""
_MOVERS = 8
"""Trials start from so many of the nearest, and from their senders."""


@compiled
def propose(
    sites: Records,
    edges: Records,
    radios: Records,
    work: Ints,
    centre: int,
    owner: int,
    hub: int,
    widening: bool,
    prices: Floats,
    spare: int,
    event: int,
    stamp: int,
) -> Ints:
    """``(listener, new sender)`` rows that lower the cost for at most ``spare`` more changes.

    An owner other than the centre has taken over from it, and bundles what it could not reach
    before. So as not to undo a project, its ``hub`` loses no listener while it is widening, and
    gains none while it is narrowing.
    """
    slots = np.empty(search.MOST_NODES, np.int32)
    count = vicinity.gather(sites, edges, radios, centre, np.inf, stamp, work, slots[:_NEAREST])
    bundle = _extend(sites, edges, radios, work, centre, owner, stamp, slots, count)
    slots, anchors, bundled = slots[:bundle], np.empty(bundle, np.int32), work[2 * bundle :]
    kept = -1.0 if owner == centre else reach_before(radios, owner, event)
    bundled = bundled[: _bundle(sites, radios, owner, kept, stamp, bundle, bundled)]
    vicinity.find_anchors(radios, slots, stamp, anchors, work)

    plans = np.empty((search.PLANS, bundle + 1), search.NODE)
    plan, power = plans[search.CURRENT], np.empty((bundle + 1, bundle + 1))
    _price(sites, radios, slots, bundled, prices, event, stamp, plan, power)
    plan[bundle].sender, movers = radios[owner].place, 0
    hub_node = radios[hub].place if radios[hub].mark == stamp + INSIDE else -1
    for node in range(1, bundle):
        site, anchor = slots[node], anchors[node]
        plan[node].sender = anchor
        if node <= _MOVERS:
            movers |= 1 << node | 1 << anchor
        if radios[radios[site].sender].mark != stamp + INSIDE:
            _tie(power, node, anchor, 0.0)
        elif anchor == hub_node:
            if widening and squared(sites, hub, site) <= reach_before(radios, hub, event):
                _tie(power, node, anchor, power[anchor, node])
        elif hub_node >= 0 and not widening:
            power[hub_node, node] = np.inf
    search.improve(power, plans, movers, spare)

    moves, count = np.empty((bundle + len(bundled), 2), np.int32), 0
    for node in range(1, len(moves)):
        site = slots[node] if node < bundle else bundled[node - bundle]
        old, new = radios[radios[site].sender], plan[min(node, bundle)].sender
        if old.mark == stamp + INSIDE and old.place != new:
            moves[count, 0], moves[count, 1] = site, slots[new]
            count += 1
    return moves[:count]


@inner
def _extend(
    sites: Records,
    edges: Records,
    radios: Records,
    work: Ints,
    centre: int,
    owner: int,
    stamp: int,
    slots: Ints,
    count: int,
) -> int:
    """Add the owner, the centre's neighbours in the spanning tree, and everyone's senders."""
    count = vicinity.include(radios, owner, stamp, slots, count)
    for left in range(tree_neighbours(sites, edges, centre, work), 0, -1):
        for place in range(left - 1):
            if precedes(sites, centre, work[place], centre, work[left - 1]):
                work[place], work[left - 1] = work[left - 1], work[place]
        count = vicinity.include(radios, work[left - 1], stamp, slots, count)
    for node in range(1, count):
        count = vicinity.include(radios, radios[slots[node]].sender, stamp, slots, count)
    return count


@inner
def _tie(power: Floats, node: int, sender: int, level: float) -> None:
    """Let only ``sender`` reach ``node``."""
    for other in range(len(power)):
        power[other, node] = level if other == sender else np.inf


@inner
def _bundle(
    sites: Records, radios: Records, owner: int, kept: float, stamp: int, place: int, bundled: Ints
) -> int:
    count, site = 0, radios[owner].first if radios[owner].reach > kept else NOBODY
    while site != NOBODY:
        if radios[site].mark != stamp + INSIDE and squared(sites, owner, site) > kept:
            radios[site].mark, radios[site].place = stamp + PROXY, place
            bundled[count] = site
            count += 1
        site = radios[site].next
    return count


@inner
def _price(
    sites: Records,
    radios: Records,
    slots: Ints,
    bundled: Ints,
    prices: Floats,
    event: int,
    stamp: int,
    plan: Records,
    power: Floats,
) -> None:
    bundle = len(slots)
    for node in range(len(plan)):
        power[0, node] = power[bundle, node] = power[node, 0] = np.inf
    plan[0].former = plan[bundle].former = 0.0
    for node in range(1, bundle):
        for other in range(1, node + 1):
            reach = squared(sites, slots[node], slots[other])
            power[node, other] = power[other, node] = price(reach, prices)
            if reach > prices[SQUARED_LIMIT]:  # A link that is too long may stay, but none is made.
                if radios[slots[other]].sender != slots[node]:
                    power[node, other] = np.inf
                if radios[slots[node]].sender != slots[other]:
                    power[other, node] = np.inf
    for node in range(1, bundle):
        site, farthest = slots[node], 0.0
        for listener in bundled:
            farthest = max(farthest, squared(sites, site, listener))
        power[node, bundle] = price(farthest, prices)
        if farthest > prices[SQUARED_LIMIT] and radios[bundled[0]].sender != site:
            power[node, bundle] = np.inf
        paid = price(_least_reach(sites, radios, slots, bundled, site, stamp), prices)
        for other in range(1, bundle + 1):
            power[node, other] = max(power[node, other] - paid, 0.0)
        plan[node].former = price(reach_before(radios, site, event), prices) - paid


@inner
def _least_reach(
    sites: Records, radios: Records, slots: Ints, bundled: Ints, sender: int, stamp: int
) -> float:
    """A wide range has many listeners. They are looked at only if the farthest might move."""
    reach: float = radios[sender].reach
    may_fall = len(bundled) > 0 and radios[bundled[0]].sender == sender
    for site in slots:
        may_fall |= radios[site].sender == sender and squared(sites, sender, site) == reach
    return vicinity.reach_outside(sites, radios, sender, stamp) if may_fall else reach
