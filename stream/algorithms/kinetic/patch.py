"""The cheapest way to give a few listeners new parents.

A *patch* is a small copy of one place in the network. Its *members* are the devices that may be
parents. The first few members are also its *movers*, the listeners that may need a new parent. A
member that hangs below a mover can be a parent only once that mover has one, which rules out
cycles. Plans are tried on the copy, and only the best is carried out.

Both numbers are bounded, so a patch takes the same time in a network of any size.
"""

import math
from typing import Any

import numpy as np

from stream.algorithms.compiled import inner
from stream.algorithms.kinetic.forest import (
    branch_of,
    changes_left,
    has_new_range,
    set_parent,
    set_range,
)
from stream.algorithms.kinetic.index import MAX_DEPTH, key_at, nearest
from stream.algorithms.kinetic.links import energy, is_overdue, need, range_for, want
from stream.algorithms.kinetic.records import EVERYONE, NOBODY, SENDERS, Swarm

MAX_MOVERS = 24
_NEAR_DEVICES, _NEAR_SENDERS = 16, 8
_MAX_MEMBERS = MAX_MOVERS + _NEAR_DEVICES + _NEAR_SENDERS + 3
UNHOUSED = -2
_RISK = 0.25
"""The price, in commands, of a link that has no range to spare."""

WORK = np.dtype(
    [
        # A search of the index.
        ("found", "i8", _NEAR_DEVICES + 1),
        ("squares", "f8", _NEAR_DEVICES + 1),
        ("waiting", "i8"),
        ("cells", "i8", MAX_DEPTH + 2),
        ("gaps", "f8", (MAX_DEPTH + 2, 2)),
        # The patch. A member is known by its place in ``devices``.
        ("now", "f8"),
        ("movers", "i8"),
        ("members", "i8"),
        ("devices", "i8", _MAX_MEMBERS),
        ("below", "i8", _MAX_MEMBERS),  # The mover that it is or hangs below, or NOBODY.
        ("link_needs", "f8", MAX_MOVERS + 1),  # Of each mover's link to the patch's sender.
        ("link_offers", "f8", MAX_MOVERS),  # The range to set for that link.
        ("priced", "u1", MAX_MOVERS),  # Whether that mover's row of the next two is filled in.
        ("needs", "f8", (MAX_MOVERS, _MAX_MEMBERS)),
        ("offers", "f8", (MAX_MOVERS, _MAX_MEMBERS)),  # The range to set for that link.
        # The plan being tried, and the best so far.
        ("ranges", "f8", _MAX_MEMBERS),
        ("parents", "i8", MAX_MOVERS),
        ("best_score", "f8"),
        ("best_ranges", "f8", _MAX_MEMBERS),
        ("best_parents", "i8", MAX_MOVERS),
    ],
    align=True,
)
"""Scratch space for one event."""


@inner
def add_member(work: Any, device: int) -> int:
    """Return its place. It may be a member already."""
    for member in range(work.members):
        if work.devices[member] == device:
            return member
    work.devices[work.members] = device
    work.members += 1
    return int(work.members - 1)


@inner
def add_neighbours(swarm: Swarm, work: Any, device: int, leaver: int) -> None:
    """Add the devices and the senders that are nearest to a device."""
    whole, track = swarm.whole, swarm.tracks[device]
    x, y = key_at(whole, track, 0.0)
    for tree in (EVERYONE, SENDERS):
        most = _NEAR_DEVICES if tree == EVERYONE else _NEAR_SENDERS
        for place in range(nearest(swarm, tree, x, y, most, work)):
            if work.found[place] != leaver:
                add_member(work, work.found[place])


@inner
def sort_members(swarm: Swarm, work: Any, top: int, top_moves: bool) -> None:
    """Find the mover that each member hangs below. The movers are ``top``, or its listeners."""
    work.best_score = math.inf
    for member in range(work.members):
        work.below[member] = NOBODY
        if member < work.movers:
            work.below[member], work.priced[member] = member, 0
            continue
        branch = branch_of(swarm.tracks, top, work.devices[member])
        if branch != NOBODY:
            for mover in range(work.movers):
                if top_moves or work.devices[mover] == branch:
                    work.below[member] = mover


@inner
def reset_plan(swarm: Swarm, work: Any) -> None:
    for member in range(work.members):
        work.ranges[member] = swarm.tracks[work.devices[member]].range
    for mover in range(work.movers):
        work.parents[mover] = UNHOUSED


