"""What a report and a leave do. Python calls :func:`step` and nothing else."""

import math
from typing import Any

from stream.algorithms.compiled import Floats, compiled, inner
from stream.algorithms.interpreter_lock import release_lock, retake_lock
from stream.algorithms.kinetic.forest import hang, log_change, set_parent, set_range
from stream.algorithms.kinetic.index import displace, key_at, place
from stream.algorithms.kinetic.links import is_overdue, need, range_for, range_for_link
from stream.algorithms.kinetic.motion import allow_for_skew, follow, lot
from stream.algorithms.kinetic.patch import MAX_MOVERS, is_large
from stream.algorithms.kinetic.pieces import MANY, join_pieces
from stream.algorithms.kinetic.records import EVERYONE, NO_TIME, NOBODY, SENDERS, KineticState
from stream.algorithms.kinetic.review import OLD_AGE, reparent, replace, review
from stream.algorithms.kinetic.shorten import shorten

JOIN, MOVE, LEAVE, LOAD, RESTORE, MEND = range(6)


@compiled(allocates=False)
def step(
    tracks: Any,
    nodes: Any,
    params_array: Any,
    levels: Floats,
    log: Any,
    order: Any,
    scratch: Any,
    kind: int,
    device: int,
    time: float,
    x: float,
    y: float,
    vx: float,
    vy: float,
    skew: float,
) -> int:
    """Take one event, and return the number of slots in the log. ``vx`` is NaN for no velocity.

    ``LOAD`` and ``RESTORE`` take in the slots of ``order``, whose tracks are set. ``MEND``
    follows a ``RESTORE`` under slightly different settings.
    This is one function so that all of its helpers are compiled into one piece of code only once.
    """
    state, work = KineticState(tracks, nodes, params_array[0], levels, log), scratch[0]
    work.now, work.moves = time - skew, 0
    if kind > LEAVE:
        thread = release_lock() if len(order) > MANY else 0
        if kind == MEND:
            _mend(state, work, order)
        else:
            _take_in(state, work, kind, order)
        if kind != RESTORE:
            for slot in order:
                join_pieces(state, work, slot)
        retake_lock(thread)
        return _close_log(state)

    if kind == LEAVE:
        _leave(state, work, device)
    else:
        if kind == JOIN:
            _enter(state, device)
        follow(state.params, tracks[device], time, x, y, vx, vy, skew)
        _report(state, work, kind, device)
    if state.params.max_range < math.inf:
        _tend_gaps(state, work, NOBODY if kind == LEAVE else device)
    return _close_log(state)


@inner
def _enter(state: KineticState, device: int) -> None:
    params, track = state.params, state.tracks[device]
    track.own_time, track.range, track.age, track.measured = NO_TIME, 0.0, 0, 0
    track.vx = track.vy = track.skew = 0.0
    track.serial, track.shedding = params.next_serial, 0
    params.next_serial += 1
    _unlink(track)
    hang(state, device, NOBODY)


@inner
def _report(state: KineticState, work: Any, kind: int, device: int) -> None:
    params, tracks, track = state.params, state.tracks, state.tracks[device]
    _index(state, device)
    parent, was_shed = track.parent, False
    if parent == NOBODY:
        reparent(state, work, device, params.source, int(kind == JOIN))
    else:
        needed = need(params, tracks[parent], track)
        if tracks[parent].range < needed:
            reparent(state, work, device, parent, 0)
        elif is_large(params, tracks[parent], needed):
            was_shed = shorten(state, work, device, needed)
    track.shedding -= track.shedding > 0
    if track.range or track.listeners:
        track.age = min(track.age + 1, OLD_AGE)
        review(state, work, device, parent, track.age)
    if parent == NOBODY:
        return
    sender = tracks[parent]
    if _is_its_turn(params, sender, track):
        # A silent device's age stays as it is, or its row would have to be stored again.
        if parent == params.source:
            log_change(state, parent)
            sender.age = min(sender.age + 1, OLD_AGE)
        if sender.shedding:
            log_change(state, parent)
            sender.shedding -= 1
        review(state, work, parent, NOBODY, sender.age if parent == params.source else OLD_AGE)
    elif was_shed and sender.listeners <= MAX_MOVERS:
        review(state, work, parent, NOBODY, sender.age)


