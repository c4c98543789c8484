"""The three uses of a patch: a parent for one device, a sender's review, and a relay's leave."""

from typing import Any

from stream.algorithms.compiled import inner
from stream.algorithms.kinetic.forest import changes_left, has_new_range, set_parent, set_range
from stream.algorithms.kinetic.links import energy, need, range_for, range_for_link, spare
from stream.algorithms.kinetic.patch import (
    MAX_MOVERS,
    add_member,
    add_neighbours,
    carry_out,
    finish_plan,
    reset_plan,
    sort_members,
)
from stream.algorithms.kinetic.pieces import is_at_a_gap, range_to_send_up
from stream.algorithms.kinetic.records import NOBODY, KineticState

OLD_AGE = 1_000_000
_AGE_THAT_HALVES_THE_COST = 120.0
_LEAST_SAVING = 0.03
"""The share of its own cost that lowering a range must save, however little a command costs."""
_NEXT_PLAN = 0.8
"""Each range that a review tries is less than this share of the one before."""


@inner
def reparent(state: KineticState, work: Any, device: int, fallback: int, inward: int) -> None:
    """Give a device the cheapest parent, with one change at most. The fallback is not below it.

    With ``inward``, a parent that is nearer to the source than the device is preferred.
    """
    work.movers = work.members = 1
    work.devices[0] = device
    place = add_member(work, fallback)
    add_neighbours(state, work, device, NOBODY)
    work.prefers_inward = inward
    sort_members(state, work, device, True)
    reset_plan(state, work)
    finish_plan(state, work, place, state.params.command_cost, 0.0)
    carry_out(state, work)


@inner
def review(state: KineticState, work: Any, device: int, former_parent: int, age: int) -> None:
    """Mend a sender's links that have failed, and lower its range if that is worth the commands."""
    params, track = state.params, state.tracks[device]
    rest = _gather_listeners(state, work, device, device)
    movers, reach = work.movers, track.range
    cost = energy(params, reach)
    command_cost = min(params.command_cost, max(0.9 * cost, params.highest_trim_cost))
    # A range that has lasted is likely to last, so a smaller saving is worth a command.
    command_cost /= 1.0 + age / _AGE_THAT_HALVES_THE_COST
    must_mend = movers > 0 and work.link_needs[0] > reach
    if not must_mend and (
        cost <= command_cost or not (has_new_range(track) or changes_left(state) > 0)
    ):
        return

    if reach == params.max_range and is_at_a_gap(state, work, device):
        rest = reach
    upward = range_to_send_up(state, device)
    if upward > 0.0 and reach >= need(params, track, state.tracks[track.parent]):
        rest = max(rest, min(reach, upward))  # It may be passing on what comes across a gap.

    own = add_member(work, device)
    if track.parent != NOBODY:
        add_member(work, track.parent)
    if former_parent != NOBODY:
        add_member(work, former_parent)
    add_neighbours(state, work, device, NOBODY)
    work.reviewed = device
    sort_members(state, work, device, False)

    # The first plan keeps the range. Each later one lowers it, and loses more of the listeners.
    for mover in range(movers):
        work.link_offers[mover] = _offer(state, device, work.devices[mover], work.link_needs[mover])
    planned = max(reach, rest)
    while True:
        reset_plan(state, work)
        work.ranges[own] = planned
        for mover in range(movers):
            if work.link_needs[mover] <= planned:
                work.parents[mover] = own
        finish_plan(
            state, work, own, command_cost, _LEAST_SAVING * cost if planned < reach else 0.0
        )
        if planned <= rest:
            break
        ceiling, planned = _NEXT_PLAN * planned, rest
        for mover in range(movers):
            if planned < work.link_offers[mover] < ceiling:
                planned = work.link_offers[mover]
    carry_out(state, work)
    _adopt(state, work, device)


@inner
def replace(state: KineticState, work: Any, leaver: int) -> None:
    """Silence a leaver, and find its listeners new parents."""
    tracks, track = state.tracks, state.tracks[leaver]
    set_range(state, leaver, 0.0)
    if not track.listeners:
        return
    heir = track.parent if track.parent != NOBODY else state.params.source
    rest = _gather_listeners(state, work, leaver, heir)
    if track.listeners > work.movers:
        set_range(state, heir, max(rest, tracks[heir].range))
    place = add_member(work, heir)
    add_neighbours(state, work, leaver, leaver)
    sort_members(state, work, leaver, False)
    reset_plan(state, work)
    finish_plan(state, work, place, state.params.command_cost, 0.0)
    carry_out(state, work)
    while track.listeners:
        set_parent(state, track.first_listener, heir)


@inner
def _gather_listeners(state: KineticState, work: Any, device: int, sender: int) -> float:
    """Make movers of the listeners of a device that are farthest from a sender, farthest first.

    Return the range that the sender must have for the rest. Any of those that no range can reach
    are cut off here.
    """
    params, tracks = state.params, state.tracks
    needs, devices, count, rest = work.link_needs, work.devices, 0, 0.0
    listener = tracks[device].first_listener
    while listener != NOBODY:
        track, at = tracks[listener], count
        needed, following = need(params, tracks[sender], track), track.next_sibling
        while at and (
            needs[at - 1] < needed
            or (needs[at - 1] == needed and tracks[devices[at - 1]].serial > track.serial)
        ):
            needs[at], devices[at] = needs[at - 1], devices[at - 1]
            at -= 1
        needs[at], devices[at] = needed, listener
        if count < MAX_MOVERS:
            count += 1
        elif needs[count] > params.max_range:
            set_parent(state, devices[count], NOBODY)
        else:
            rest = max(rest, needs[count])
        listener = following
    work.movers = work.members = count
    if rest <= tracks[sender].range * _NEXT_PLAN or rest > tracks[sender].range:
        return range_for(state, rest, rest + spare(params, rest))
    return float(tracks[sender].range)


@inner
def _offer(state: KineticState, sender: int, listener: int, needed: float) -> float:
    return range_for_link(state, state.tracks[sender], state.tracks[listener], needed)


@inner
def _adopt(state: KineticState, work: Any, device: int) -> None:
    """Take over the covered listeners of senders below, so that those can fall silent."""
    params, tracks = state.params, state.tracks
    for member in range(work.movers, work.members):
        mover, other = work.below[member], work.devices[member]
        # Only a branch that has stayed with the device is certain to be below it still.
        if mover != NOBODY and tracks[work.devices[mover]].parent == device:
            needed = need(params, tracks[device], tracks[other])
            reach = tracks[device].range
            if needed <= reach and _offer(state, device, other, needed) <= reach:
                set_parent(state, other, device)