@inner
def finish_plan(swarm: Swarm, work: Any, fallback: int, fee: float, handicap: float) -> None:
    """House the movers that are not yet, cheapest first, and keep the plan if it is the best.

    The member ``fallback`` can be the parent of any mover, and one change is always kept for it,
    so the cap can be held. A plan's score is its energy, its fees and the ``handicap``.
    """
    whole, tracks = swarm.whole, swarm.tracks
    left, score = changes_left(swarm), handicap
    for member in range(work.members):
        track = tracks[work.devices[member]]
        if member == fallback or work.ranges[member] != track.range:
            left -= not has_new_range(track)
    if left < 0 and work.best_score < math.inf:
        return
    while True:
        mover, member, price = _cheapest(swarm, work, fallback, fee, left > 0)
        if mover == NOBODY:
            break
        if price == math.inf:  # Under a greatest range, reach wins over the cap.
            mover, member, price = _cheapest(swarm, work, fallback, fee, True)
            if work.best_score < math.inf and (left <= 0 or price == math.inf):
                return
        if price == math.inf:
            # It is cut off. Those below it go with it, and so the other movers may still join them.
            work.parents[mover] = NOBODY
            continue
        work.parents[mover] = member
        if work.ranges[member] < work.needs[mover, member]:
            track = tracks[work.devices[member]]
            left -= member != fallback and not _is_changed(track, work.ranges[member])
            work.ranges[member] = work.offers[mover, member]

    for mover in range(work.movers):
        member = work.parents[mover]
        if member >= 0:
            _price_links(swarm, work, mover)
            score += _risk(whole, work, mover, member)
    for member in range(work.members):
        track = tracks[work.devices[member]]
        if work.ranges[member] != track.range:
            score += energy(whole, work.ranges[member]) - energy(whole, track.range)
            score += 0.0 if has_new_range(track) else fee
    if score < work.best_score or work.best_score == math.inf:
        work.best_score = min(score, 1e300)
        for member in range(work.members):
            work.best_ranges[member] = work.ranges[member]
        for mover in range(work.movers):
            work.best_parents[mover] = work.parents[mover]


@inner
def carry_out(swarm: Swarm, work: Any) -> None:
    """Make the best plan the network's."""
    for member in range(work.members):
        set_range(swarm, work.devices[member], work.best_ranges[member])
    # No mover is below another until now, so no order of these steps can close a cycle.
    for mover in range(work.movers):
        member = work.best_parents[mover]
        set_parent(swarm, work.devices[mover], NOBODY if member < 0 else work.devices[member])


@inner
def _cheapest(
    swarm: Swarm, work: Any, fallback: int, fee: float, may_change_more: bool
) -> tuple[int, int, float]:
    """The mover to house next, its parent, and the price. NOBODY if all are housed."""
    whole, tracks = swarm.whole, swarm.tracks
    best_mover, best_member, best_price = NOBODY, NOBODY, math.inf
    for mover in range(work.movers):
        if work.parents[mover] != UNHOUSED:
            continue
        _price_links(swarm, work, mover)
        if best_price == math.inf:
            best_mover = mover
        for member in range(work.members):
            above = work.below[member]
            if above != NOBODY and work.parents[above] == UNHOUSED:
                continue
            reach, track = work.ranges[member], tracks[work.devices[member]]
            if reach >= work.needs[mover, member]:
                price = _risk(whole, work, mover, member)
            else:
                is_changed = _is_changed(track, reach)
                if not (is_changed or may_change_more or member == fallback):
                    continue
                price = energy(whole, work.offers[mover, member]) - energy(whole, reach)
                price += 0.0 if is_changed else fee
            if price < best_price:
                # Nobody knows just where a moving device is once it has fallen silent.
                if (track.vx or track.vy) and is_overdue(whole, track, work.now):
                    price = 2.0 * (abs(price) + whole.fee)
                if price < best_price:
                    best_mover, best_member, best_price = mover, member, price
    return best_mover, best_member, best_price


@inner
def _risk(whole: Any, work: Any, mover: int, member: int) -> float:
    """The price of a link that is covered for now, but by less than it wants."""
    reach, offer = work.ranges[member], work.offers[mover, member]
    if reach >= offer:  # Of several such parents, the one with the most to spare is best.
        return -1e-6 * whole.fee * (1.0 - offer / reach) if reach else 0.0
    return float(_RISK * whole.fee * (offer - reach) / (offer - work.needs[mover, member]))


@inner
def _is_changed(track: Any, planned: float) -> bool:
    return bool(planned != track.range or has_new_range(track))


@inner
def _price_links(swarm: Swarm, work: Any, mover: int) -> None:
    if not work.priced[mover]:
        work.priced[mover] = 1
        whole, listener = swarm.whole, swarm.tracks[work.devices[mover]]
        for member in range(work.members):
            sender = swarm.tracks[work.devices[member]]
            needed = work.needs[mover, member] = need(whole, sender, listener)
            wanted = want(whole, sender, listener, needed)
            work.offers[mover, member] = range_for(swarm, needed, wanted)