@inner
def _leave(state: KineticState, work: Any, device: int) -> None:
    params, tracks, track = state.params, state.tracks, state.tracks[device]
    parent, work.now = track.parent, track.time
    displace(state, EVERYONE, device)
    replace(state, work, device)
    set_parent(state, device, NOBODY)
    params.cut_off -= 1
    # If it was a silent parent's last listener, no report will have that parent reviewed.
    if (
        parent != NOBODY
        and not tracks[parent].listeners
        and _is_silent(params, tracks[parent], track)
    ):
        review(state, work, parent, NOBODY, OLD_AGE)


@inner
def _tend_gaps(state: KineticState, work: Any, reporter: int) -> None:
    """Look for links between pieces wherever the event has changed something."""
    if reporter != NOBODY:
        join_pieces(state, work, reporter)
    for move in range(work.moves):
        join_pieces(state, work, work.moved[move])
    # A source that sends only across a gap has no listener to have it reviewed.
    source = state.tracks[state.params.source]
    if source.range and not source.listeners:
        review(state, work, state.params.source, NOBODY, OLD_AGE)


@inner
def _take_in(state: KineticState, work: Any, kind: int, order: Any) -> None:
    """A restore keeps the stored parents. A load chooses them, and its order is outward."""
    tracks = state.tracks
    for device in order:
        parent = tracks[device].parent
        _unlink(tracks[device])
        tracks[device].parent = parent
        allow_for_skew(state.params, tracks[device])
    state.params.cut_off = -1
    for device in order:
        hang(state, device, tracks[device].parent)
        _index(state, device)
        if kind == LOAD and device != state.params.source:
            reparent(state, work, device, state.params.source, 0)
            _close_log(state)


@inner
def _mend(state: KineticState, work: Any, order: Any) -> None:
    """Change only the ranges that are no longer on offer, and mend the links that fail."""
    params, tracks = state.params, state.tracks
    for device in order:
        track = tracks[device]
        if track.range and range_for(state, track.range, track.range) != track.range:
            reach, listener = 0.0, track.first_listener
            while listener != NOBODY:
                needed = min(need(params, track, tracks[listener]), params.max_range)
                reach = max(reach, range_for_link(state, track, tracks[listener], needed))
                listener = tracks[listener].next_sibling
            set_range(state, device, reach)
    for device in order:
        _close_log(state)
        parent = tracks[device].parent
        if parent == NOBODY:
            if device != params.source:
                reparent(state, work, device, params.source, 0)
        elif tracks[parent].range < need(params, tracks[parent], tracks[device]):
            reparent(state, work, device, parent, 0)


@inner
def _is_its_turn(params: Any, parent: Any, listener: Any) -> bool:
    """Whether a listener's report has its parent reviewed, which does not report for itself.

    That is the source, or a silent device. The lot falls on about one listener in each horizon.
    """
    if not _is_silent(params, parent, listener):
        return False
    return bool(lot(params, listener) % max(parent.listeners, 1) == 0)


@inner
def _is_silent(params: Any, parent: Any, listener: Any) -> bool:
    return bool(parent.time == NO_TIME or is_overdue(params, parent, listener.time))


@inner
def _index(state: KineticState, device: int) -> None:
    track = state.tracks[device]
    track.key_x, track.key_y = key_at(state.params, track, 0.5 * state.params.horizon)
    place(state, EVERYONE, device)
    if track.range:
        place(state, SENDERS, device)


@inner
def _unlink(track: Any) -> None:
    track.parent = track.first_listener = track.left = track.right = track.up = NOBODY
    track.leaf[EVERYONE] = track.leaf[SENDERS] = NOBODY
    track.listeners = track.logged = 0


@inner
def _close_log(state: KineticState) -> int:
    count, state.params.logged = state.params.logged, 0
    for entry in range(count):
        state.tracks[state.log[entry]].logged = 0
    return int(count)
