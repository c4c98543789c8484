"""Which of the sites that a crossing makes needless are silenced: those with the largest gaps.

The needless sites are a *run* on each side, an open interval of keys. They are ranked by
``(-gap, side, key)``, and those up to a *cutoff* rank get range 0. Both searches here descend by
the subtrees' largest gaps, so their work follows the cutoff and not the length of the runs.
"""

from heapq import heappop, heappush
from typing import TypeAlias

import numpy as np

from stream.algorithms.compiled import Floats, compiled, inner
from stream.algorithms.interpreter_lock import release_lock, retake_lock
from stream.algorithms.line.gap_tree import GAP, KEY, LARGEST, LEFT, RIGHT, ROOT

Runs: TypeAlias = tuple[float, float, float, float]
"""The ends of the right run (side 0), then of the left run (side 1)."""
Rank: TypeAlias = tuple[float, int, float]

NO_CUTOFF: Rank = (0.0, 0, 0.0)
"""Ranks after every site of a run, since each of those has a gap."""
SILENCE_NONE: Rank = (-np.inf, 0, 0.0)
"""Ranks before every site."""
_MANY_SITES = 4096
"""A search through this many sites is slow enough to let other threads run."""


@compiled
def find_cutoff(right: Floats, left: Floats, runs: Runs, count: int) -> Rank:
    """The rank of the site in place ``count``, from 1, or NO_CUTOFF where there are fewer."""
    # An entry is one site (node 0), or a subtree with the best rank that it could hold.
    heap = [(-np.inf, side, -np.inf, int((right, left)[side][0, ROOT])) for side in range(2)]
    cutoff, passed, thread = NO_CUTOFF, 0, 0
    while heap:
        negated_gap, side, low, node = heappop(heap)
        if not node:
            passed += 1
            if passed == count:
                cutoff = negated_gap, side, low
                break
            if passed == _MANY_SITES:
                thread = release_lock()
            continue
        nodes = left if side else right
        start, end = runs[2 * side], runs[2 * side + 1]
        while node and not start < nodes[node, KEY] < end:
            node = int(nodes[node, RIGHT if nodes[node, KEY] <= start else LEFT])
        if node:
            key, before, after = nodes[node, KEY], int(nodes[node, LEFT]), int(nodes[node, RIGHT])
            heappush(heap, (-nodes[node, GAP], side, key, 0))
            if before:
                heappush(heap, (-nodes[before, LARGEST], side, low, before))
            if after:
                heappush(heap, (-nodes[after, LARGEST], side, key, after))
    retake_lock(thread)
    return cutoff


@compiled
def find_flips(
    right: Floats, left: Floats, runs: Runs, cutoff: Rank, new_runs: Runs, new_cutoff: Rank
) -> list[tuple[float, float, float]]:
    """The sites that only one of two choices silences, with their old and new ranges."""
    flips = [(0.0, 0.0, 0.0) for _ in range(0)]
    for side in range(2):
        nodes, sign = (left, -1.0) if side else (right, 1.0)
        for key, gap in _only_in_first(nodes, side, runs, cutoff, new_runs, new_cutoff):
            flips.append((sign * key + 0.0, 0.0, gap))
        for key, gap in _only_in_first(nodes, side, new_runs, new_cutoff, runs, cutoff):
            flips.append((sign * key + 0.0, gap, 0.0))
    return flips


@inner(allocates=True)
def _only_in_first(
    nodes: Floats, side: int, runs: Runs, cutoff: Rank, other_runs: Runs, other_cutoff: Rank
) -> list[tuple[float, float]]:
    start, end = runs[2 * side], runs[2 * side + 1]
    other_start, other_end = other_runs[2 * side], other_runs[2 * side + 1]
    other_is_looser = cutoff <= other_cutoff
    found = [(0.0, 0.0) for _ in range(0)]
    pending = [(int(nodes[0, ROOT]), -np.inf, np.inf)]
    steps = thread = 0
    while pending:
        steps += 1
        if steps == _MANY_SITES:
            thread = release_lock()
        node, low, high = pending.pop()
        if not node or high <= start or end <= low or (-nodes[node, LARGEST], side, low) > cutoff:
            continue
        if other_is_looser and other_start <= low and high <= other_end:
            continue
        key, gap = nodes[node, KEY], nodes[node, GAP]
        rank = (-gap, side, key)
        in_other = other_start < key < other_end and rank <= other_cutoff
        if start < key < end and rank <= cutoff and not in_other:
            found.append((key, gap))
        pending.append((int(nodes[node, LEFT]), low, key))
        pending.append((int(nodes[node, RIGHT]), key, high))
    retake_lock(thread)
    return found
