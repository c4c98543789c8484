"""The devices near a point, and the senders near a point.

Each of the two is a tree that halves a fixed square again and again, until a cell holds only a few
devices. A device is held at its *key*: where it will be halfway to its next report. Only its own
report changes that. A search is exact, so its answer does not depend on the shape of the tree.
"""

import math
from typing import Any

from stream.algorithms.compiled import inner
from stream.algorithms.kinetic.links import shorter_way
from stream.algorithms.kinetic.records import EVERYONE, NOBODY, KineticState

MAX_DEPTH = 140
_HALF_SIDE = 2.0**42
_CENTRE = 2.0**40 / 3.0
"""Not 0, or the boundary between the two largest cells would pass through most networks."""
_TURN = 2.0 * math.pi
_FULL_LEAF, _SPARSE_PAIR = 12, 5


@inner
def key_at(params: Any, track: Any, age: float) -> tuple[float, float]:
    """The point of the index at which a track will be after ``age`` seconds."""
    x, y = track.x + track.vx * age, track.y + track.vy * age
    around = params.circumference
    if around:
        angle, radius = _TURN * (shorter_way(x, around) / around), around / _TURN
        x, y = radius * math.cos(angle), radius * math.sin(angle)
    # A tiny offset of its own keeps many devices at one spot from filling a single cell.
    x += (track.serial * 40503 % 65536) * 1e-12 * max(params.margin, abs(x), 1e-3)
    return min(max(x, -2e12), 2e12), min(max(y, -2e12), 2e12)


@inner
def place(state: KineticState, tree: int, device: int) -> None:
    """Hold a device at its key, whether or not the tree holds it already."""
    nodes, track = state.nodes, state.tracks[device]
    if track.leaf[tree] != NOBODY and _is_in_leaf(state, track, track.leaf[tree]):
        return
    node, depth, x, y, half_x, half_y = tree, 0, _CENTRE, _CENTRE, _HALF_SIDE, _HALF_SIDE
    while True:
        cell = nodes[node]
        axis = depth & (state.params.axes - 1)
        if cell.low == NOBODY:
            if cell.count < _FULL_LEAF or depth >= MAX_DEPTH or not state.params.free_pairs:
                break
            _split(state, tree, node, axis, y if axis else x)
        if axis:
            half_y *= 0.5
            high = track.key_y >= y
            y += half_y if high else -half_y
        else:
            half_x *= 0.5
            high = track.key_x >= x
            x += half_x if high else -half_x
        node, depth = cell.low + high, depth + 1
    former = track.leaf[tree]
    if former != NOBODY:
        _take_from_leaf(state, tree, device)
    _put_in_leaf(state, tree, node, device)
    if tree == EVERYONE and state.params.cut_off:
        forget_piece(state, device)
    if former != NOBODY:
        _merge_upward(state, tree, former)


@inner
def displace(state: KineticState, tree: int, device: int) -> None:
    """Take a device out of a tree, if it is there."""
    leaf = state.tracks[device].leaf[tree]
    if leaf != NOBODY:
        _take_from_leaf(state, tree, device)
        _merge_upward(state, tree, leaf)


@inner
def nearest(
    state: KineticState, tree: int, x: float, y: float, most: int, within: float, work: Any
) -> int:
    """Put the ``most`` nearest devices in ``work.found``, nearest first. Return their number."""
    count, worst = 0, within * within
    start_walk(tree, work)
    while work.waiting:
        device = _next_leaf(state, x, y, worst, work)
        while device != NOBODY:
            track = state.tracks[device]
            square = (track.key_x - x) ** 2 + (track.key_y - y) ** 2
            if square <= worst:
                add_found(state.tracks, work, count, device, square)
                count = min(count + 1, most)
                worst = work.squares[most - 1] if count == most else worst
            device = track.next_in_leaf[tree]
    return count


@inner
def add_found(tracks: Any, work: Any, count: int, device: int, square: float) -> None:
    """Put a device in its place among the ``count`` that a search has found so far."""
    found, squares, serial, at = work.found, work.squares, tracks[device].serial, count
    while at and (
        squares[at - 1] > square
        or (squares[at - 1] == square and tracks[found[at - 1]].serial > serial)
    ):
        found[at], squares[at] = found[at - 1], squares[at - 1]
        at -= 1
    found[at], squares[at] = device, square


@inner
def forget_piece(state: KineticState, device: int) -> None:
    """The cells around a device are no longer known to hold only one piece."""
    node = state.tracks[device].leaf[EVERYONE]
    while node != NOBODY:
        state.nodes[node].epoch = 0
        node = state.nodes[node].up


