"""What an event does. Python calls :func:`step` and nothing else.

Mending is never put off. Searching beyond that is paid from credit, counted in links looked at, of
which each event earns a fixed amount. So the mean work of an event does not grow with the network.
"""

import math
from typing import Any

from stream.algorithms.compiled import compiled
from stream.algorithms.interpreter_lock import retake_lock
from stream.algorithms.mesh.bare import bare
from stream.algorithms.mesh.bottlenecks import add_helper, exposure
from stream.algorithms.mesh.cover import (
    LEAST_GAIN,
    await_mending,
    is_short,
    lot,
    need_at,
    recount,
    sent_weight,
    shift,
    shortfall,
    spread,
    weigh,
)
from stream.algorithms.mesh.mend import best_raise
from stream.algorithms.mesh.motion import follow, locate
from stream.algorithms.mesh.neighbours import add_link, add_work, drop_links, file_under, search
from stream.algorithms.mesh.parts import part
from stream.algorithms.mesh.queues import clear, pop, push
from stream.algorithms.mesh.ranks import rank_all, rank_for
from stream.algorithms.mesh.records import (
    AMPLE,
    AUDIENCE,
    EVERYONE,
    HEARD,
    INWARD,
    LOG,
    NAT,
    NEEDY,
    NOBODY,
    OFF,
    OUTWARD,
    SENDERS,
    TO_MEND,
    TO_RANK,
    TO_REVIEW,
    UNRANKED,
    WANTING,
    State,
)
from stream.algorithms.mesh.trim import review

MOVE, JOIN, LEAVE, LINKS, ENTER, RELINK, RELINK_PAIR, FILE, RESTORE, LOAD = range(10)
"""The first four end an event. The next three prepare one: a new device before its links, all of a
device's measured links, and one of them. ``FILE`` fills the grid for ``RESTORE`` or ``LOAD``."""

_JOIN_EARNS, _LINKS_EARN = 4_000, 40_000
MOST_CREDIT = 400_000
_DEEP_DEBT = -4_000_000
_RANKING_REPAID = 10
_SMALL_RANKING = 6_000
_LOAD_ROUNDS = 12


@compiled(allocates=False)
def step(
    wholes: Any,
    devices: Any,
    cells: Any,
    links: Any,
    found: Any,
    slots: Any,
    levels: Any,
    weights: Any,
    sources: Any,
    kind: int,
    device: int,
    number: int,
    time: float,
    x: float,
    y: float,
    vx: float,
    vy: float,
) -> int:
    """Return the number of slots in the log. ``vx`` is NaN for no velocity.

    ``number`` is the device's ``moved``, or for ``RELINK`` how many links wait in ``HEARD``.
    This is one function so that all of its helpers are compiled into one piece of code only once.
    """
    whole = wholes[0]
    state = bare(State(whole, devices, cells, links, found, slots, levels, weights, sources))
    whole.work = whole.trials = logged = 0
    if kind == RELINK:
        _relink(state, device, number, NOBODY)
    elif kind == RELINK_PAIR:
        _relink(state, device, number, found[HEARD, 0].other)
    elif kind == FILE:
        _file_all(state)
    elif kind in (RESTORE, LOAD):
        _take_in(state, kind)
        logged = _close_log(state)
    else:
        if kind == LEAVE:
            _leave(state, device)
        elif kind != LINKS:
            _report(state, kind, device, number, time, x, y, vx, vy)
        if kind != ENTER:
            _settle(state, kind, device)
            logged = _close_log(state)
    retake_lock(whole.thread)
    whole.thread = 0
    return logged


