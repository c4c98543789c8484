"""A rank for one new relay, and new ranks for all of them.

Any ranks are sound, because a relay counts only those before it. Good ones let it count more.
"""

import math

from stream.algorithms.mesh.cover import (
    LEAST_GAIN,
    await_mending,
    cover_among,
    refile,
    sent_weight,
    shift,
    shortfall,
    weigh,
)
from stream.algorithms.mesh.neighbours import add_work, search
from stream.algorithms.mesh.parts import part
from stream.algorithms.mesh.queues import pop, push
from stream.algorithms.mesh.records import (
    AMPLE,
    AUDIENCE,
    CANDIDATES,
    HEARD,
    INWARD,
    NOBODY,
    OFF,
    OUTWARD,
    SENDERS,
    TO_RANK,
    UNRANKED,
    State,
)

RANK_STEP = 2.0**-10
"""How far a relay is put behind a sender that is no nearer to a source, in nominal ranges."""
_MOST_PASSED = 24


@part
def rank_for(state: State, device: int, limit: float) -> tuple[float, int]:
    """The first rank below ``limit`` that meets the need, or else the last; and the cover there."""
    whole, this = state.whole, state.devices[device]
    step = RANK_STEP * whole.reach
    heard = search(state, device, INWARD, SENDERS, HEARD)
    rank = this.distance if this.distance < limit else 0.5 * min(step, limit)
    cover = cover_among(state, heard, rank)
    for passed in range(_MOST_PASSED):
        if cover >= whole.relay_need:
            break
        following, last = limit, -math.inf
        for entry in range(heard):
            other = state.devices[state.found[HEARD, entry].other].rank
            if rank <= other < limit:
                following, last = min(following, other), max(last, other)
        if following == limit:
            break
        following = last if passed == _MOST_PASSED - 1 else following
        rank = following + min(step, 0.5 * (limit - following))
        cover = cover_among(state, heard, rank)
        add_work(whole, heard // 2)
    return rank, cover


@part
def defer(state: State, device: int) -> bool:
    """Put a relay behind more of its senders, if that lowers the shortfall."""
    whole, this = state.whole, state.devices[device]
    rank, cover = rank_for(state, device, UNRANKED)
    gain = shortfall(whole, this.cover, rank) - shortfall(whole, cover, rank)
    if gain < LEAST_GAIN:
        return False
    audience = search(state, device, OUTWARD, SENDERS, AUDIENCE)
    if gain - weigh(state, device, audience, this.level, rank)[0] < LEAST_GAIN:
        return False
    shift(state, device, this.level, rank)
    return True


@part
def rank_all(state: State) -> None:
    """Rank next the relay with most cover from those ranked, and of comfortable ones the nearest.

    If any ranks give every relay its need, these do. A relay that no source can reach loses its
    rank, and is silenced as far as the cap on commands allows. This takes O(n + links log n).
    """
    whole, devices, work_before = state.whole, state.devices, state.whole.work
    comfortable, step, deepest = int(whole.relay_need + whole.band), RANK_STEP * whole.reach, 1
    for device in range(whole.slots):
        this = devices[device]
        if this.lists >> SENDERS & 1:
            this.ranked_cover = this.best_weight = this.hops = 0
            this.least_rank = this.distance
            push(state, TO_RANK, device, -2 * comfortable * this.is_source, this.distance)
    add_work(whole, whole.devices // 2)
    while whole.lengths[TO_RANK]:
        device = pop(state, TO_RANK)
        this = devices[device]
        if not this.is_source and not this.ranked_cover:
            stays = this.is_forced or whole.changed >= whole.cap
            if this.rank != UNRANKED or not stays:
                shift(state, device, this.level if stays else OFF, UNRANKED)
            continue
        if not this.is_source and this.rank != this.least_rank:
            shift(state, device, this.level, this.least_rank)
        deepest = max(deepest, this.hops)
        for entry in range(search(state, device, OUTWARD, SENDERS, CANDIDATES)):
            link = state.found[CANDIDATES, entry]
            that, more = devices[link.other], sent_weight(state, link, this, this.level)
            if more and that.place[TO_RANK] != NOBODY and not that.is_source:
                that.ranked_cover += more
                if this.rank >= that.least_rank:
                    that.least_rank = this.rank + step
                if more > that.best_weight:
                    that.best_weight, that.hops = more, this.hops + 1
                tier = -min(that.ranked_cover, comfortable)
                push(state, TO_RANK, link.other, tier, that.distance)
    whole.ranking_debt = whole.work - work_before
    _set_depth(state, deepest)


@part
def _set_depth(state: State, hops: int) -> None:
    """The depth is a power of two above the hops. It falls late, so the need seldom changes."""
    whole = state.whole
    while hops > 1 << whole.depth:
        whole.depth += 1
    while whole.depth and 3 * hops < 1 << whole.depth:
        whole.depth -= 1
    if whole.relay_need != whole.relay_needs[whole.depth]:
        whole.relay_need = whole.relay_needs[whole.depth]
        for device in range(state.whole.slots):
            if state.devices[device].lists >> SENDERS & 1:
                refile(state, device)
                if 0 < state.devices[device].cover < whole.relay_need:
                    await_mending(state, device, AMPLE)
