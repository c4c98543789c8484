"""The broadcast tree that a loaded or reconfigured network starts from.

It is the spanning tree, with wide discs put in wherever they pay, the best first, and then searched
patch by patch. The effort is bounded, so that a huge network does not hold up its worker; the
rotation does the rest later.
"""

import heapq
import math

import numpy as np

from stream.algorithms.base import Point, Setup
from stream.algorithms.plane.budget.roster import Roster
from stream.algorithms.plane.budget.senders import UNLIMITED, Senders
from stream.algorithms.plane.records import CORNERS, NOBODY
from stream.algorithms.plane.tree import SpanningTree

_SITES_PER_HUB, _MOST_HUBS = 8, 5_000
_HUBS_PER_MIDDLE = 4
_SITES_PER_PATCH, _MOST_PATCHES = 2, 20_000


def first_senders(tree: SpanningTree, roster: Roster, setup: Setup[Point]) -> Senders:
    count, alpha = len(tree.slots), setup.alpha
    senders = Senders(tree, setup, tree.sites["parent"][: len(tree.points)].copy())
    hubs = [roster.next_in_rotation() for _ in range(min(count // _SITES_PER_HUB, _MOST_HUBS))]
    middles = dict.fromkeys(map(senders.middle, hubs[::_HUBS_PER_MIDDLE]))
    _add_discs(senders, [tree.root, *hubs, *middles])
    for _ in range(min(count // _SITES_PER_PATCH, _MOST_PATCHES)):
        slot = roster.next_in_rotation()
        senders.begin_event()
        senders.try_switch(senders.search(slot, slot, UNLIMITED))

    # Below alpha 2 the wider a disc the better, and a survey sees only so far.
    x, y = (tree.sites[axis][CORNERS : len(tree.points)] for axis in "xy")
    source_x, source_y = tree.points[tree.root]
    farthest = float(np.hypot(x - source_x, y - source_y).max())
    cost = math.fsum(setup.level_of(length) ** alpha for length in senders.ranges)
    if farthest * (1.0 + 1e-12) <= setup.link_limit and setup.level_of(farthest) ** alpha < cost:
        star = np.full(len(tree.points), tree.root, np.int32)
        star[:CORNERS] = star[tree.root] = NOBODY
        return Senders(tree, setup, star)
    return senders


def _add_discs(senders: Senders, hubs: list[int]) -> None:
    """A disc lessens what its neighbours would save, so each is surveyed again at its turn."""
    queue = [(-senders.survey(hub)[0], hub) for hub in hubs]
    heapq.heapify(queue)
    while queue and queue[0][0]:
        _, hub = heapq.heappop(queue)
        saving, radius = senders.survey(hub)
        if queue and saving < -queue[0][0]:
            heapq.heappush(queue, (-saving, hub))
        elif saving:
            senders.try_switch(senders.widen(hub, radius, UNLIMITED))
