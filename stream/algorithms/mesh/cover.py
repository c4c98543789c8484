"""Changing a device's level or rank: what that would be worth, doing it, and taking it back.

Two sums over the devices say how good a plan is. The *shortfall* is 0 when everyone has the cover
that they need, and no saving of draw may raise it. The *penalty* is in transmissions, and is traded
against draw. It also counts a cover that is barely enough, which keeps a plan from flapping.
"""

from typing import Any

from stream.algorithms.mesh.neighbours import add_work, file_under, search
from stream.algorithms.mesh.parts import part
from stream.algorithms.mesh.queues import push
from stream.algorithms.mesh.records import (
    ABLE,
    AMPLE,
    AUDIENCE,
    CUT_OFF,
    EVERYONE,
    HEARD,
    HIGHEST_ODDS,
    INWARD,
    LOG,
    LOWEST_ODDS,
    NAT,
    NOBODY,
    ODDS_ENTRIES,
    ODDS_STEPS,
    OFF,
    OUTWARD,
    SENDERS,
    SHORT,
    TO_MEND,
    UNRANKED,
    WANTING,
    State,
)

LEAST_GAIN = NAT // 10
"""A raise must lower the shortfall by this much. A trim may add less than half of it."""
_LITTLE_COVER = NAT // 8
SHORTFALL_PRICE = 4
"""In transmissions, for each nat that a device is short."""


@part
def need_at(whole: Any, rank: float) -> int:
    return int(whole.need if rank == UNRANKED else whole.relay_need)


@part
def is_short(whole: Any, device: Any) -> bool:
    return bool(device.cover < need_at(whole, device.rank))


@part
def shortfall(whole: Any, cover: int, rank: float) -> int:
    """It has a step at each end, and is steepest at little cover, so that nobody is given up."""
    lack = need_at(whole, rank) - cover
    if lack <= 0:
        return 0
    steps = LEAST_GAIN if cover else 2 * LEAST_GAIN
    return int(lack + steps + NAT * _LITTLE_COVER / (cover + _LITTLE_COVER))


@part
def penalty(whole: Any, cover: int, rank: float) -> int:
    unease = (need_at(whole, rank) - cover) / whole.band + 1.0
    if unease <= 0.0:
        return 0
    height = NAT * (whole.listener_unease if rank == UNRANKED else whole.relay_unease)
    if unease <= 1.0:
        return int(height * unease * unease)
    return int(height + SHORTFALL_PRICE * shortfall(whole, cover, rank))


@part
def sent_weight(state: State, link: Any, sender: Any, level: int) -> int:
    if level == OFF:
        return 0
    odds = min(link.base + link.slope * state.levels[level].dbm, link.most)
    entry = int(min(max((odds - LOWEST_ODDS) * ODDS_STEPS, 0.0), ODDS_ENTRIES - 1.0))
    kind = 2 if sender.is_source else int(link.most <= HIGHEST_ODDS)
    return int(state.weights[entry + ODDS_ENTRIES * kind])


@part
def cost_of(state: State, device: Any, level: int) -> float:
    return 0.0 if level == OFF else float(device.dearness * state.levels[level].cost)


@part
def is_command(device: Any, level: int) -> int:
    """1 if the device would have to be told this level, else 0."""
    return int(level != (device.level_before if device.logged else device.level))


@part
def detour_of(device: Any, rank: float) -> float:
    """A rank as it is stored: 0 for the distance, which moves with the device, and -1 for none."""
    if rank == UNRANKED:
        return -1.0
    return 0.0 if rank == device.distance else rank


@part
def cover_among(state: State, heard: int, rank: float) -> int:
    """The cover that the senders found in ``HEARD`` give to a device of this rank."""
    cover = 0
    for entry in range(heard):
        link = state.found[HEARD, entry]
        sender = state.devices[link.other]
        if sender.rank < rank:
            cover += sent_weight(state, link, sender, sender.level)
    return cover


@part
def recount(state: State, device: int) -> None:
    """Work out a device's cover anew."""
    this = state.devices[device]
    if not this.is_source:
        heard = search(state, device, INWARD, SENDERS, HEARD)
        set_cover(state, device, cover_among(state, heard, this.rank))
    refile(state, device)


@part
def set_cover(state: State, device: int, cover: int) -> None:
    """A device that is or was short is queued to be mended."""
    whole, this = state.whole, state.devices[device]
    before, this.cover = this.cover, cover
    need = need_at(whole, this.rank)
    if min(before, cover) < need + whole.band:
        refile(state, device)
        if min(before, cover) < need:
            await_mending(state, device, before)


@part
def await_mending(state: State, device: int, cover_before: int) -> None:
    """Relays come first, since others rest on them, and the rest from the sources outward."""
    this = state.devices[device]
    if this.place[TO_MEND] == NOBODY:
        this.cover_before = cover_before
        is_listener = this.rank == UNRANKED
        push(state, TO_MEND, device, int(is_listener), this.distance if is_listener else this.rank)