@part
def _report(
    state: State,
    kind: int,
    device: int,
    moved: int,
    time: float,
    x: float,
    y: float,
    vx: float,
    vy: float,
) -> None:
    whole, this = state.whole, state.devices[device]
    if kind != MOVE and not this.lists:
        this.serial, this.level, this.rank, this.detour = whole.next_serial, OFF, UNRANKED, -1.0
        this.time, this.cover, this.listed, this.reviewed = -math.inf, AMPLE, 0, 0
        whole.next_serial += 1
        whole.devices += 1
        whole.open_lists += 1
    if this.level > this.top:
        shift(state, device, this.top, this.rank if this.top != OFF or this.is_source else UNRANKED)
        whole.forced_lower = whole.lowered
    rank_before = this.rank
    former = search(state, device, OUTWARD, EVERYONE, NEEDY) if rank_before != UNRANKED else 0
    this.moved = moved
    follow(whole, this, time, x, y, vx, vy)
    locate(state, device)
    if rank_before != UNRANKED:
        # The new weights go in before the old come out, so that nobody is short in between.
        spread(state, device, AUDIENCE, search(state, device, OUTWARD, EVERYONE, AUDIENCE), 1)
        this.rank, rank = rank_before, this.rank
        spread(state, device, NEEDY, former, -1)
        this.rank = rank
    recount(state, device)


@part
def _leave(state: State, device: int) -> None:
    whole, this = state.whole, state.devices[device]
    if this.level != OFF:
        shift(state, device, OFF, UNRANKED)
        whole.forced_lower = 1
    file_under(state, device, 0)
    this.cover = AMPLE  # It may be in a queue, and must not be mended.
    drop_links(state, device, OUTWARD, NOBODY)
    whole.devices -= 1
    whole.open_lists -= int(this.listed == 0)


@part
def _relink(state: State, device: int, count: int, sender: int) -> None:
    drop_links(state, device, INWARD, sender)
    for entry in range(count):
        add_link(state, device, state.found[HEARD, entry])
    if state.devices[device].lists:
        recount(state, device)


