"""Under a maximum range: joining the pieces that have been cut off, and sending across the gaps.

A device that nobody near is sure to reach has no parent, and those below it are cut off with it.
They keep their links, so that little is left to do when the gap closes. At each of its reports, a
device looks at the nearest devices of other pieces. So a link that would join two pieces is found
within one horizon.

Two devices of different pieces may still hear each other for part of the time. That is no link of
the tree, and is not promised, but both send at the maximum range for as long as it may be so.

The index remembers which of its cells hold only one piece, so that a search in a crowd passes over
the crowd's own devices. That saves time, and never changes what is found.
"""

import math
from typing import Any

from stream.algorithms.compiled import inner
from stream.algorithms.interpreter_lock import release_lock, retake_lock
from stream.algorithms.kinetic.forest import root_of, set_parent, set_range
from stream.algorithms.kinetic.index import add_found, start_walk
from stream.algorithms.kinetic.links import from_source, may_link, need, range_for_link
from stream.algorithms.kinetic.patch import NEAR_DEVICES
from stream.algorithms.kinetic.records import EVERYONE, NOBODY, KineticState

MANY = 1_000
"""A step that handles more devices than this lets other threads run meanwhile."""
_LONGEST_WAY_UP = 64


@inner
def join_pieces(state: KineticState, work: Any, device: int) -> None:
    """Join a device's piece to each that it has a link to, and send to those that it may reach."""
    params, tracks = state.params, state.tracks
    count = joined = thread = 0
    while params.cut_off:
        count = _nearest_strangers(state, work, device)
        other, least = NOBODY, math.inf
        for place in range(count):
            needed = need(params, tracks[work.found[place]], tracks[device])
            if needed < least:
                other, least = work.found[place], needed
        if least > params.max_range:
            break
        if _rank(state, other) < _rank(state, device):
            _hang_piece(state, device, other)
        else:
            _hang_piece(state, other, device)
        count, joined = 0, joined + 1
        if joined == MANY:
            thread = release_lock()
    retake_lock(thread)

    for place in range(count):  # Sending searches again.
        work.devices[place] = work.found[place]
    for place in range(count):
        other = work.devices[place]
        if may_link(params, tracks[device], tracks[other]):
            _send_across(state, work, device, other)
            _send_across(state, work, other, device)


@inner
def is_at_a_gap(state: KineticState, work: Any, device: int) -> bool:
    """Whether :func:`join_pieces` would have a device send at the maximum range."""
    params, tracks = state.params, state.tracks
    for place in range(_nearest_strangers(state, work, device) if params.cut_off else 0):
        other = work.found[place]
        if may_link(params, tracks[device], tracks[other]) and (
            tracks[device].parent != NOBODY or root_of(tracks, other) != params.source
        ):
            return True
    return False


@inner
def _send_across(state: KineticState, work: Any, sender: int, listener: int) -> None:
    """The listener must also pass on what it hears to the first device of its piece."""
    params, tracks = state.params, state.tracks
    root = root_of(tracks, listener)
    if root == params.source:
        return
    set_range(state, sender, params.max_range)
    if (
        root != listener
        and need(params, tracks[listener], tracks[root]) > params.max_range
        and _rank(state, sender) < _rank(state, listener)
        and (
            from_source(state, tracks[listener]) < from_source(state, tracks[root])
            or not _may_hear_from_inward(state, work, root)
        )
    ):
        _hang_piece(state, listener, NOBODY)
    relay = tracks[listener].parent
    if relay == NOBODY:
        return
    set_range(state, listener, params.max_range)
    for _ in range(_LONGEST_WAY_UP):
        reach = range_to_send_up(state, relay)
        if not reach:
            return
        if tracks[relay].range < need(params, tracks[relay], tracks[tracks[relay].parent]):
            set_range(state, relay, reach)
        relay = tracks[relay].parent


@inner
def range_to_send_up(state: KineticState, device: int) -> float:
    """The range with which a relay that is cut off reaches its own parent; 0 if that is no use.

    On a line a broadcast can enter a piece only at its near end. Elsewhere it may enter anywhere.
    """
    params, tracks, track = state.params, state.tracks, state.tracks[device]
    if not params.cut_off or params.axes == 1 or track.parent == NOBODY or not track.listeners:
        return 0.0
    if root_of(tracks, device) == params.source:
        return 0.0
    needed = min(need(params, track, tracks[track.parent]), params.max_range)
    return range_for_link(state, track, tracks[track.parent], needed)


