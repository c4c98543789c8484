"""Who listens to whom, and at what range.

A device may not listen to one that is below it, or both would be cut off. On a road the way up to
the source can be as long as the network, so a link-cut tree (Sleator and Tarjan) is kept beside the
parents. It answers that question in amortised O(log n). It holds each path of the forest as a splay
tree, whose root points ``up`` to the device that the path hangs from.
"""

import math
from typing import Any

from stream.algorithms.compiled import inner
from stream.algorithms.kinetic.index import displace, forget_piece, place
from stream.algorithms.kinetic.records import NOBODY, SENDERS, KineticState

_SHORT_CLIMB = 6
_SMALL_BRANCH = 64


@inner
def log_change(state: KineticState, device: int) -> None:
    """Put a device in the event's log. Call this before its range changes."""
    track = state.tracks[device]
    if not track.logged:
        track.logged, track.range_before = 1, track.range
        state.log[state.params.logged] = device
        state.params.logged += 1


@inner
def has_new_range(track: Any) -> bool:
    return bool(track.logged and track.range != track.range_before)


@inner
def changes_left(state: KineticState) -> int:
    left = state.params.max_changes
    for entry in range(state.params.logged):
        left -= has_new_range(state.tracks[state.log[entry]])
    return int(left)


@inner
def set_range(state: KineticState, device: int, reach: float) -> None:
    track = state.tracks[device]
    if reach != track.range:
        log_change(state, device)
        track.range, track.age = reach, 0
        if reach:
            place(state, SENDERS, device)
        else:
            displace(state, SENDERS, device)


@inner
def set_parent(state: KineticState, device: int, parent: int) -> None:
    """The parent may be NOBODY, but must not be below the device."""
    tracks, track = state.tracks, state.tracks[device]
    if track.parent == parent:
        return
    log_change(state, device)
    if _leaves_its_piece(state, device, parent):
        _forget_pieces_below(state, device)
    _expose(tracks, device)
    if track.left != NOBODY:
        tracks[track.left].up = NOBODY
        track.left = NOBODY
    if track.parent == NOBODY:
        state.params.cut_off -= 1
    else:
        former = tracks[track.parent]
        former.listeners -= 1
        if track.previous_sibling == NOBODY:
            former.first_listener = track.next_sibling
        else:
            tracks[track.previous_sibling].next_sibling = track.next_sibling
        if track.next_sibling != NOBODY:
            tracks[track.next_sibling].previous_sibling = track.previous_sibling
    hang(state, device, parent)


@inner
def hang(state: KineticState, device: int, parent: int) -> None:
    """Give a parent to a device that is in nobody's list, and alone in its splay tree."""
    tracks, track = state.tracks, state.tracks[device]
    track.parent = track.up = parent
    if parent == NOBODY:
        state.params.cut_off += 1
        return
    sender = tracks[parent]
    track.previous_sibling, track.next_sibling = NOBODY, sender.first_listener
    if sender.first_listener != NOBODY:
        tracks[sender.first_listener].previous_sibling = device
    sender.first_listener = device
    sender.listeners += 1


@inner
def branch_of(tracks: Any, top: int, device: int) -> int:
    """The listener of ``top`` that is ``device`` or is above it. NOBODY if there is none."""
    if not tracks[top].listeners:
        return NOBODY
    # Neighbours are usually close in the tree too, and a few steps up from both settle it.
    below, above = device, top
    for _ in range(_SHORT_CLIMB):
        if below == NOBODY or below == above:  # noqa: SIM109 (Numba needs one type)
            return NOBODY
        parent = tracks[below].parent
        if parent == top:
            return below
        if parent == above or (parent != NOBODY and parent == tracks[top].parent):
            return NOBODY
        below = parent
        if tracks[above].parent != NOBODY:
            above = tracks[above].parent

    _expose(tracks, device)
    _splay(tracks, top)
    # Unless that took the root of its splay tree from the device, top is not on the way up.
    if _is_splay_root(tracks, device):
        return NOBODY
    return _topmost(tracks, tracks[top].right)


@inner
def root_of(tracks: Any, device: int) -> int:
    """The source, or the first device of the piece that is cut off."""
    _expose(tracks, device)
    return _topmost(tracks, device)


@inner
def _leaves_its_piece(state: KineticState, device: int, parent: int) -> bool:
    params, tracks = state.params, state.tracks
    if params.max_range == math.inf or tracks[device].parent == NOBODY:
        return False
    if parent == NOBODY:
        return True
    return bool(params.cut_off and root_of(tracks, parent) != root_of(tracks, device))


@inner
def _forget_pieces_below(state: KineticState, top: int) -> None:
    """Tell the index of each device in a branch. For a large branch, it forgets all at once."""
    tracks, device = state.tracks, top
    for _ in range(_SMALL_BRANCH):
        forget_piece(state, device)
        if tracks[device].listeners:
            device = tracks[device].first_listener
            continue
        while device != top and tracks[device].next_sibling == NOBODY:
            device = tracks[device].parent
        if device == top:
            return
        device = tracks[device].next_sibling
    state.params.epoch += 1


@inner
def _topmost(tracks: Any, node: int) -> int:
    while tracks[node].left != NOBODY:
        node = tracks[node].left
    _splay(tracks, node)
    return node


@inner
def _expose(tracks: Any, device: int) -> None:
    """Make the way from the top down to a device one splay tree, with the device at its root."""
    below, node = NOBODY, device
    while node != NOBODY:
        _splay(tracks, node)
        tracks[node].right = below
        below, node = node, tracks[node].up
    _splay(tracks, device)


@inner
def _is_splay_root(tracks: Any, node: int) -> bool:
    up = tracks[node].up
    return bool(up == NOBODY or (tracks[up].left != node and tracks[up].right != node))


@inner
def _splay(tracks: Any, node: int) -> None:
    while not _is_splay_root(tracks, node):
        up = tracks[node].up
        if not _is_splay_root(tracks, up):
            in_line = (tracks[up].left == node) == (tracks[tracks[up].up].left == up)
            _rotate(tracks, up if in_line else node)
        _rotate(tracks, node)


@inner
def _rotate(tracks: Any, node: int) -> None:
    lower, up = tracks[node], tracks[node].up
    upper, top = tracks[up], tracks[up].up
    if top != NOBODY:
        if tracks[top].left == up:
            tracks[top].left = node
        elif tracks[top].right == up:
            tracks[top].right = node
    if upper.left == node:
        moved = lower.right
        upper.left, lower.right = moved, up
    else:
        moved = lower.left
        upper.right, lower.left = moved, up
    if moved != NOBODY:
        tracks[moved].up = up
    lower.up, upper.up = top, node
