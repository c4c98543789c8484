"""The devices near a point, and the senders near a point.

Each of the two is a tree that halves a fixed square again and again, until a cell holds only a few
devices. A device is held at its *key*: where it will be halfway to its next report. Only its own
report changes that. A search is exact, so its answer does not depend on the shape of the tree.
"""

import math
from typing import Any

from stream.algorithms.compiled import inner
from stream.algorithms.kinetic.links import shorter_way
from stream.algorithms.kinetic.records import NOBODY, Swarm

MAX_DEPTH = 140
_HALF_SIDE = 2.0**42
_CENTRE = 2.0**40 / 3.0
"""Not 0, or the boundary between the two largest cells would pass through most networks."""
_TURN = 2.0 * math.pi
_FULL_LEAF, _SPARSE_PAIR = 12, 5


@inner
def key_at(whole: Any, track: Any, age: float) -> tuple[float, float]:
    """The point of the index at which a track will be after ``age`` seconds."""
    x, y = track.x + track.vx * age, track.y + track.vy * age
    around = whole.circumference
    if around:
        angle, radius = _TURN * (shorter_way(x, around) / around), around / _TURN
        x, y = radius * math.cos(angle), radius * math.sin(angle)
    # A tiny offset of its own keeps many devices at one spot from filling a single cell.
    x += (track.serial * 40503 % 65536) * 1e-12 * max(whole.margin, abs(x), 1e-3)
    return min(max(x, -2e12), 2e12), min(max(y, -2e12), 2e12)


@inner
def place(swarm: Swarm, tree: int, device: int) -> None:
    """Hold a device at its key, whether or not the tree holds it already."""
    nodes, track = swarm.nodes, swarm.tracks[device]
    node, depth, x, y, half_x, half_y = tree, 0, _CENTRE, _CENTRE, _HALF_SIDE, _HALF_SIDE
    while True:
        cell = nodes[node]
        axis = depth & (swarm.whole.axes - 1)
        if cell.low == NOBODY:
            if track.leaf[tree] == node:
                return
            if cell.count < _FULL_LEAF or depth >= MAX_DEPTH or not swarm.whole.free_pairs:
                break
            _split(swarm, tree, node, axis, y if axis else x)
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
        _take_from_leaf(swarm, tree, device)
    _put_in_leaf(swarm, tree, node, device)
    if former != NOBODY:
        _merge_upward(swarm, tree, former)


@inner
def displace(swarm: Swarm, tree: int, device: int) -> None:
    """Take a device out of a tree, if it is there."""
    leaf = swarm.tracks[device].leaf[tree]
    if leaf != NOBODY:
        _take_from_leaf(swarm, tree, device)
        _merge_upward(swarm, tree, leaf)


@inner
def nearest(swarm: Swarm, tree: int, x: float, y: float, most: int, work: Any) -> int:
    """Put the ``most`` nearest devices in ``work.found``, nearest first. Return their number."""
    tracks, found, squares = swarm.tracks, work.found, work.squares
    count, worst = 0, math.inf
    start_walk(tree, work)
    while work.waiting:
        device = next_leaf(swarm, x, y, worst, work)
        while device != NOBODY:
            track = tracks[device]
            square = (track.key_x - x) ** 2 + (track.key_y - y) ** 2
            if square <= worst:
                at = count
                while at and (
                    squares[at - 1] > square
                    or (squares[at - 1] == square and tracks[found[at - 1]].serial > track.serial)
                ):
                    found[at], squares[at] = found[at - 1], squares[at - 1]
                    at -= 1
                found[at], squares[at] = device, square
                count = min(count + 1, most)
                worst = squares[most - 1] if count == most else math.inf
            device = track.next_in_leaf[tree]
    return count


@inner
def start_walk(tree: int, work: Any) -> None:
    work.waiting, work.cells[0], work.gaps[0, 0], work.gaps[0, 1] = 1, tree, 0.0, 0.0


@inner
def next_leaf(swarm: Swarm, x: float, y: float, square: float, work: Any) -> int:
    """The first device of the walk's next leaf within this squared distance, or else NOBODY."""
    nodes, cells, gaps, waiting = swarm.nodes, work.cells, work.gaps, work.waiting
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
def _put_in_leaf(swarm: Swarm, tree: int, node: int, device: int) -> None:
    track, cell = swarm.tracks[device], swarm.nodes[node]
    track.leaf[tree], track.next_in_leaf[tree] = node, cell.first
    cell.first = device
    cell.count += 1


@inner
def _take_from_leaf(swarm: Swarm, tree: int, device: int) -> None:
    tracks = swarm.tracks
    cell, following = swarm.nodes[tracks[device].leaf[tree]], tracks[device].next_in_leaf[tree]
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
def _split(swarm: Swarm, tree: int, node: int, axis: int, middle: float) -> None:
    """The cell keeps its count, which from now on only says that it is not empty."""
    nodes, whole, cell = swarm.nodes, swarm.whole, swarm.nodes[node]
    low = whole.free_pair
    whole.free_pair = nodes[low].first
    whole.free_pairs -= 1
    for child in range(low, low + 2):
        nodes[child].low, nodes[child].first, nodes[child].count = NOBODY, NOBODY, 0
        nodes[child].up = node
    cell.low, cell.axis, cell.middle = low, axis, middle
    device = cell.first
    while device != NOBODY:
        track = swarm.tracks[device]
        following = track.next_in_leaf[tree]
        _put_in_leaf(swarm, tree, low + ((track.key_y if axis else track.key_x) >= middle), device)
        device = following


@inner
def _merge_upward(swarm: Swarm, tree: int, leaf: int) -> None:
    nodes, whole = swarm.nodes, swarm.whole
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
                following = swarm.tracks[device].next_in_leaf[tree]
                _put_in_leaf(swarm, tree, node, device)
                device = following
        nodes[low].first = whole.free_pair
        whole.free_pair = low
        whole.free_pairs += 1
        node = cell.up