@inner
def start_walk(tree: int, work: Any) -> None:
    work.waiting, work.cells[0], work.gaps[0, 0], work.gaps[0, 1] = 1, tree, 0.0, 0.0


@inner
def _next_leaf(state: KineticState, x: float, y: float, square: float, work: Any) -> int:
    """The first device of the walk's next leaf within this squared distance, or else NOBODY."""
    nodes, cells, gaps, waiting = state.nodes, work.cells, work.gaps, work.waiting
    while waiting:
        waiting -= 1
        node, gap_x, gap_y = cells[waiting], gaps[waiting, 0], gaps[waiting, 1]
        if gap_x * gap_x + gap_y * gap_y > square:
            continue
        cell = nodes[node]
        while cell.low != NOBODY:
            beyond = (y if cell.axis else x) - cell.middle
            high = beyond >= 0.0
            other = cell.low + 1 - high
            if nodes[other].count:
                cells[waiting] = other
                gaps[waiting, 0] = gap_x if cell.axis else beyond
                gaps[waiting, 1] = beyond if cell.axis else gap_y
                waiting += 1
            cell = nodes[cell.low + high]
        if cell.count:
            work.waiting = waiting
            return int(cell.first)
    work.waiting = 0
    return NOBODY


@inner
def _is_in_leaf(state: KineticState, track: Any, leaf: int) -> bool:
    """Whether a key lies in a leaf. The nearest few cells above it give all of its sides."""
    nodes, node = state.nodes, leaf
    sides_left = 3 if state.params.axes == 1 else 15  # A bit for each side.
    while sides_left and nodes[node].up != NOBODY:
        cell = nodes[nodes[node].up]
        high = node - cell.low
        if ((track.key_y if cell.axis else track.key_x) >= cell.middle) != high:
            return False
        sides_left &= ~(1 << (2 * cell.axis + high))
        node = nodes[node].up
    return True


@inner
def _put_in_leaf(state: KineticState, tree: int, node: int, device: int) -> None:
    track, cell = state.tracks[device], state.nodes[node]
    track.leaf[tree], track.next_in_leaf[tree] = node, cell.first
    cell.first = device
    cell.count += 1


@inner
def _take_from_leaf(state: KineticState, tree: int, device: int) -> None:
    tracks = state.tracks
    if tree == EVERYONE and state.params.max_range < math.inf:
        forget_piece(state, device)
    cell, following = state.nodes[tracks[device].leaf[tree]], tracks[device].next_in_leaf[tree]
    if cell.first == device:
        cell.first = following
    else:
        before = cell.first
        while tracks[before].next_in_leaf[tree] != device:
            before = tracks[before].next_in_leaf[tree]
        tracks[before].next_in_leaf[tree] = following
    cell.count -= 1
    tracks[device].leaf[tree] = NOBODY


@inner
def _split(state: KineticState, tree: int, node: int, axis: int, middle: float) -> None:
    """The cell keeps its count, which from now on only says that it is not empty."""
    nodes, params, cell = state.nodes, state.params, state.nodes[node]
    low = params.free_pair
    params.free_pair = nodes[low].first
    params.free_pairs -= 1
    for child in range(low, low + 2):
        nodes[child].low, nodes[child].first, nodes[child].count = NOBODY, NOBODY, 0
        nodes[child].up, nodes[child].epoch = node, 0
    cell.low, cell.axis, cell.middle = low, axis, middle
    device = cell.first
    while device != NOBODY:
        track = state.tracks[device]
        following = track.next_in_leaf[tree]
        _put_in_leaf(state, tree, low + ((track.key_y if axis else track.key_x) >= middle), device)
        device = following


@inner
def _merge_upward(state: KineticState, tree: int, leaf: int) -> None:
    nodes, params = state.nodes, state.params
    node = nodes[leaf].up
    while node != NOBODY:
        cell = nodes[node]
        low = cell.low
        if nodes[low].low != NOBODY or nodes[low + 1].low != NOBODY:
            return
        if nodes[low].count + nodes[low + 1].count > _SPARSE_PAIR:
            return
        cell.low, cell.first, cell.count = NOBODY, NOBODY, 0
        for child in range(low, low + 2):
            device = nodes[child].first
            while device != NOBODY:
                following = state.tracks[device].next_in_leaf[tree]
                _put_in_leaf(state, tree, node, device)
                device = following
        nodes[low].first = params.free_pair
        params.free_pair = low
        params.free_pairs += 1
        node = cell.up
