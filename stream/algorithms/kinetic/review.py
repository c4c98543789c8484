"""The three uses of a patch: housing one device, reviewing a sender, and replacing a leaver."""

from typing import Any

from stream.algorithms.compiled import inner
from stream.algorithms.kinetic.forest import changes_left, has_new_range, set_parent, set_range
from stream.algorithms.kinetic.links import energy, need, range_for, spare, want
from stream.algorithms.kinetic.patch import (
    MAX_MOVERS,
    add_member,
    add_neighbours,
    carry_out,
    finish_plan,
    reset_plan,
    sort_members,
)
from stream.algorithms.kinetic.records import NOBODY, Swarm

OLD_AGE = 1_000_000
_AGE_THAT_HALVES_THE_FEE = 120.0
_LEAST_SAVING = 0.03
"""The share of its own cost that lowering a range must save, however small the fee."""
_NEXT_PLAN = 0.8
"""Each range that a review tries is less than this share of the one before."""


@inner
def house(swarm: Swarm, work: Any, device: int, fallback: int) -> None:
    """Give a device the cheapest parent, with one change at most. The fallback is not below it."""
    work.movers = work.members = 1
    work.devices[0] = device
    place = add_member(work, fallback)
    add_neighbours(swarm, work, device, NOBODY)
    sort_members(swarm, work, device, True)
    reset_plan(swarm, work)
    finish_plan(swarm, work, place, swarm.whole.fee, 0.0)
    carry_out(swarm, work)


@inner
def review(swarm: Swarm, work: Any, device: int, former_parent: int, age: int) -> None:
    """Mend a sender's links that have failed, and lower its range if that is worth the commands."""
    whole, track = swarm.whole, swarm.tracks[device]
    rest = _gather_listeners(swarm, work, device, device)
    movers, reach = work.movers, track.range
    cost = energy(whole, reach)
    fee = min(whole.fee, max(0.9 * cost, whole.highest_trim_fee))
    # A range that has lasted is likely to last, so a smaller saving is worth a command.
    fee /= 1.0 + age / _AGE_THAT_HALVES_THE_FEE
    must_mend = movers > 0 and work.link_needs[0] > reach
    if not must_mend and (cost <= fee or not (has_new_range(track) or changes_left(swarm) > 0)):
        return

    own = add_member(work, device)
    if track.parent != NOBODY:
        add_member(work, track.parent)
    if former_parent != NOBODY:
        add_member(work, former_parent)
    add_neighbours(swarm, work, device, NOBODY)
    sort_members(swarm, work, device, False)

    # The first plan keeps the range. Each later one lowers it, and loses more of the listeners.
    for mover in range(movers):
        work.link_offers[mover] = _offer(swarm, device, work.devices[mover], work.link_needs[mover])
    planned = max(reach, rest)
    while True:
        reset_plan(swarm, work)
        work.ranges[own] = planned
        for mover in range(movers):
            if work.link_needs[mover] <= planned:
                work.parents[mover] = own
        finish_plan(swarm, work, own, fee, _LEAST_SAVING * cost if planned < reach else 0.0)
        if planned <= rest:
            break
        ceiling, planned = _NEXT_PLAN * planned, rest
        for mover in range(movers):
            if planned < work.link_offers[mover] < ceiling:
                planned = work.link_offers[mover]
    carry_out(swarm, work)
    _adopt(swarm, work, device)


@inner
def replace(swarm: Swarm, work: Any, leaver: int) -> None:
    """Silence a leaver, and find its listeners new parents."""
    tracks, track = swarm.tracks, swarm.tracks[leaver]
    set_range(swarm, leaver, 0.0)
    if not track.listeners:
        return
    heir = track.parent if track.parent != NOBODY else swarm.whole.source
    rest = _gather_listeners(swarm, work, leaver, heir)
    if track.listeners > work.movers:
        set_range(swarm, heir, max(rest, tracks[heir].range))
    place = add_member(work, heir)
    add_neighbours(swarm, work, leaver, leaver)
    sort_members(swarm, work, leaver, False)
    reset_plan(swarm, work)
    finish_plan(swarm, work, place, swarm.whole.fee, 0.0)
    carry_out(swarm, work)
    while track.listeners:
        set_parent(swarm, track.first_listener, heir)


@inner
def _gather_listeners(swarm: Swarm, work: Any, device: int, sender: int) -> float:
    """Make movers of the listeners of a device that are farthest from a sender, farthest first.

    Return the range that the sender must have for the rest. Any of those that no range can reach
    are cut off here.
    """
    whole, tracks = swarm.whole, swarm.tracks
    needs, devices, count, rest = work.link_needs, work.devices, 0, 0.0
    listener = tracks[device].first_listener
    while listener != NOBODY:
        track, at = tracks[listener], count
        needed, following = need(whole, tracks[sender], track), track.next_sibling
        while at and (
            needs[at - 1] < needed
            or (needs[at - 1] == needed and tracks[devices[at - 1]].serial > track.serial)
        ):
            needs[at], devices[at] = needs[at - 1], devices[at - 1]
            at -= 1
        needs[at], devices[at] = needed, listener
        if count < MAX_MOVERS:
            count += 1
        elif needs[count] > whole.greatest:
            set_parent(swarm, devices[count], NOBODY)
        else:
            rest = max(rest, needs[count])
        listener = following
    work.movers = work.members = count
    if rest <= tracks[sender].range * _NEXT_PLAN or rest > tracks[sender].range:
        return range_for(swarm, rest, rest + spare(whole, rest))
    return float(tracks[sender].range)


@inner
def _offer(swarm: Swarm, sender: int, listener: int, needed: float) -> float:
    wanted = want(swarm.whole, swarm.tracks[sender], swarm.tracks[listener], needed)
    return range_for(swarm, needed, wanted)


@inner
def _adopt(swarm: Swarm, work: Any, device: int) -> None:
    """Take over the covered listeners of senders below, so that those can fall silent."""
    whole, tracks = swarm.whole, swarm.tracks
    for member in range(work.movers, work.members):
        mover, other = work.below[member], work.devices[member]
        # Only a branch that has stayed with the device is certain to be below it still.
        if mover != NOBODY and tracks[work.devices[mover]].parent == device:
            needed = need(whole, tracks[device], tracks[other])
            reach = tracks[device].range
            if needed <= reach and _offer(swarm, device, other, needed) <= reach:
                set_parent(swarm, other, device)
