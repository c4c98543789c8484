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
from stream.algorithms.kinetic.links import (
    energy,
    from_source,
    is_overdue,
    length,
    need,
    range_for_link,
)
from stream.algorithms.kinetic.records import EVERYONE, NOBODY, SENDERS, KineticState

MAX_MOVERS = 24
NEAR_DEVICES, _NEAR_SENDERS = 16, 8
_MAX_MEMBERS = MAX_MOVERS + NEAR_DEVICES + _NEAR_SENDERS + 3
_MAX_MOVED = 2 * MAX_MOVERS
UNASSIGNED = -2
_RISK = 0.25
"""The price, in commands, of a link that has no range to spare."""
_LARGE_LINK = 6.0
"""The energy, in commands, from which a link is large."""
HOP, OVERLONG = 0.3, 2.0
"""A usual link and an overlong one, as multiples of the radius that holds the nearest devices."""

WORK = np.dtype(
    [
        # A search of the index.
        ("found", "i8", NEAR_DEVICES + 1),
        ("squares", "f8", NEAR_DEVICES + 1),
        ("waiting", "i8"),
        ("cells", "i8", MAX_DEPTH + 2),
        ("gaps", "f8", (MAX_DEPTH + 2, 2)),
        # The patch. A member is known by its place in ``devices``.
        ("now", "f8"),
        ("neighbourhood", "f8"),  # The radius that holds the nearest devices, if there are enough.
        ("reviewed", "i8"),  # The device whose range is under review, or NOBODY.
        ("prefers_inward", "u1"),  # Whether a parent should be nearer to the source.
        ("movers", "i8"),
        ("members", "i8"),
        ("devices", "i8", _MAX_MEMBERS),
        ("below", "i8", _MAX_MEMBERS),  # The mover that it is or hangs below, or NOBODY.
        ("link_needs", "f8", MAX_MOVERS + 1),  # Of each mover's link to the patch's sender.
        ("link_offers", "f8", MAX_MOVERS),  # The range to set for that link.
        ("priced", "u1", MAX_MOVERS),  # Whether that mover's row of the next two is filled in.
        ("needs", "f8", (MAX_MOVERS, _MAX_MEMBERS)),
        ("offers", "f8", (MAX_MOVERS, _MAX_MEMBERS)),  # The range to set for that link.
        ("surcharges", "f8", (MAX_MOVERS, _MAX_MEMBERS)),
        # The plan being tried, and the best so far.
        ("ranges", "f8", _MAX_MEMBERS),
        ("parents", "i8", MAX_MOVERS),
        ("best_score", "f8"),
        ("best_ranges", "f8", _MAX_MEMBERS),
        ("best_parents", "i8", MAX_MOVERS),
        # The first devices to which the event's patches have given another parent, or none.
        ("moves", "i8"),
        ("moved", "i8", _MAX_MOVED),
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
def add_neighbours(state: KineticState, work: Any, device: int, leaver: int) -> None:
    """Add the devices and the senders that are nearest to a device."""
    params, track = state.params, state.tracks[device]
    x, y = key_at(params, track, 0.0)
    work.reviewed, work.prefers_inward, work.neighbourhood = NOBODY, 0, math.inf
    for tree in (EVERYONE, SENDERS):
        most = NEAR_DEVICES if tree == EVERYONE else _NEAR_SENDERS
        count = nearest(state, tree, x, y, most, math.inf, work)
        if count == NEAR_DEVICES:
            work.neighbourhood = math.sqrt(work.squares[count - 1])
        for place in range(count):
            if work.found[place] != leaver:
                add_member(work, work.found[place])


@inner
def is_large(params: Any, sender: Any, needed: float) -> bool:
    """Whether a link is worth a closer look: it costs much, or its sender has many listeners."""
    return bool(
        sender.listeners > MAX_MOVERS or energy(params, needed) > _LARGE_LINK * params.command_cost
    )


@inner
def is_overlong(
    params: Any, sender: Any, listener: Any, needed: float, neighbourhood: float
) -> bool:
    """Whether a link passes over many devices that could relay it for less."""
    apart = length(sender.key_x - listener.key_x, sender.key_y - listener.key_y)
    travel = length(listener.vx, listener.vy) * params.horizon
    if apart <= OVERLONG * neighbourhood + params.margin + travel:
        return False
    return bool(energy(params, needed) > sender.listeners * energy(params, HOP * neighbourhood))


@inner
def share_of(params: Any, sender: Any, needed: float) -> float:
    """The part of an overlong link's energy that is put down to its listener.

    Among many listeners it is discounted, because smaller discs would take more commands.
    """
    if sender.listeners <= MAX_MOVERS:
        return energy(params, needed)
    return float(energy(params, needed) / (sender.listeners * (1.0 + params.command_price)))


@inner
def sort_members(state: KineticState, work: Any, top: int, top_moves: bool) -> None:
    """Find the mover that each member hangs below. The movers are ``top``, or its listeners."""
    work.best_score = math.inf
    for member in range(work.members):
        work.below[member] = NOBODY
        if member < work.movers:
            work.below[member], work.priced[member] = member, 0
            continue
        branch = branch_of(state.tracks, top, work.devices[member])
        if branch != NOBODY:
            for mover in range(work.movers):
                if top_moves or work.devices[mover] == branch:
                    work.below[member] = mover


@inner
def reset_plan(state: KineticState, work: Any) -> None:
    for member in range(work.members):
        work.ranges[member] = state.tracks[work.devices[member]].range
    for mover in range(work.movers):
        work.parents[mover] = UNASSIGNED


@inner
def finish_plan(
    state: KineticState, work: Any, fallback: int, command_cost: float, handicap: float
) -> None:
    """Give the remaining movers parents, cheapest first, and keep the plan if it is the best.

    The member ``fallback`` can be the parent of any mover, and one change is always kept for it,
    so the cap can be held. A plan's score is its energy, its commands and the ``handicap``.
    """
    params, tracks = state.params, state.tracks
    left, score = changes_left(state), handicap
    for member in range(work.members):
        track = tracks[work.devices[member]]
        if member == fallback or work.ranges[member] != track.range:
            left -= not has_new_range(track)
    if left < 0 and work.best_score < math.inf:
        return
    while True:
        mover, member, price = _cheapest(state, work, fallback, command_cost, left > 0)
        if mover == NOBODY:
            break
        if price == math.inf:  # Under a maximum range, reach wins over the cap.
            mover, member, price = _cheapest(state, work, fallback, command_cost, True)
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
            _price_links(state, work, mover)
            score += _risk(params, work, mover, member) + work.surcharges[mover, member]
    for member in range(work.members):
        track = tracks[work.devices[member]]
        if work.ranges[member] != track.range:
            score += energy(params, work.ranges[member]) - energy(params, track.range)
            score += 0.0 if has_new_range(track) else command_cost
    if score < work.best_score or work.best_score == math.inf:
        work.best_score = min(score, 1e300)
        for member in range(work.members):
            work.best_ranges[member] = work.ranges[member]
        for mover in range(work.movers):
            work.best_parents[mover] = work.parents[mover]


@inner
def carry_out(state: KineticState, work: Any) -> None:
    """Make the best plan the network's."""
    for member in range(work.members):
        set_range(state, work.devices[member], work.best_ranges[member])
    # No mover is below another until now, so no order of these steps can close a cycle.
    for mover in range(work.movers):
        device, member = work.devices[mover], work.best_parents[mover]
        parent = NOBODY if member < 0 else work.devices[member]
        if parent != state.tracks[device].parent and work.moves < _MAX_MOVED:
            work.moved[work.moves] = device
            work.moves += 1
        set_parent(state, device, parent)


@inner
def _cheapest(
    state: KineticState, work: Any, fallback: int, command_cost: float, may_change_more: bool
) -> tuple[int, int, float]:
    """The next mover to get a parent, that parent, and the price. NOBODY if all have one."""
    params, tracks = state.params, state.tracks
    best_mover, best_member, best_price = NOBODY, NOBODY, math.inf
    for mover in range(work.movers):
        if work.parents[mover] != UNASSIGNED:
            continue
        _price_links(state, work, mover)
        if best_price == math.inf:
            best_mover = mover
        for member in range(work.members):
            above = work.below[member]
            if above != NOBODY and work.parents[above] == UNASSIGNED:
                continue
            reach, track = work.ranges[member], tracks[work.devices[member]]
            if reach >= work.needs[mover, member]:
                price = _risk(params, work, mover, member)
            else:
                is_changed = _is_changed(track, reach)
                if not (is_changed or may_change_more or member == fallback):
                    continue
                price = energy(params, work.offers[mover, member]) - energy(params, reach)
                price += 0.0 if is_changed else command_cost
            price += work.surcharges[mover, member]
            if price < best_price:
                # Nobody knows just where a moving device is once it has fallen silent.
                if (track.vx or track.vy) and is_overdue(params, track, work.now):
                    price = 2.0 * (abs(price) + params.command_cost)
                if price < best_price:
                    best_mover, best_member, best_price = mover, member, price
    return best_mover, best_member, best_price


@inner
def _risk(params: Any, work: Any, mover: int, member: int) -> float:
    """The price of a link that is covered for now, but by less than it wants."""
    reach, offer = work.ranges[member], work.offers[mover, member]
    if reach >= offer:  # Of several such parents, the one with the most to spare is best.
        return -1e-6 * params.command_cost * (1.0 - offer / reach) if reach else 0.0
    return float(
        _RISK * params.command_cost * (offer - reach) / (offer - work.needs[mover, member])
    )


@inner
def _is_changed(track: Any, planned: float) -> bool:
    return bool(planned != track.range or has_new_range(track))


@inner
def _price_links(state: KineticState, work: Any, mover: int) -> None:
    if not work.priced[mover]:
        work.priced[mover] = 1
        params, listener = state.params, state.tracks[work.devices[mover]]
        for member in range(work.members):
            sender = state.tracks[work.devices[member]]
            needed = work.needs[mover, member] = need(params, sender, listener)
            work.offers[mover, member] = range_for_link(state, sender, listener, needed)
            is_exempt = work.devices[member] == work.reviewed or work.neighbourhood == math.inf
            surcharge = 0.0 if is_exempt else _surcharge(state, work, sender, listener, needed)
            work.surcharges[mover, member] = surcharge


@inner
def _surcharge(state: KineticState, work: Any, sender: Any, listener: Any, needed: float) -> float:
    """What a link costs besides any raise. ``shorten`` says why."""
    params, surcharge = state.params, 0.0
    if is_large(params, sender, needed) and is_overlong(
        params, sender, listener, needed, work.neighbourhood
    ):
        surcharge += params.command_cost + share_of(params, sender, needed)
    if work.prefers_inward and from_source(state, sender) > from_source(state, listener):
        surcharge += params.command_cost + energy(params, work.neighbourhood + params.margin)
    return surcharge
