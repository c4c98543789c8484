"""Taking apart a disc that is far too large, one listener at a time.

When a full road reports for the first time, in any order, the first links are kilometres long, and
all who come later are covered for free. A gap in the feed has the same effect. No review can trim
such a disc: that would take more changes than one event may make, and no single one saves anything.

So each listener does its own part. A link that passes over many devices is *overlong*, and in a
patch it costs its share of the sender's energy. Its listener then moves to a neighbour, even if
that takes a command. It prefers one that is nearer to the source, since listeners that all choose
so cannot get in each other's way. A few horizons later a review can trim what is left.

A disc that serves many devices cheaply, as in a town at ``alpha`` 2, has small shares, and stays.
"""

import math
from typing import Any

from stream.algorithms.compiled import inner
from stream.algorithms.kinetic.forest import branch_of, log_change, root_of, set_parent, set_range
from stream.algorithms.kinetic.index import key_at, nearest
from stream.algorithms.kinetic.links import energy, length, need, range_for_link
from stream.algorithms.kinetic.motion import lot
from stream.algorithms.kinetic.patch import (
    HOP,
    MAX_MOVERS,
    NEAR_DEVICES,
    OVERLONG,
    is_overlong,
    share_of,
)
from stream.algorithms.kinetic.records import EVERYONE, NOBODY, KineticState
from stream.algorithms.kinetic.review import reparent

_SAMPLE = 32
"""Of a thrifty sender's many listeners only one in so many tries to leave, until one does."""
_SHEDDING_REVIEWS = 2
_HYSTERESIS = 1.25
"""A link is left only well beyond the length at which it would no longer be chosen."""
_LONGEST_HALF = 0.75


@inner
def shorten(state: KineticState, work: Any, device: int, needed: float) -> bool:
    """Give a device a nearer parent if its link is overlong. Return whether it got one."""
    params, track = state.params, state.tracks[device]
    parent, sender = track.parent, state.tracks[track.parent]
    is_crowded = sender.listeners > MAX_MOVERS
    is_wasteful = energy(params, needed) > sender.listeners * params.command_cost
    if is_crowded and not (is_wasteful or sender.shedding or lot(params, track) % _SAMPLE == 0):
        return False
    x, y = key_at(params, track, 0.0)
    # In a wider neighbourhood than this the link cannot be overlong.
    widest = length(sender.key_x - track.key_x, sender.key_y - track.key_y) / OVERLONG
    if nearest(state, EVERYONE, x, y, NEAR_DEVICES, widest, work) < NEAR_DEVICES:
        return False
    neighbourhood = math.sqrt(work.squares[NEAR_DEVICES - 1])
    if not is_overlong(params, sender, track, needed, _HYSTERESIS * neighbourhood):
        return False
    reparent(state, work, device, parent, 1)
    one_hop = energy(params, HOP * neighbourhood + params.margin)
    if track.parent == parent and share_of(params, sender, needed) > one_hop:
        _halve(state, work, device, needed)
    if track.parent == parent:
        return False
    if is_crowded and sender.shedding < _SHEDDING_REVIEWS:
        log_change(state, parent)
        sender.shedding = _SHEDDING_REVIEWS
    return True


@inner
def _halve(state: KineticState, work: Any, device: int, needed: float) -> None:
    """Put a relay in the middle of a link, for a device whose neighbours all hang below it."""
    params, tracks, track = state.params, state.tracks, state.tracks[device]
    parent, sender = track.parent, tracks[track.parent]
    x, y = 0.5 * (sender.key_x + track.key_x), 0.5 * (sender.key_y + track.key_y)
    relay, shortest = NOBODY, _LONGEST_HALF * needed
    for place in range(nearest(state, EVERYONE, x, y, NEAR_DEVICES, math.inf, work)):
        other = tracks[work.found[place]]
        longer = max(need(params, sender, other), need(params, other, track))
        if longer < shortest and work.found[place] != device and work.found[place] != parent:
            relay, shortest = work.found[place], longer
    if relay == NOBODY or (params.cut_off and root_of(tracks, relay) != root_of(tracks, device)):
        return
    if branch_of(tracks, device, relay) != NOBODY:
        set_parent(state, relay, parent)
    half = need(params, tracks[relay], track)
    if tracks[relay].range < half:
        set_range(state, relay, range_for_link(state, tracks[relay], track, half))
    set_parent(state, device, relay)