@part
def refile(state: State, device: int) -> None:
    whole, this = state.whole, state.devices[device]
    lists = 1 << EVERYONE | (this.level != OFF) << SENDERS
    lists |= (this.top != OFF and this.cover > 0) << ABLE
    lists |= (this.cover < need_at(whole, this.rank) + whole.band) << WANTING
    lists |= is_short(whole, this) << SHORT | (this.cover == 0) << CUT_OFF
    if lists != this.lists:
        file_under(state, device, lists)


@part
def weigh(state: State, device: int, audience: int, level: int, rank: float) -> tuple[int, int]:
    """What a change would add to the shortfall and the penalty of those found in ``AUDIENCE``."""
    whole, this = state.whole, state.devices[device]
    more_shortfall = more_penalty = 0
    for entry in range(audience):
        link = state.found[AUDIENCE, entry]
        that = state.devices[link.other]
        cover = that.cover + _difference(state, link, this, that, level, rank)
        if min(cover, that.cover) < need_at(whole, that.rank) + whole.band:
            more_shortfall += shortfall(whole, cover, that.rank) - shortfall(
                whole, that.cover, that.rank
            )
            more_penalty += penalty(whole, cover, that.rank) - penalty(whole, that.cover, that.rank)
    add_work(whole, audience // 2)
    return more_shortfall, more_penalty


@part
def spread(state: State, device: int, row: int, audience: int, sign: int) -> None:
    """Add a sender's weights to the cover of those found in a row, or take them away."""
    this = state.devices[device]
    for entry in range(audience):
        link = state.found[row, entry]
        that = state.devices[link.other]
        more = sent_weight(state, link, this, this.level)
        if more and this.rank < that.rank:
            set_cover(state, link.other, that.cover + sign * more)


@part
def shift(state: State, device: int, level: int, rank: float) -> None:
    """Give a device another level and rank, and add what that changes to the trial's sums."""
    whole, this = state.whole, state.devices[device]
    log(state, device)
    if this.rank != UNRANKED or rank != UNRANKED:
        for entry in range(search(state, device, OUTWARD, EVERYONE, AUDIENCE)):
            link = state.found[AUDIENCE, entry]
            that = state.devices[link.other]
            before = that.cover
            cover = before + _difference(state, link, this, that, level, rank)
            that.cover = cover
            if cover != before and min(cover, before) < need_at(whole, that.rank) + whole.band:
                that.cover = before
                set_cover(state, link.other, cover)
                _count(whole, that, before, that.rank)
    whole.changed += is_command(this, level) - is_command(this, this.level)
    whole.lowered += int(level < this.level_before) - int(this.level < this.level_before)
    whole.cost += cost_of(state, this, level) - cost_of(state, this, this.level)
    cover_before, rank_before = this.cover, this.rank
    this.level, this.rank = level, rank
    if rank == rank_before:
        refile(state, device)
    else:
        this.detour = detour_of(this, rank)
        this.cover = AMPLE
        recount(state, device)
        _count(whole, this, cover_before, rank_before)


@part
def attempt(state: State, device: int, level: int, rank: float) -> None:
    """A :func:`shift` that :func:`take_back` can undo."""
    whole, this = state.whole, state.devices[device]
    whole.tried_device[whole.tried], whole.tried_level[whole.tried] = device, this.level
    whole.tried_rank[whole.tried] = this.rank
    whole.tried += 1
    whole.scale = min(whole.scale, this.dearness)
    shift(state, device, level, rank)


@part
def take_back(state: State) -> None:
    whole = state.whole
    while whole.tried:
        whole.tried -= 1
        last = whole.tried
        shift(state, whole.tried_device[last], whole.tried_level[last], whole.tried_rank[last])


@part
def log(state: State, device: int) -> None:
    this = state.devices[device]
    if not this.logged:
        this.logged, this.level_before, this.detour_before = 1, this.level, this.detour
        state.slots[LOG, state.whole.lengths[LOG]] = device
        state.whole.lengths[LOG] += 1


@part
def lot(whole: Any, device: Any) -> float:
    """A number in (0, 1] that looks random, and differs from one event and trial to the next."""
    mixed = (device.serial * 40503 + whole.events * 9973 + whole.trials * 613) & 0xFFFFFFFF
    mixed = (mixed ^ mixed >> 15) * 0x2C1B3C6D & 0xFFFFFFFF
    mixed = (mixed ^ mixed >> 12) * 0x297A2D39 & 0xFFFFFFFF
    return float(((mixed ^ mixed >> 15) + 1) / 2.0**32)


@part
def _difference(state: State, link: Any, this: Any, that: Any, level: int, rank: float) -> int:
    new = sent_weight(state, link, this, level) if rank < that.rank else 0
    return new - (sent_weight(state, link, this, this.level) if this.rank < that.rank else 0)


@part
def _count(whole: Any, device: Any, cover_before: int, rank_before: float) -> None:
    whole.shortfall += shortfall(whole, device.cover, device.rank)
    whole.shortfall -= shortfall(whole, cover_before, rank_before)
    whole.penalty += penalty(whole, device.cover, device.rank)
    whole.penalty -= penalty(whole, cover_before, rank_before)