@inner
def _may_hear_from_inward(state: KineticState, work: Any, device: int) -> bool:
    params, tracks, rank = state.params, state.tracks, _rank(state, device)
    for place in range(_nearest_strangers(state, work, device)):
        other = work.found[place]
        if may_link(params, tracks[device], tracks[other]) and _rank(state, other) < rank:
            return True
    return False


@inner
def _rank(state: KineticState, device: int) -> float:
    """The piece that starts nearer to the source keeps its direction."""
    root = root_of(state.tracks, device)
    return -1.0 if root == state.params.source else from_source(state, state.tracks[root])


@inner
def _hang_piece(state: KineticState, device: int, parent: int) -> None:
    """Hang a device's whole piece from a parent or NOBODY, turning round the links above it."""
    params, tracks = state.params, state.tracks
    while device != NOBODY:
        former = tracks[device].parent
        set_parent(state, device, parent)
        if parent != NOBODY:
            sender, listener = tracks[parent], tracks[device]
            needed = min(need(params, sender, listener), params.max_range)
            if sender.range < needed:
                set_range(state, parent, range_for_link(state, sender, listener, needed))
        device, parent = former, device


@inner
def _nearest_strangers(state: KineticState, work: Any, device: int) -> int:
    """Put the nearest devices of other pieces that may be in range in ``work.found``."""
    params, tracks, nodes = state.params, state.tracks, state.nodes
    cells, gaps, track = work.cells, work.gaps, tracks[device]
    x, y, root, count = track.key_x, track.key_y, root_of(tracks, device), 0
    # Keys are for different moments, and both devices go on moving.
    travel = 3.0 * max(params.fastest, params.fastest_before) * params.horizon
    worst = (1.001 * params.max_range + params.margin + travel) ** 2
    start_walk(EVERYONE, work)
    while work.waiting:
        at = work.waiting = work.waiting - 1
        node, gap_x, gap_y = cells[at], gaps[at, 0], gaps[at, 1]
        cell = nodes[node]
        if gap_x * gap_x + gap_y * gap_y > worst:
            continue
        if cell.epoch == params.epoch and root_of(tracks, cell.member) == root:
            _remember_piece(state, node, cell.member, root)
        elif cell.low != NOBODY:
            beyond = (y if cell.axis else x) - cell.middle
            near = cell.low + (beyond >= 0.0)
            far = 2 * cell.low + 1 - near
            if nodes[far].count:
                cells[at] = far
                gaps[at, 0], gaps[at, 1] = (gap_x, beyond) if cell.axis else (beyond, gap_y)
                at += 1
            cells[at], gaps[at, 0], gaps[at, 1] = near, gap_x, gap_y
            work.waiting = at + 1
        elif cell.count:
            other, is_one_piece, own_parent = cell.first, True, track.parent
            while other != NOBODY:
                each = tracks[other]
                # Most neighbours share a parent, which saves a look at the root.
                is_sibling = each.parent == own_parent and own_parent != NOBODY
                if is_sibling or root_of(tracks, other) == root:
                    own_parent = each.parent
                else:
                    is_one_piece = False
                    square = (each.key_x - x) ** 2 + (each.key_y - y) ** 2
                    if square <= worst:
                        add_found(tracks, work, count, other, square)
                        count = min(count + 1, NEAR_DEVICES)
                        worst = work.squares[count - 1] if count == NEAR_DEVICES else worst
                other = each.next_in_leaf[EVERYONE]
            if is_one_piece:
                _remember_piece(state, node, cell.first, root)
    return count


@inner
def _remember_piece(state: KineticState, node: int, member: int, root: int) -> None:
    """A cell holds only this piece. So does the one around it, if its other half does."""
    nodes, epoch = state.nodes, state.params.epoch
    while True:
        nodes[node].member, nodes[node].epoch = member, epoch
        up = nodes[node].up
        if up == NOBODY:
            return
        half = nodes[2 * nodes[up].low + 1 - node]
        if half.count and not (half.epoch == epoch and root_of(state.tracks, half.member) == root):
            return
        node = up
