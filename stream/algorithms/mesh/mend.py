"""The raise that does most, for its cost, for a device that is short and for those around it.

Candidates are first weighed against a sample of the wanting devices, as if each could relay at any
rank. Only the best are then given a rank, and only the best of those are weighed against their
whole audience.
"""

import math
from typing import Any

from stream.algorithms.mesh.cover import (
    LEAST_GAIN,
    cost_of,
    is_command,
    penalty,
    sent_weight,
    shortfall,
    weigh,
)
from stream.algorithms.mesh.neighbours import add_work, modelled_base, search
from stream.algorithms.mesh.parts import part
from stream.algorithms.mesh.ranks import rank_for
from stream.algorithms.mesh.records import (
    ABLE,
    AUDIENCE,
    CANDIDATES,
    EVERYONE,
    HEARD,
    INWARD,
    MOST_CANDIDATES,
    MOST_NEEDY,
    NAT,
    NEEDY,
    NOBODY,
    OFF,
    OUTWARD,
    UNRANKED,
    WANTING,
    State,
)
from stream.algorithms.mesh.sampling import thin

_NOT_RANKED_YET = -2.0
_LEAST_COST = 0.05


@part
def best_raise(state: State, focus: int) -> tuple[int, int, float]:
    """A device with its new level and rank, or NOBODY if no raise helps enough."""
    whole, devices, found = state.whole, state.devices, state.found[CANDIDATES]
    limit = devices[focus].rank
    candidates = _find_candidates(state, focus)
    needy = _find_needy(state, focus) if candidates else 0
    _tabulate_gains(state, candidates, needy)
    for entry in range(candidates):
        whole.ranks[entry] = _NOT_RANKED_YET
        that = devices[found[entry].other]
        found[entry].worth = _estimate(state, entry, needy, -math.inf, that.cover)

    best, best_level, best_rank, best_value, finalists = NOBODY, OFF, UNRANKED, 0.0, 0
    refined = hopes = 0
    while finalists < (whole.finalists if best != NOBODY else 6):
        entry = _most_promising(
            state, candidates, refined >= whole.refinements and hopes > finalists
        )
        if entry == NOBODY:
            break
        device = found[entry].other
        this, rank = devices[device], whole.ranks[entry]
        if rank == _NOT_RANKED_YET:
            rank, cover = this.rank, this.cover
            if rank >= limit:
                rank, cover = rank_for(state, device, limit)
            whole.ranks[entry], whole.covers[entry] = rank, cover
            found[entry].worth = _estimate(state, entry, needy, rank, cover) if cover else 0.0
            refined, hopes = refined + 1, hopes + int(found[entry].worth > 1e-9)
            continue
        found[entry].worth, cover, finalists = 0.0, whole.covers[entry], finalists + 1
        audience = search(state, device, OUTWARD, EVERYONE, AUDIENCE)
        more_shortfall, more_penalty = weigh(state, device, audience, this.top, rank)
        own_shortfall = shortfall(whole, cover, rank) - shortfall(whole, this.cover, this.rank)
        own_shortfall = max(own_shortfall, 0)
        if more_shortfall + own_shortfall <= -LEAST_GAIN:
            value = max(_value(state, this, -more_penalty, rank, cover), 1e-30)
            if value > best_value:
                best, best_rank, best_value = device, rank, value
                allowed = min(more_shortfall + LEAST_GAIN // 2, -LEAST_GAIN - own_shortfall + 1)
                best_level = this.top
                if not this.is_forced:
                    # What a lower level saves is soon spent on a command where links change.
                    fee = whole.price if _is_unsteady(this) or _is_unsteady(devices[focus]) else 0.0
                    least = max(this.level, 0)
                    best_level = best_level_of(
                        state, device, audience, rank, least, this.top, allowed, fee
                    )
    return best, best_level, best_rank


@part
def best_level_of(
    state: State,
    device: int,
    audience: int,
    rank: float,
    least: int,
    most: int,
    allowed: int,
    fee: float,
) -> int:
    """The level that scores best among those that add less than ``allowed`` to the shortfall.

    A level below ``most`` must also save ``fee``. The search takes strides that halve.
    """
    this, best, best_score, first_score = state.devices[device], most, math.inf, math.inf
    level, stride = most, max((most - least) // 4, 1)
    while stride:
        score = math.inf
        if level >= least:
            more_shortfall, more_penalty = weigh(state, device, audience, level, rank)
            if more_shortfall < allowed or level == most:
                score = state.levels[level].cost + more_penalty / NAT
        first_score = score if level == most else first_score
        if score <= best_score:
            best, best_score = level, score
        else:
            stride //= 2
        level = best - stride
    if this.logged and best < this.level_before < most:
        return int(this.level_before)
    return best if best_score + fee <= first_score else most


@part
def _find_candidates(state: State, focus: int) -> int:
    whole, limit = state.whole, state.devices[focus].rank
    count = search(state, focus, INWARD, ABLE, CANDIDATES)
    for entry in range(count):
        link = state.found[CANDIDATES, entry]
        that = state.devices[link.other]
        gain = sent_weight(state, link, that, that.top)
        if that.rank < limit:
            gain -= sent_weight(state, link, that, that.level)
        is_barred = that.barred == whole.trial_mark
        link.worth = 0.0 if is_barred else min(gain, NAT) / _price_of(state, that)
    return thin(state, CANDIDATES, count, MOST_CANDIDATES)


@part
def _find_needy(state: State, focus: int) -> int:
    whole, found = state.whole, state.found[NEEDY]
    count = search(state, focus, INWARD, WANTING, NEEDY)
    for entry in range(count):
        that = state.devices[found[entry].other]
        found[entry].worth = min(penalty(whole, that.cover, that.rank), 2 * NAT)
        if that.rank != UNRANKED:
            found[entry].worth *= 8.0
    count = thin(state, NEEDY, count, MOST_NEEDY - 1)
    found[count].other, found[count].worth = focus, 1.0
    return count + 1


@part
def _tabulate_gains(state: State, candidates: int, needy: int) -> None:
    """The weight that each candidate would add, at its top level, to each needy device."""
    whole, devices, link = state.whole, state.devices, state.found[HEARD, 0]
    for column in range(needy):
        receiver = state.found[NEEDY, column].other
        that = devices[receiver]
        whole.searches += 1
        measured = that.first_link[INWARD]
        while measured != NOBODY:
            sender = devices[state.links[measured].end[INWARD]]
            sender.mark, sender.marked_link = whole.searches, measured
            measured = state.links[measured].next[INWARD]
        for entry in range(candidates):
            device = state.found[CANDIDATES, entry].other
            this = devices[device]
            if that.first_link[INWARD] != NOBODY and this.mark == whole.searches:
                known = state.links[this.marked_link]
                link.base, link.slope, link.most = known.base, known.slope, known.most
            else:
                link.base, link.slope, link.most = (
                    modelled_base(whole, this, that),
                    whole.slope,
                    1e9,
                )
            gain = sent_weight(state, link, this, this.top) if device != receiver else 0
            if this.rank < that.rank:
                gain -= sent_weight(state, link, this, this.level)
            whole.gains[entry, column] = gain
    add_work(whole, candidates * needy)


@part
def _estimate(state: State, entry: int, needy: int, rank: float, cover: int) -> float:
    whole, gain = state.whole, 0
    for column in range(needy):
        sampled = state.found[NEEDY, column]
        that, more = state.devices[sampled.other], whole.gains[entry, column]
        if more and rank < that.rank:
            eased = penalty(whole, that.cover, that.rank) - penalty(
                whole, that.cover + more, that.rank
            )
            gain += int(sampled.worth * eased)
    this = state.devices[state.found[CANDIDATES, entry].other]
    return max(_value(state, this, gain, rank, cover), 1e-30) if gain > 0 else 0.0


@part
def _value(state: State, device: Any, gain: int, rank: float, cover: int) -> float:
    """A gain in penalty for each unit of cost. A relay that is itself short passes on less."""
    whole = state.whole
    trust = min(cover / whole.relay_need, 1.0) ** 2
    own = penalty(whole, cover, rank) - penalty(whole, device.cover, device.rank)
    return float((gain * trust - max(own, 0)) / _price_of(state, device))


@part
def _price_of(state: State, device: Any) -> float:
    cost = cost_of(state, device, device.top) - cost_of(state, device, device.level)
    commands = is_command(device, device.top) - is_command(device, device.level)
    return float(max(cost + state.whole.price * commands, _LEAST_COST))


@part
def _most_promising(state: State, candidates: int, must_have_rank: bool) -> int:
    found, best, best_worth, best_serial = state.found[CANDIDATES], NOBODY, 0.0, -1
    for entry in range(candidates):
        if must_have_rank and state.whole.ranks[entry] == _NOT_RANKED_YET:
            continue
        if found[entry].worth >= best_worth:
            serial = state.devices[found[entry].other].serial
            if found[entry].worth > best_worth or serial < best_serial:
                best, best_worth, best_serial = entry, found[entry].worth, serial
    return best


@part
def _is_unsteady(device: Any) -> bool:
    """Whether it moves, or reports what it hears."""
    return bool(device.lead_x != 0.0 or device.lead_y != 0.0 or device.first_link[INWARD] != NOBODY)
