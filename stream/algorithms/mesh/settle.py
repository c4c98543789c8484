"""What follows an event: mending, ranking and trimming, and how much searching the event pays for.

Work is counted in links looked at. Each event earns a fixed amount of credit, which pays for trims,
for ranking all relays, and for mends that come to nothing. So the mean work of an event does not
grow with the network.
"""

import math

from stream.algorithms.mesh.bottlenecks import add_helper, exposure
from stream.algorithms.mesh.cover import (
    LEAST_GAIN,
    await_mending,
    is_short,
    lot,
    need_at,
    sent_weight,
    shift,
    shortfall,
)
from stream.algorithms.mesh.mend import best_raise
from stream.algorithms.mesh.neighbours import is_crowded, search
from stream.algorithms.mesh.parts import part
from stream.algorithms.mesh.queues import pop, push
from stream.algorithms.mesh.ranks import defer, rank_all, rank_for
from stream.algorithms.mesh.records import (
    AMPLE,
    AUDIENCE,
    HEARD,
    INWARD,
    LOG,
    NAT,
    NOBODY,
    OFF,
    OUTWARD,
    SENDERS,
    SHORT,
    TO_MEND,
    TO_RANK,
    TO_REVIEW,
    UNRANKED,
    State,
)
from stream.algorithms.mesh.trim import is_spare, review

JOIN_EARNS, LINKS_EARN, MOST_CREDIT = 4_000, 40_000, 400_000
_DEEP_DEBT = -2_000_000
_EARNINGS_PER_RANKING = 10
_SMALL_RANKING = 6_000
_FIRST = 1024.0
_LOAD_ROUNDS, _QUIET_ROUNDS = 12, 3


