"""Lowering, silencing and replacing relays.

A trim is kept if it leaves nobody worse short, fits in the event's cap, and saves more than the
price of its commands.
"""

import math

from stream.algorithms.mesh.bottlenecks import exposure_around
from stream.algorithms.mesh.cover import (
    LEAST_GAIN,
    SHORTFALL_PRICE,
    attempt,
    is_command,
    is_short,
    lot,
    sent_weight,
    shortfall,
    take_back,
    weigh,
)
from stream.algorithms.mesh.mend import best_level_of, best_raise
from stream.algorithms.mesh.neighbours import search
from stream.algorithms.mesh.parts import part
from stream.algorithms.mesh.queues import clear, pop
from stream.algorithms.mesh.records import (
    AUDIENCE,
    EVERYONE,
    HEARD,
    INWARD,
    NAT,
    NOBODY,
    OFF,
    OUTWARD,
    SENDERS,
    TO_MEND,
    UNRANKED,
    WANTING,
    State,
)

_MOST_RAISES = 3
_LEAST_SAVING = 1e-9


@part
def review(state: State, device: int) -> bool:
    """Try a few trims of one sender, and keep the first that pays. Nobody may await mending."""
    whole, this = state.whole, state.devices[device]
    this.reviewed = whole.events
    if this.is_forced:
        return False
    exposure = exposure_around(state, device)
    if _try(state, device, OFF, NOBODY, exposure):
        return True
    partner = _partner(state, device)
    if partner != NOBODY and _try(state, device, OFF, partner, exposure):
        return True
    if this.level == 0 or this.rank == UNRANKED:
        return False
    audience = search(state, device, OUTWARD, EVERYONE, AUDIENCE)
    fee = whole.price * (1 - is_command(this, this.level))
    level = best_level_of(state, device, audience, this.rank, 0, this.level, LEAST_GAIN // 2, fee)
    return level < this.level and _try(state, device, level, NOBODY, exposure)


@part
def is_spare(state: State, device: int) -> bool:
    """Whether silencing a relay pays, with nothing to mend. This is far quicker than a review."""
    whole, this = state.whole, state.devices[device]
    if this.level == OFF or this.is_forced or this.is_source:
        return False
    # Nobody gains by it, so the few who are wanting mostly settle the question.
    for among in (WANTING, EVERYONE):
        audience = search(state, device, OUTWARD, among, AUDIENCE)
        more_shortfall, more_penalty = weigh(state, device, audience, OFF, UNRANKED)
        if more_shortfall > 0 or more_penalty / NAT >= state.levels[this.level].cost - whole.price:
            return False
    return True


@part
def _try(state: State, device: int, level: int, partner: int, exposure: int) -> bool:
    """Lower a device, perhaps silence a partner too, and mend what that breaks."""
    whole, devices, this = state.whole, state.devices, state.devices[device]
    whole.trials += 1
    whole.trial_mark += 1
    whole.shortfall = whole.penalty = whole.tried = 0
    whole.cost, whole.scale, changed_before = 0.0, math.inf, whole.changed
    lowered_before, this.barred = whole.lowered, whole.trial_mark
    if level == OFF and not this.is_source:
        _silence(state, device)
    else:
        attempt(state, device, level, this.rank)
    if partner != NOBODY:
        devices[partner].barred = whole.trial_mark
        _silence(state, partner)

    raises = 0
    while whole.lengths[TO_MEND] and whole.shortfall >= LEAST_GAIN // 2 and raises < _MOST_RAISES:
        if whole.cost > 0.5 * whole.scale or (whole.cost > -0.5 * whole.scale and raises > 1):
            break
        focus = pop(state, TO_MEND)
        that = devices[focus]
        if is_short(whole, that) and that.cover < that.cover_before:
            raises += 1
            other, other_level, rank = best_raise(state, focus)
            if other == NOBODY:
                break
            attempt(state, other, other_level, rank)

    commands = whole.changed - changed_before
    saving = -whole.cost / whole.scale - whole.penalty / NAT - whole.price * commands
    fits = whole.changed <= whole.cap or (commands <= 0 and whole.lowered <= lowered_before)
    is_kept = fits and saving > _LEAST_SAVING and whole.shortfall < LEAST_GAIN // 2
    if is_kept and exposure_around(state, device) >= exposure + LEAST_GAIN // 4:
        is_kept = False
    if not is_kept:
        take_back(state)
        clear(state, TO_MEND)
    whole.trial_mark += 1
    return bool(is_kept)


@part
def _silence(state: State, device: int) -> None:
    """A listener may need more cover than a relay, so a short relay would never seem spare.

    That is not held against it where no cover that is short changes, its own included.
    """
    whole, this = state.whole, state.devices[device]
    cover, before = this.cover, whole.shortfall
    as_relay = shortfall(whole, cover, this.rank)
    more = shortfall(whole, cover, UNRANKED) - as_relay
    attempt(state, device, OFF, UNRANKED)
    if as_relay and more > 0 and this.cover == cover and whole.shortfall - before == more:
        whole.shortfall -= more
        whole.penalty -= SHORTFALL_PRICE * more


@part
def _partner(state: State, device: int) -> int:
    """A relay that this one hears well, drawn by lot."""
    whole, best, best_draw = state.whole, NOBODY, 0.0
    for entry in range(search(state, device, INWARD, SENDERS, HEARD)):
        link = state.found[HEARD, entry]
        that = state.devices[link.other]
        if not that.is_source and not that.is_forced:
            draw = sent_weight(state, link, that, that.top) ** 2 * lot(whole, that)
            if draw > best_draw or (
                draw == best_draw > 0.0 and that.serial < state.devices[best].serial
            ):
                best, best_draw = link.other, draw
    return best
