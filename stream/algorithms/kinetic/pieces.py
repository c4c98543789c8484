"""Under a greatest range: joining again the pieces that have been cut off.

A device that nobody near can reach has no parent, and those below it are cut off with it. They keep
their links, so that little is left to do when the gap closes. At each of its reports, a device that
is cut off looks at everyone within the greatest range. So any link that would join two pieces is
found within one horizon.
"""

import math
from typing import Any

from stream.algorithms.compiled import inner
from stream.algorithms.kinetic.forest import root_of, set_parent, set_range
from stream.algorithms.kinetic.index import key_at, next_leaf, start_walk
from stream.algorithms.kinetic.links import length, need, range_for, shorter_way, want
from stream.algorithms.kinetic.records import EVERYONE, NOBODY, Swarm


@inner
def join_pieces(swarm: Swarm, work: Any, device: int) -> None:
    """Join a device's piece to every other that the device has a link to, unless it is reached."""
    whole, tracks = swarm.whole, swarm.tracks
    if not whole.cut_off or root_of(tracks, device) == whole.source:
        return
    while True:
        other = _nearest_of_another_piece(swarm, work, device)
        if other == NOBODY:
            return
        if _rank(swarm, other) < _rank(swarm, device):
            _hang_piece(swarm, device, other)
        else:
            _hang_piece(swarm, other, device)


@inner
def _rank(swarm: Swarm, device: int) -> float:
    """The piece that starts nearer to the source keeps its direction."""
    whole, root = swarm.whole, root_of(swarm.tracks, device)
    if root == whole.source:
        return -1.0
    first, source = swarm.tracks[root], swarm.tracks[whole.source]
    return length(shorter_way(first.x - source.x, whole.circumference), first.y - source.y)


@inner
def _nearest_of_another_piece(swarm: Swarm, work: Any, device: int) -> int:
    whole, tracks, track = swarm.whole, swarm.tracks, swarm.tracks[device]
    own_root, best, best_need = root_of(tracks, device), NOBODY, math.inf
    x, y = key_at(whole, track, 0.0)
    # A key is up to half a horizon of travel away from where its device is.
    travel = 2.0 * max(whole.fastest, whole.fastest_before) * whole.horizon
    square, same_piece = (1.001 * whole.greatest + travel) ** 2, track.parent
    start_walk(EVERYONE, work)
    while work.waiting:
        other = next_leaf(swarm, x, y, square, work)
        while other != NOBODY:
            near = tracks[other]
            # Most neighbours share a parent with the one before, which saves a look at the root.
            is_near = (near.key_x - x) ** 2 + (near.key_y - y) ** 2 <= square
            if is_near and (near.parent == NOBODY or near.parent != same_piece):
                needed = need(whole, near, track)
                is_better = needed < best_need or (
                    needed == best_need and near.serial < tracks[best].serial
                )
                if needed <= whole.greatest and is_better:
                    if root_of(tracks, other) == own_root:
                        same_piece = near.parent
                    else:
                        best, best_need = other, needed
            other = near.next_in_leaf[EVERYONE]
    return best


@inner
def _hang_piece(swarm: Swarm, device: int, parent: int) -> None:
    """Hang a device's whole piece from a parent, turning round the links above the device."""
    whole, tracks = swarm.whole, swarm.tracks
    while device != NOBODY:
        former, needed = tracks[device].parent, need(whole, tracks[parent], tracks[device])
        set_parent(swarm, device, parent)
        if tracks[parent].range < needed:
            wanted = want(whole, tracks[parent], tracks[device], needed)
            set_range(swarm, parent, range_for(swarm, needed, wanted))
        device, parent = former, device
