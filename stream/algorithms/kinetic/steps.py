"""What a report and a leave do. Python calls :func:`step` and nothing else."""

import math
from typing import Any

from stream.algorithms.compiled import Floats, compiled, inner
from stream.algorithms.kinetic.forest import hang, note, set_parent
from stream.algorithms.kinetic.index import displace, key_at, place
from stream.algorithms.kinetic.links import is_overdue, length, need, shorter_way
from stream.algorithms.kinetic.pieces import join_pieces
from stream.algorithms.kinetic.records import EVERYONE, NO_TIME, NOBODY, SENDERS, Swarm
from stream.algorithms.kinetic.review import OLD_AGE, house, replace, review

JOIN, MOVE, LEAVE, LOAD, RESTORE = range(5)
_WINDOW_HORIZONS = 15.0
"""The fastest speed is remembered for between one and two such windows."""
_MAX_SPEED = 1e12


@compiled(allocates=False)
def step(
    tracks: Any,
    nodes: Any,
    wholes: Any,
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
) -> int:
    """Take one event, and return the number of slots in the log. ``vx`` is NaN for no velocity.

    ``LOAD`` and ``RESTORE`` take in the slots of ``order``, whose tracks are set.
    This is one function so that all of its helpers are compiled into one piece of code only once.
    """
    swarm, work = Swarm(tracks, nodes, wholes[0], levels, log), scratch[0]
    work.now = time
    if kind == LEAVE:
        _leave(swarm, work, device)
    elif kind in (JOIN, MOVE):
        _report(swarm, work, kind, device, x, y, vx, vy)
    else:
        _take_in(swarm, work, kind, order)
    return _close_log(swarm)


@inner
def _report(
    swarm: Swarm, work: Any, kind: int, device: int, x: float, y: float, vx: float, vy: float
) -> None:
    whole, tracks, track = swarm.whole, swarm.tracks, swarm.tracks[device]
    if kind == JOIN:
        track.time, track.range, track.age, track.measured = NO_TIME, 0.0, 0, 0
        track.vx = track.vy = 0.0
        track.serial = whole.next_serial
        whole.next_serial += 1
        _unlink(track)
        hang(swarm, device, NOBODY)
    _follow(whole, track, work.now, x, y, vx, vy)
    _index(swarm, device)

    parent = track.parent
    if parent == NOBODY:
        house(swarm, work, device, whole.source)
    elif tracks[parent].range < need(whole, tracks[parent], track):
        house(swarm, work, device, parent)
    if track.range or track.listeners:
        track.age = min(track.age + 1, OLD_AGE)
        review(swarm, work, device, parent, track.age)
    if parent != NOBODY and _is_its_turn(whole, tracks[parent], track):
        # A silent device's age stays as it is, or its row would have to be stored again.
        if parent == whole.source:
            note(swarm, parent)
            tracks[parent].age = min(tracks[parent].age + 1, OLD_AGE)
        age = tracks[parent].age if parent == whole.source else OLD_AGE
        review(swarm, work, parent, NOBODY, age)
    join_pieces(swarm, work, device)


@inner
def _leave(swarm: Swarm, work: Any, device: int) -> None:
    whole, tracks, track = swarm.whole, swarm.tracks, swarm.tracks[device]
    parent, work.now = track.parent, track.time
    displace(swarm, EVERYONE, device)
    replace(swarm, work, device)
    set_parent(swarm, device, NOBODY)
    whole.cut_off -= 1
    # If it was a silent parent's last listener, no report will have that parent reviewed.
    if (
        parent != NOBODY
        and not tracks[parent].listeners
        and _is_silent(whole, tracks[parent], track)
    ):
        review(swarm, work, parent, NOBODY, OLD_AGE)


@inner
def _take_in(swarm: Swarm, work: Any, kind: int, order: Any) -> None:
    """The source is first. A restore keeps the stored parents, and a load chooses them."""
    tracks = swarm.tracks
    for device in order:
        parent = tracks[device].parent
        _unlink(tracks[device])
        tracks[device].parent = parent
    swarm.whole.cut_off = -1
    for device in order:
        hang(swarm, device, tracks[device].parent)
        _index(swarm, device)
        if kind == LOAD and device != swarm.whole.source:
            house(swarm, work, device, swarm.whole.source)
            _close_log(swarm)
    if kind == LOAD:
        for device in order:
            join_pieces(swarm, work, device)


@inner
def _follow(whole: Any, track: Any, time: float, x: float, y: float, vx: float, vy: float) -> None:
    """Make a report the device's track. Without a velocity, infer it from the report before."""
    horizon, elapsed, is_plausible = whole.horizon, time - track.time, True
    if math.isnan(vx):
        vx, vy = track.vx, track.vy
        if track.time == NO_TIME or elapsed < 0.0:
            track.measured, vx, vy = 0, 0.0, 0.0
        elif track.measured or elapsed > 0.02 * horizon:
            # Over a short time the error of a fix would dwarf the travel, so it counts for less.
            span = max(elapsed, 0.25 * horizon) if track.measured else elapsed
            turn_x = shorter_way(x - track.x - vx * elapsed, whole.circumference) / span
            turn_y = (y - track.y - vy * elapsed) / span
            vx = min(max(vx + turn_x, -_MAX_SPEED), _MAX_SPEED)
            vy = min(max(vy + turn_y, -_MAX_SPEED), _MAX_SPEED)
            is_plausible = not track.measured or length(turn_x, turn_y) <= 0.5 * length(vx, vy)
            track.measured = 1
    else:
        track.measured = 1
    track.time, track.x, track.y, track.vx, track.vy = time, x, y, vx, vy

    # Either way round, so that one wrong clock cannot hold a window open.
    if not abs(time - whole.window_start) < _WINDOW_HORIZONS * horizon and track.measured:
        whole.window_start, whole.fastest_before, whole.fastest = time, whole.fastest, 0.0
    fastest, speed = max(whole.fastest, whole.fastest_before), length(vx, vy)
    if speed > whole.fastest and (is_plausible or speed <= 2.0 * fastest):
        whole.fastest = speed
    track.allowance = 0.0 if track.measured else fastest


@inner
def _is_its_turn(whole: Any, parent: Any, listener: Any) -> bool:
    """Whether a listener's report has its parent reviewed, which does not report for itself.

    That is the source, or a silent device. The lot falls on about one listener in each horizon.
    """
    if not _is_silent(whole, parent, listener):
        return False
    lot = (math.floor(listener.time / whole.horizon % 65536.0) + listener.serial) * 40503 % 65537
    return bool(lot % max(parent.listeners, 1) == 0)


@inner
def _is_silent(whole: Any, parent: Any, listener: Any) -> bool:
    return bool(parent.time == NO_TIME or is_overdue(whole, parent, listener.time))


@inner
def _index(swarm: Swarm, device: int) -> None:
    track = swarm.tracks[device]
    track.key_x, track.key_y = key_at(swarm.whole, track, 0.5 * swarm.whole.horizon)
    place(swarm, EVERYONE, device)
    if track.range:
        place(swarm, SENDERS, device)


@inner
def _unlink(track: Any) -> None:
    track.parent = track.first_listener = track.left = track.right = track.up = NOBODY
    track.leaf[EVERYONE] = track.leaf[SENDERS] = NOBODY
    track.listeners = track.logged = 0


@inner
def _close_log(swarm: Swarm) -> int:
    count, swarm.whole.logged = swarm.whole.logged, 0
    for entry in range(count):
        swarm.tracks[swarm.log[entry]].logged = 0
    return int(count)
