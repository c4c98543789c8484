"""The search for the best gap at which to cut a ring into a line (paper, section 4.1).

The ring is unrolled from the source both ways, so each site is once in the right tree and once in
the left, and its two keys add up to the circumference. A cut keeps the keys up to its gap in each.
It costs its two chains less the best saving among those keys.

The cuts under one node of the right tree are an interval. None of them has cheaper chains than the
one at the largest gap, and none saves more than all the keys that any of them keeps. That bound
prunes the search; on most rings the largest gap of all already meets it. Where that gap is longer
than the link limit, nothing can cross it, and so it is the cut.
"""

from typing import TypeAlias

import numpy as np

from stream.algorithms.compiled import Floats, compiled, inner
from stream.algorithms.interpreter_lock import release_lock, retake_lock
from stream.algorithms.line.crossing import Crossing, search, window
from stream.algorithms.line.gap_tree import GAP, KEY, LARGEST, LEFT, LINK_LIMIT, RIGHT, ROOT, split

Cut: TypeAlias = tuple[float, float, Crossing]
"""The cost, the last key kept on the right, and the crossing."""

ROUNDING = 1e-15
"""The share of the circumference by which a site's two keys can miss adding up to it."""
_EQUAL = 1.0 - 1e-13
"""Cuts this close count as equal, or a grid's rounding errors would have all of them tried."""
_STEPS_BEFORE_RELEASE = 64
"""A search that takes this many steps is slow enough to let other threads run."""


@compiled
def best_cut(
    right: Floats, left: Floats, source: float, circumference: float, alpha: float, factor: float
) -> Cut:
    _, right_window, left_window = window(right, left, source, factor)
    slack = ROUNDING * circumference
    best: Cut = (np.inf, source, (0.0, source, 0.0, source, -source))
    # A subtree, or with a negated node its own gap alone; the keys that bound its gaps; the ends
    # of the last search that covered it, and what that found.
    top = int(right[0, ROOT])
    if right[top, LARGEST] > right[0, LINK_LIMIT]:
        top = -_widest(right, top)
    pending = [(top, source, np.inf, np.nan, np.nan, best[2])]
    steps = thread = 0
    while pending:
        steps += 1
        if steps == _STEPS_BEFORE_RELEASE:
            thread = release_lock()
        node, low, high, right_end, left_end, found = pending.pop()
        widest = -node if node < 0 else _widest(right, node)
        key, gap = right[widest, KEY], right[widest, GAP]
        # Sites closer than rounding may swap between the trees. A cut beside them does as well.
        if gap <= 4.0 * slack:
            continue
        _, chain, next_key, _ = split(right, key)
        last_left, left_chain, _, _ = split(left, circumference - next_key + slack)
        chains = chain + left_chain
        if chains - found[0] >= best[0] * _EQUAL:
            continue

        if node < 0:
            ends = min(key, right_window), min(last_left, left_window)
        else:
            farthest_left = split(left, circumference - low + slack)[0]
            ends = min(high, right_window), min(farthest_left, left_window)
        if ends != (right_end, left_end):
            right_end, left_end = ends
            found = search(right, left, source, right_end, left_end, alpha)
        if node < 0:
            if chains - found[0] < best[0] * _EQUAL:
                best = chains - found[0], key, found
        elif chains - found[0] < best[0] * _EQUAL:
            here = right[node, KEY]
            if right[node, LEFT]:
                pending.append((int(right[node, LEFT]), low, here, right_end, left_end, found))
            if right[node, RIGHT]:
                pending.append((int(right[node, RIGHT]), here, high, right_end, left_end, found))
            if node != widest:
                pending.append((-node, low, high, right_end, left_end, found))
            pending.append((-widest, low, high, right_end, left_end, found))
    retake_lock(thread)
    return best


@inner
def _widest(nodes: Floats, node: int) -> int:
    """A node with its subtree's largest gap."""
    largest = nodes[node, LARGEST]
    while nodes[node, GAP] != largest:
        left = int(nodes[node, LEFT])
        node = left if nodes[left, LARGEST] == largest else int(nodes[node, RIGHT])
    return node
