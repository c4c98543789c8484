"""The way back from a wide range: short links that take over from a *hub*.

A disc stops paying when its sites fill in along a few roads, or when the far site that it was made
for leaves. The hub is taken as lowered, and those that it would cut off are reached again by the
cheapest increase, one after another. Any first few of those moves can be made alone, so the work is
planned afresh at each event and goes on where it stopped.
"""

import numpy as np

from stream.algorithms.compiled import Floats, compiled, inner
from stream.algorithms.plane.budget import vicinity
from stream.algorithms.plane.budget.broadcast import squared
from stream.algorithms.plane.budget.prices import price
from stream.algorithms.plane.records import Ints, Records

_AROUND = 1.5**2
"""Relays are looked for up to one and a half ranges from the hub."""
_RELAY = np.dtype(
    [
        ("reach", np.float64),
        ("paid", np.float64),
        ("extra", np.float64),  # The least that a reached site would pay to reach this one.
        ("gap", np.float64),  # The squared distance to the nearest reached site.
        ("offer", np.int32),  # Whose the least extra is; once reached, who reached it.
        ("first", np.int32),  # Of those that are reached with it.
        ("next", np.int32),
        ("reached", np.int32),
        ("needed", np.int32),
    ],
    align=True,
)


@compiled
def narrow(
    sites: Records,
    edges: Records,
    radios: Records,
    work: Ints,
    hub: int,
    radius: float,
    prices: Floats,
    spare: int,
    stamp: int,
) -> tuple[float, Ints]:
    """The saving and the moves of the first ``spare`` changes towards the squared ``radius``.

    Given two, there are no moves only if there is nothing more to do.
    """
    slots, anchors = np.empty(vicinity.WIDEST, np.int32), np.empty(vicinity.WIDEST, np.int32)
    around = _AROUND * radios[hub].reach
    slots = slots[: vicinity.gather(sites, edges, radios, hub, around, stamp, work, slots)]
    moves = np.empty((len(slots), 2), np.int32)
    if len(slots) == vicinity.WIDEST and squared(sites, hub, slots[-1]) < radios[hub].reach:
        return 0.0, moves[:0]
    radius = max(radius, vicinity.reach_outside(sites, radios, hub, stamp))
    if radius >= radios[hub].reach:
        return 0.0, moves[:0]
    vicinity.find_anchors(radios, slots, stamp, anchors, work)
    relays = np.zeros(len(slots), _RELAY)
    for place in range(1, len(slots)):
        relay, site = relays[place], slots[place]
        relay.reach = radius if site == hub else radios[site].reach
        relay.paid, relay.extra, relay.gap = price(relay.reach, prices), np.inf, np.inf
        if radios[site].sender != hub or squared(sites, hub, site) <= radius:
            relay.next, relays[anchors[place]].first = relays[anchors[place]].first, place
    moved = _reconnect(sites, radios, slots, relays, prices, work, moves)
    moved = _prune(sites, radios, slots, relays, hub, radius, moves[:moved])
    saving, moved = _first_moves(sites, radios, moves[:moved], prices, spare, stamp, work)
    return saving, moves[:moved]


@inner
def _reconnect(
    sites: Records,
    radios: Records,
    slots: Ints,
    relays: Records,
    prices: Floats,
    work: Ints,
    moves: Ints,
) -> int:
    """Broadcast Incremental Power, from the ranges as they are."""
    queue, waiting = work[: len(slots)], work[len(slots) :]
    left, moved, queue[0], queued = len(slots) - 1, 0, 0, 1
    for place in range(left):
        waiting[place] = place + 1
    while True:
        done = 0
        while done < queued:
            relays[queue[done]].reached = 1
            follower = relays[queue[done]].first
            while follower:
                if not relays[follower].reached:
                    queue[queued], relays[follower].offer = follower, queue[done]
                    queued += 1
                follower = relays[follower].next
            done += 1
        count, left, cheapest = left, 0, 0
        for place in waiting[:count]:
            if not relays[place].reached:
                for sender in queue[:queued]:
                    if sender:
                        reach = squared(sites, slots[sender], slots[place])
                        _offer_link(relays, sender, place, reach, prices)
                if left == 0 or relays[place].extra < relays[cheapest].extra:
                    cheapest = place
                waiting[left] = place
                left += 1
        if left == 0:
            return moved
        sender = relays[cheapest].offer
        if radios[slots[cheapest]].sender != slots[sender]:
            moves[moved, 0], moves[moved, 1] = slots[cheapest], slots[sender]
            moved += 1
        queue[0], queued = cheapest, 1
        reach = squared(sites, slots[sender], slots[cheapest])
        if reach > relays[sender].reach:
            relays[sender].reach, relays[sender].paid = reach, price(reach, prices)
            queue[1], queued = sender, 2


@inner
def _offer_link(relays: Records, sender: int, place: int, reach: float, prices: Floats) -> None:
    relay = relays[place]
    # Powers are slow to work out, and a short range far away is no match for a nearer site.
    if reach < relay.gap or reach <= 4.0 * relays[sender].reach:
        relay.gap = min(relay.gap, reach)
        extra = max(price(reach, prices) - relays[sender].paid, 0.0)
        if extra < relay.extra:
            relay.extra, relay.offer = extra, sender


@inner
def _prune(
    sites: Records,
    radios: Records,
    slots: Ints,
    relays: Records,
    hub: int,
    radius: float,
    moves: Ints,
) -> int:
    """Keep the moves on the way to the hub's lost listeners. The other sites hear from those."""
    for place in range(1, len(slots)):
        if radios[slots[place]].sender == hub and squared(sites, hub, slots[place]) > radius:
            step = place
            while step and not relays[step].needed:
                relays[step].needed, step = 1, relays[step].offer
    kept = 0
    for move in range(len(moves)):
        if relays[radios[moves[move, 0]].place].needed:
            moves[kept, 0], moves[kept, 1] = moves[move, 0], moves[move, 1]
            kept += 1
    return kept


@inner
def _first_moves(
    sites: Records, radios: Records, moves: Ints, prices: Floats, spare: int, stamp: int, work: Ints
) -> tuple[float, int]:
    """What the first moves that change at most ``spare`` ranges save, and their number."""
    taken, changed = 0, 0
    while taken < len(moves):
        site, new = moves[taken, 0], moves[taken, 1]
        old, count = radios[site].sender, changed
        if squared(sites, old, site) >= radios[old].reach:
            count = _add_once(work, count, old)
        if squared(sites, new, site) > radios[new].reach:
            count = _add_once(work, count, new)
        if count > spare:
            break
        radios[site].mark = stamp + vicinity.MOVED
        taken, changed = taken + 1, count
    saving = 0.0
    for sender in work[:changed]:
        reach, site = 0.0, radios[sender].first
        while site:
            if radios[site].mark != stamp + vicinity.MOVED:
                reach = max(reach, squared(sites, sender, site))
            site = radios[site].next
        for move in range(taken):
            if moves[move, 1] == sender:
                reach = max(reach, squared(sites, sender, moves[move, 0]))
        saving += price(radios[sender].reach, prices) - price(reach, prices)
    return saving, taken


@inner
def _add_once(changed: Ints, count: int, sender: int) -> int:
    for place in range(count):
        if changed[place] == sender:
            return count
    changed[count] = sender
    return count + 1