@part
def _settle(state: State, kind: int, device: int) -> None:
    """Mend, rank if that is due, and trim around the event's device while credit lasts."""
    whole, this = state.whole, state.devices[device]
    is_routine = kind == MOVE and whole.horizon > 0.0
    earned = whole.report_earns if is_routine else _LINKS_EARN if kind == LINKS else _JOIN_EARNS
    whole.events += 1
    whole.trim_credit = min(whole.trim_credit + earned, MOST_CREDIT)
    whole.search_credit = min(whole.search_credit + earned // 2, MOST_CREDIT)
    whole.ranking_debt -= earned // _RANKING_REPAID

    if this.lists:
        if this.is_forced and (this.level < this.top or (this.rank == UNRANKED and this.cover)):
            _force(state, device)
        if whole.search_credit > (0 if is_routine else _DEEP_DEBT):
            _offer(state, device)
    if whole.ranking_debt < 0:
        rank_all(state)
    _mend_all(state, is_routine)

    centre = device
    while whole.trim_credit > 0:
        work_before = whole.work
        sender = _due_for_review(state, centre)
        if sender != NOBODY and review(state, sender):
            _mend_all(state, True)
            centre = sender
        whole.trim_credit -= whole.work - work_before
        if sender == NOBODY or (whole.changed >= whole.cap and whole.work > 50 * earned):
            break
    if not this.lists:
        drop_links(state, device, INWARD, NOBODY)


@part
def _force(state: State, device: int) -> None:
    """Have a device whose role is to relay do so. It gets a rank if it hears anyone."""
    this = state.devices[device]
    rank = this.rank
    if rank == UNRANKED and this.cover:
        rank = rank_for(state, device, UNRANKED)[0]
    shift(state, device, this.top, rank)


@part
def _mend_all(state: State, is_routine: bool) -> None:
    """A device that was as short before is tried again only while there is credit for searching."""
    whole, devices = state.whole, state.devices
    while whole.lengths[TO_MEND]:
        focus, work_before = pop(state, TO_MEND), whole.work
        this, cover_before = devices[focus], devices[focus].cover_before
        if this.cover and not cover_before and whole.search_credit > _DEEP_DEBT:
            _offer(state, focus)
        if not is_short(whole, this):
            continue
        is_news = (
            cover_before >= need_at(whole, this.rank) or abs(this.cover - cover_before) > NAT // 4
        )
        if whole.search_credit > (_DEEP_DEBT if is_news or not is_routine else 0):
            if _mend(state, focus):
                await_mending(state, focus, AMPLE)
                continue
            whole.search_credit -= whole.work - work_before
        if not this.cover and this.rank != UNRANKED:
            shift(state, focus, this.level, UNRANKED)


@part
def _mend(state: State, focus: int) -> bool:
    whole, this = state.whole, state.devices[focus]
    if this.rank != UNRANKED:
        if _defer(state, focus):
            return True
        if not exposure(state, focus):
            return False
    device, level, rank = best_raise(state, focus)
    if device != NOBODY:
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
def _defer(state: State, device: int) -> bool:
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
def _offer(state: State, device: int) -> None:
    """Queue the short device that this one could help most. It may have been beyond help so far."""
    whole, this, work_before = state.whole, state.devices[device], state.whole.work
    if this.level >= this.top or not this.cover:
        return
    best, best_gain = NOBODY, LEAST_GAIN - 1
    for entry in range(search(state, device, OUTWARD, WANTING, AUDIENCE)):
        link = state.found[AUDIENCE, entry]
        that = state.devices[link.other]
        if is_short(whole, that):
            more = sent_weight(state, link, this, this.top) - sent_weight(
                state, link, this, this.level
            )
            gain = shortfall(whole, that.cover, that.rank) - shortfall(
                whole, that.cover + more, that.rank
            )
            if gain > best_gain or (
                gain == best_gain and best != NOBODY and that.serial < state.devices[best].serial
            ):
                best, best_gain = link.other, gain
    if best != NOBODY:
        await_mending(state, best, state.devices[best].cover)
    whole.search_credit -= whole.work - work_before


@part
def _due_for_review(state: State, centre: int) -> int:
    """By lot, the device or one of its senders that this event has not yet reviewed."""
    whole, devices = state.whole, state.devices
    heard = search(state, centre, INWARD, SENDERS, HEARD)
    state.found[HEARD, heard].other = centre
    best, best_draw = NOBODY, 0.0
    for entry in range(heard + 1):
        device = state.found[HEARD, entry].other
        this = devices[device]
        if this.level != OFF and this.reviewed != whole.events and not this.is_forced:
            draw = lot(whole, this) * (3.0 if device == centre else 1.0)
            draw += 3.0 if this.logged and this.level > this.level_before else 0.0
            if draw > best_draw or (draw == best_draw and this.serial < devices[best].serial):
                best, best_draw = device, draw
    return best


@part
def _file_all(state: State) -> None:
    """Put every present device in the grid, which must be empty."""
    state.whole.cut_off = 0
    for device in range(state.whole.slots):
        this = state.devices[device]
        lists, this.lists = this.lists, 0
        if lists:
            this.cell = 0
            locate(state, device)
            file_under(state, device, lists)
            add_work(state.whole, 10)


@part
def _take_in(state: State, kind: int) -> None:
    """Count every device's cover. A load then mends, and trims for as long as that pays."""
    whole, devices = state.whole, state.devices
    for device in range(whole.slots):
        if devices[device].lists:
            devices[device].cover = AMPLE
            recount(state, device)
    if kind == RESTORE:
        clear(state, TO_MEND)
        return
    cap, whole.cap = whole.cap, 1 << 60
    whole.search_credit = MOST_CREDIT + whole.devices * _JOIN_EARNS
    budget = 100 * MOST_CREDIT + whole.devices * _JOIN_EARNS
    quiet_rounds = 0
    for _ in range(_LOAD_ROUNDS):
        whole.events += 1
        rank_all(state)
        _mend_all(state, False)
        quiet_rounds = 0 if _review_all(state) else quiet_rounds + 1
        if quiet_rounds == 3 or whole.work > budget:
            break
    rank_all(state)
    _mend_all(state, False)
    whole.cap, whole.search_credit = cap, MOST_CREDIT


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
def _close_log(state: State) -> int:
    """Keep in the log only the devices whose stored form has changed."""
    whole, count = state.whole, 0
    for entry in range(whole.lengths[LOG]):
        device = state.slots[LOG, entry]
        this = state.devices[device]
        this.logged = 0
        if this.level != this.level_before or this.detour != this.detour_before:
            state.slots[LOG, count] = device
            count += 1
    whole.lengths[LOG] = whole.changed = whole.lowered = whole.forced_lower = 0
    return count
