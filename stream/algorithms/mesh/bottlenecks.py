"""Helpers for a relay that cannot get its need from the relays before it.

More relays behind such a head add nothing as long as they all rest on it. A *helper* hears the
head's own predecessors, and passes what it gets to the head. Each helper's links are its own, so
their weights add up honestly.
"""

import math

from stream.algorithms.mesh.cover import (
    LEAST_GAIN,
    cost_of,
    cover_among,
    sent_weight,
    shift,
)
from stream.algorithms.mesh.neighbours import search
from stream.algorithms.mesh.parts import part
from stream.algorithms.mesh.ranks import RANK_STEP, rank_for
from stream.algorithms.mesh.records import (
    ABLE,
    CANDIDATES,
    HEARD,
    INWARD,
    NAT,
    NEEDY,
    NOBODY,
    OUTWARD,
    SENDERS,
    SHORT,
    UNRANKED,
    State,
)
from stream.algorithms.mesh.sampling import thin

_MOST_HELPERS = 200


@part
def exposure(state: State, head: int) -> int:
    """By how much a relay's cover, with what its helpers add, is less than a cut needs."""
    whole, this = state.whole, state.devices[head]
    if this.cover >= whole.relay_need or this.rank == UNRANKED:
        return 0
    lack = whole.cut_needs[whole.depth] - this.cover
    heard = search(state, head, INWARD, SENDERS, CANDIDATES)
    for entry in range(heard):
        link = state.found[CANDIDATES, entry]
        link.worth = sent_weight(
            state, link, state.devices[link.other], state.devices[link.other].level
        )
    for entry in range(thin(state, CANDIDATES, heard, _MOST_HELPERS)):
        link = state.found[CANDIDATES, entry]
        that = state.devices[link.other]
        if that.rank >= this.rank:
            lack -= _help(state, link.other, this.rank, sent_weight(state, link, that, that.level))
    return int(max(lack, 0))


@part
def exposure_around(state: State, device: int) -> int:
    """The greatest exposure of a device and of the relays that hear it."""
    greatest = exposure(state, device)
    for entry in range(search(state, device, OUTWARD, SHORT, NEEDY)):
        greatest = max(greatest, exposure(state, state.found[NEEDY, entry].other))
    return greatest


@part
def add_helper(state: State, head: int) -> bool:
    """Raise the device that helps a head most for its cost, unless none helps enough."""
    whole, devices, this = state.whole, state.devices, state.devices[head]
    heard = search(state, head, INWARD, ABLE, CANDIDATES)
    for entry in range(heard):
        link = state.found[CANDIDATES, entry]
        that = devices[link.other]
        is_free = that.level < that.top and that.rank >= this.rank
        link.worth = sent_weight(state, link, that, that.top) if is_free else 0.0
    best, best_value = NOBODY, 0.0
    for entry in range(thin(state, CANDIDATES, heard, 64)):
        link = state.found[CANDIDATES, entry]
        that = devices[link.other]
        gain = _help(state, link.other, this.rank, sent_weight(state, link, that, that.top))
        gain -= _help(state, link.other, this.rank, sent_weight(state, link, that, that.level))
        cost = max(cost_of(state, that, that.top) - cost_of(state, that, that.level), 0.0)
        value = gain / (cost + whole.price + 0.01)
        if gain >= LEAST_GAIN // 2 and (
            value > best_value or (value == best_value and that.serial < devices[best].serial)
        ):
            best, best_value = link.other, value
    if best == NOBODY:
        return False
    rank = devices[best].rank
    if rank == UNRANKED:
        rank = max(rank_for(state, best, UNRANKED)[0], this.rank + RANK_STEP * whole.reach)
    shift(state, best, devices[best].top, rank)
    return True


@part
def _help(state: State, helper: int, rank: float, onward: int) -> int:
    """The weight of the way from the relays before a rank, through a helper and one more link."""
    if not onward:
        return 0
    cover = cover_among(state, search(state, helper, INWARD, SENDERS, HEARD), rank)
    chance = (1.0 - math.exp(-cover / NAT)) * (1.0 - math.exp(-onward / NAT))
    return int(-NAT * math.log(1.0 - chance))
