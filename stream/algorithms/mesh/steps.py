"""What an event does. Python calls :func:`step` and nothing else."""

import math
from typing import Any

from stream.algorithms.compiled import compiled
from stream.algorithms.interpreter_lock import retake_lock
from stream.algorithms.mesh.bare import bare
from stream.algorithms.mesh.cover import (
    recount,
    shift,
    spread,
)
from stream.algorithms.mesh.motion import follow, locate
from stream.algorithms.mesh.neighbours import add_link, add_work, drop_links, file_under, search
from stream.algorithms.mesh.parts import part
from stream.algorithms.mesh.queues import clear
from stream.algorithms.mesh.records import (
    AMPLE,
    AUDIENCE,
    EVERYONE,
    HEARD,
    INWARD,
    LOG,
    NEEDY,
    NOBODY,
    OFF,
    OUTWARD,
    TO_MEND,
    UNRANKED,
    State,
)
from stream.algorithms.mesh.settle import JOIN_EARNS, LINKS_EARN, settle, settle_all

MOVE, DRAIN, JOIN, LEAVE, LINKS, ENTER, RELINK, RELINK_PAIR, FILE, RESTORE, LOAD = range(11)
"""The first five end an event: ``DRAIN`` is a move after which a relay is markedly dearer.

The next three prepare one: a new device before its links, all of a
device's measured links, and one of them. ``FILE`` fills the grid for ``RESTORE`` or ``LOAD``."""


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
            earned = LINKS_EARN if kind in (LINKS, DRAIN) else JOIN_EARNS
            settle(state, device, whole.report_earns if kind == MOVE and whole.horizon else earned)
            if kind == LEAVE:  # Until now its links led to the relays that it no longer needs.
                drop_links(state, device, INWARD, NOBODY)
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
    """Count every device's cover. A load goes on to settle the plan."""
    for device in range(state.whole.slots):
        if state.devices[device].lists:
            state.devices[device].cover = AMPLE * state.devices[device].is_source
            recount(state, device)
    if kind == LOAD:
        settle_all(state)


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
    whole.lengths[LOG] = whole.changed = whole.lowered = 0
    clear(state, TO_MEND)
    return count