@part
def settle(state: State, device: int, earned: int) -> None:
    """Mend, rank if that is due, and trim around the event's device while credit lasts."""
    whole, this = state.whole, state.devices[device]
    is_routine = earned < JOIN_EARNS
    _begin(state)
    whole.trim_credit = min(whole.trim_credit + earned, MOST_CREDIT)
    # A cold start can run up a debt that would otherwise hold back a crowd for a long time.
    whole.search_credit = min(max(whole.search_credit + earned // 2, 2 * _DEEP_DEBT), MOST_CREDIT)
    whole.ranking_debt -= earned // _EARNINGS_PER_RANKING

    if this.lists:
        if this.is_forced and (this.level < this.top or (this.rank == UNRANKED and this.cover)):
            rank = rank_for(state, device, UNRANKED)[0] if this.rank == UNRANKED else this.rank
            shift(state, device, this.top, rank if this.cover else UNRANKED)
        if _may_search(state, device, not is_routine):
            _offer(state, device)
    _mend_all(state, is_routine)
    if whole.ranking_debt < 0:
        rank_all(state)
        _mend_all(state, is_routine)

    centre = device
    if whole.trim_credit > _DEEP_DEBT and is_spare(state, device):
        work_before = whole.work
        review(state, device)
        whole.trim_credit -= whole.work - work_before
        _mend_all(state, True)
    while whole.trim_credit > 0:
        work_before = whole.work
        sender = _due_for_review(state, centre)
        if sender != NOBODY and review(state, sender):
            _mend_all(state, True)
            centre = sender
        whole.trim_credit -= whole.work - work_before
        if sender == NOBODY or (whole.changed >= whole.cap and whole.work > 50 * earned):
            break
    _keep_to_cap(state)


@part
def settle_all(state: State) -> None:
    """Mend every device that is queued, and trim for as long as that pays. There is no cap."""
    whole = state.whole
    cap, whole.cap = whole.cap, AMPLE
    whole.search_credit = MOST_CREDIT + whole.devices * JOIN_EARNS
    budget, quiet_rounds = 100 * MOST_CREDIT + whole.devices * JOIN_EARNS, 0
    for each in range(_LOAD_ROUNDS + 1):
        _begin(state)
        rank_all(state)
        _mend_all(state, False)
        if each == _LOAD_ROUNDS or quiet_rounds == _QUIET_ROUNDS or (each and whole.work > budget):
            break
        quiet_rounds = 0 if _review_all(state) else quiet_rounds + 1
    whole.cap, whole.search_credit = cap, MOST_CREDIT


@part
def _begin(state: State) -> None:
    state.whole.events += 1
    state.whole.reranks_left = 64 + 2 * state.whole.devices


@part
def _mend_all(state: State, is_routine: bool) -> None:
    whole, devices = state.whole, state.devices
    while whole.lengths[TO_MEND]:
        focus = pop(state, TO_MEND)
        this, before = devices[focus], devices[focus].cover_before
        if this.lists and this.cover and not before and _may_search(state, focus, True):
            _offer(state, focus)
        if not is_short(whole, this):
            continue
        is_news = before >= need_at(whole, this.rank) or abs(this.cover - before) > NAT // 4
        if _may_search(state, focus, is_news or not is_routine):
            work_before = whole.work
            if _mend(state, focus):
                await_mending(state, focus, AMPLE)
                continue
            whole.search_credit -= whole.work - work_before
        if not this.cover and this.rank != UNRANKED:
            shift(state, focus, this.level, UNRANKED)


@part
def _may_search(state: State, device: int, is_news: bool) -> bool:
    """News is always looked into, except in a crowd where many searches have come to nothing."""
    credit = state.whole.search_credit
    return bool(credit > 0 or (is_news and (credit > _DEEP_DEBT or not is_crowded(state, device))))


@part
def _mend(state: State, focus: int) -> bool:
    """Make one change for a short device, if any helps. Levels only rise, so mending ends."""
    whole, this = state.whole, state.devices[focus]
    if this.rank != UNRANKED:
        if whole.reranks_left and defer(state, focus):
            whole.reranks_left -= 1
            return True
        if not exposure(state, focus):
            return False
    device, level, rank = best_raise(state, focus)
    if device != NOBODY and (level > state.devices[device].level or whole.reranks_left):
        whole.reranks_left -= int(level == state.devices[device].level)
        shift(state, device, level, rank)
        return True
    if this.rank == UNRANKED or not this.cover:
        return False
    if whole.ranking_debt < _SMALL_RANKING and whole.ranked_in != whole.events:
        whole.ranked_in = whole.events
        rank_all(state)
        return True
    return add_helper(state, focus)


@part
def _offer(state: State, device: int) -> None:
    """Queue the short devices that this one could help. They may have been beyond help so far."""
    whole, this, work_before = state.whole, state.devices[device], state.whole.work
    if this.top == OFF or not this.cover or (this.level == this.top and this.rank != UNRANKED):
        return
    for entry in range(search(state, device, OUTWARD, SHORT, AUDIENCE)):
        link = state.found[AUDIENCE, entry]
        that, more = state.devices[link.other], sent_weight(state, link, this, this.top)
        if this.rank < that.rank:
            more -= sent_weight(state, link, this, this.level)
        left = shortfall(whole, that.cover + more, that.rank)
        if shortfall(whole, that.cover, that.rank) - left >= LEAST_GAIN:
            await_mending(state, link.other, that.cover)
    whole.search_credit -= whole.work - work_before


@part
def _due_for_review(state: State, centre: int) -> int:
    """By lot, the device or one of its senders that this event has not yet reviewed.

    Those that it has raised come first, since changing them again costs no further command. So
    does the device itself if it is on a battery.
    """
    whole, devices = state.whole, state.devices
    heard = search(state, centre, INWARD, SENDERS, HEARD)
    state.found[HEARD, heard].other = centre
    best, best_draw = NOBODY, 0.0
    for entry in range(heard + 1):
        device = state.found[HEARD, entry].other
        this = devices[device]
        if this.level != OFF and this.reviewed != whole.events and not this.is_forced:
            draw = lot(whole, this) * (3.0 if device == centre else 1.0) * math.sqrt(this.dearness)
            draw += _FIRST if this.logged and this.level > this.level_before else 0.0
            draw += _FIRST if device == centre and this.dearness > 1.0 else 0.0
            if draw > best_draw or (draw == best_draw and this.serial < devices[best].serial):
                best, best_draw = device, draw
    return best


@part
def _review_all(state: State) -> bool:
    whole, devices, count, improved = state.whole, state.devices, 0, False
    for device in range(whole.slots):
        if devices[device].lists >> SENDERS & 1:
            push(state, TO_RANK, device, 0, devices[device].distance)
    while whole.lengths[TO_RANK]:
        state.slots[TO_REVIEW, count] = pop(state, TO_RANK)
        count += 1
    for entry in range(count):
        device = state.slots[TO_REVIEW, entry]
        if devices[device].level != OFF and review(state, device):
            _mend_all(state, True)
            improved = True
    return improved


@part
def _keep_to_cap(state: State) -> None:
    """Where mends have followed trims past the cap, give decreases back, the last first."""
    whole, entry = state.whole, state.whole.lengths[LOG]
    while whole.changed > whole.cap and entry:
        entry -= 1
        device = state.slots[LOG, entry]
        this = state.devices[device]
        if this.lists and this.level < this.level_before <= this.top:
            shift(state, device, this.level_before, this.rank)
