"""The search for the best root-crossing site (paper, section 2), by branch and bound.

Start from a plain chain on each side, the source paying for both first gaps. One *crossing* site
with a long range can replace the links between itself and the last site that it reaches on its own
side, and those between the source and the last that it reaches on the other. Its *saving* is the
cost of those links less range^alpha, and the optimum is the chains' total less the best saving.

A useful range is the distance to some *defining* site, on either side. A box is an interval of
crossing sites and one of defining sites. Chain costs grow outward, so no pair in a box saves more
than its farthest reach, less the chain to its innermost crossing site, less the cost of its
shortest range. For a single pair that bound is the saving itself.

Near alpha = 1 a longer range saves almost what it costs, and that bound is too loose. So a search
that drags on also uses slopes: over a stretch, chain costs grow no faster than its largest
gap^(alpha-1), and a range's cost no slower than at the box's shortest range.

Under a link limit, a box whose shortest range is too long saves nothing. A crossing range covers
the source, so one within the limit spans no broken gap.

Nothing from an earlier search is used and the first of equals wins, so the result depends only on
the sites.
"""

import math
from typing import TypeAlias

import numpy as np

from stream.algorithms.compiled import Floats, compiled, inner, power
from stream.algorithms.interpreter_lock import release_lock, retake_lock
from stream.algorithms.line.gap_tree import (
    GAP,
    KEY,
    LARGEST,
    LEFT,
    LINK_LIMIT,
    RIGHT,
    ROOT,
    largest_gap,
    seek,
    split,
)

Crossing: TypeAlias = tuple[float, float, float, float, float]
"""Saving, crossing site, its range, and the last key reached on the right and on the left."""

_Span: TypeAlias = tuple[float, float, float, float]
"""First key, the chain cost to it, last key, the chain cost to it."""

WINDOW_PER_LIMIT = 2.0 + 1e-9
"""How many times the link limit a range that covers the source can reach from it."""
_BOXES_BEFORE_SLOPES = 24
_BOXES_BEFORE_RELEASE = 1024
"""A search that opens this many boxes is slow enough to let other threads run."""


def window_factor(alpha: float) -> float:
    """How many times its largest gap a useful range can reach from the source.

    Links no longer than g, along a stretch of 2r, cost at most 2r * g^(alpha-1). To beat r^alpha
    that needs r < c*g with c = 2^(1/(alpha-1)), and the stretch ends within 2r of the source.
    The cap is harmless: there are fewer than 2^64 floats, so some gap is always that large.
    """
    return math.pow(2.0, min(1.0 + 1.0 / (alpha - 1.0), 100.0)) * (1.0 + 1e-9)


@inner(allocates=True)
def longest_long_gap(nodes: Floats, source: float, factor: float) -> float:
    """The largest gap that starts within ``factor`` times its own length of the source."""
    longest = 0.0
    pending = [(int(nodes[0, ROOT]), source)]
    while pending:
        node, low = pending.pop()
        largest = nodes[node, LARGEST]
        if largest <= longest or low - source > factor * largest:
            continue
        key, gap = nodes[node, KEY], nodes[node, GAP]
        if key - source <= factor * gap:
            longest = max(longest, gap)
        pending.append((int(nodes[node, RIGHT]), key))
        pending.append((int(nodes[node, LEFT]), low))
    return longest


@inner(allocates=True)
def window(right: Floats, left: Floats, source: float, factor: float) -> tuple[float, float, float]:
    """The longest long gap, and the last key on each side in the window that it sets."""
    longest = max(longest_long_gap(right, source, factor), longest_long_gap(left, -source, factor))
    width = min(factor * longest, WINDOW_PER_LIMIT * right[0, LINK_LIMIT])
    right_end = seek(right, source, width, np.inf)[0]
    left_end = seek(left, -source, width, np.inf)[0]
    return longest, right_end, left_end


@compiled
def search_window(
    right: Floats, left: Floats, source: float, alpha: float, factor: float
) -> tuple[float, Crossing]:
    """The longest long gap, and the best crossing in the window."""
    longest, right_end, left_end = window(right, left, source, factor)
    return longest, search(right, left, source, right_end, left_end, alpha)


@inner(allocates=True)
def search(
    right: Floats, left: Floats, source: float, right_end: float, left_end: float, alpha: float
) -> Crossing:
    """The best crossing among the keys up to ``right_end`` and ``left_end``."""
    if right_end == source or left_end == -source:
        return 0.0, source, 0.0, source, -source
    _, _, right_first, right_first_chain = split(right, source)
    _, _, left_first, left_first_chain = split(left, -source)
    right_span = (right_first, right_first_chain, right_end, split(right, right_end)[1])
    left_span = (left_first, left_first_chain, left_end, split(left, left_end)[1])

    crossing = source
    length = max(right_first - source, left_first + source)
    if length > right[0, LINK_LIMIT]:
        return 0.0, source, 0.0, source, -source
    saving = (
        seek(right, source, length, right_end)[1]
        + seek(left, -source, length, left_end)[1]
        - power(length, alpha)
    )
    # The source first: it is the usual winner, and a good incumbent prunes the rest.
    for turn in range(6):
        on_left, defined_across = turn >= 4, turn % 2 == 1
        own, other = (left, right) if on_left else (right, left)
        own_span, other_span = (left_span, right_span) if on_left else (right_span, left_span)
        crossers = (source, 0.0, source, 0.0) if turn < 2 else own_span
        better, key, reach = _branch(
            own, other, crossers, own_span, other_span, defined_across, alpha, saving
        )
        if better > saving:
            saving, crossing, length = better, -key if on_left else key, reach
    right_reach = seek(right, crossing, length, right_end)[0]
    left_reach = seek(left, -crossing, length, left_end)[0]
    return saving, crossing, length, right_reach, left_reach


@inner(allocates=True)
def _branch(
    own: Floats,
    other: Floats,
    crossers: _Span,
    own_span: _Span,
    other_span: _Span,
    defined_across: bool,
    alpha: float,
    saving: float,
) -> tuple[float, float, float]:
    """Beat ``saving`` if one of ``crossers`` can: the new saving, its key and its range."""
    key = length = 0.0
    definers = other_span if defined_across else own_span
    bound = _bound(own, other, crossers, definers, own_span, other_span, defined_across, alpha)
    boxes = [(bound, crossers, definers)]
    opened = thread = 0
    while boxes:
        bound, crossers, definers = boxes.pop()
        if bound <= saving:
            continue
        crossers_width, definers_width = crossers[2] - crossers[0], definers[2] - definers[0]
        if crossers_width == 0.0 and definers_width == 0.0:
            saving, key = bound, crossers[0]
            length = definers[0] + key if defined_across else definers[0] - key
            continue
        opened += 1
        if opened == _BOXES_BEFORE_RELEASE:
            thread = release_lock()
        if opened > _BOXES_BEFORE_SLOPES and saving >= _slope_bound(
            own, other, crossers, definers, own_span, other_span, defined_across, alpha
        ):
            continue
        near_crossers = far_crossers = crossers
        near_definers = far_definers = definers
        if crossers_width >= definers_width:
            near_crossers, far_crossers = _halves(own, crossers)
        else:
            near_definers, far_definers = _halves(other if defined_across else own, definers)
        near = _bound(
            own, other, near_crossers, near_definers, own_span, other_span, defined_across, alpha
        )
        far = _bound(
            own, other, far_crossers, far_definers, own_span, other_span, defined_across, alpha
        )
        first, second = (near, near_crossers, near_definers), (far, far_crossers, far_definers)
        boxes.append(first if far > near else second)
        boxes.append(second if far > near else first)
    retake_lock(thread)
    return saving, key, length


@inner
def _halves(nodes: Floats, span: _Span) -> tuple[_Span, _Span]:
    """Cut by position and not by count, so that an empty stretch falls between boxes at once."""
    middle = span[0] + (span[2] - span[0]) / 2.0
    key, chain, next_key, next_chain = split(nodes, middle if middle < span[2] else span[0])
    return (span[0], span[1], key, chain), (next_key, next_chain, span[2], span[3])


@inner
def _bound(
    own: Floats,
    other: Floats,
    crossers: _Span,
    definers: _Span,
    own_span: _Span,
    other_span: _Span,
    defined_across: bool,
    alpha: float,
) -> float:
    innermost, inner_chain, outermost, _ = crossers
    if defined_across:
        if definers[0] + innermost > own[0, LINK_LIMIT]:
            return -np.inf
        reached, chain, _, _ = seek(own, outermost, definers[2] + outermost, own_span[2])
        if reached <= innermost and innermost < own_span[2]:
            return -np.inf  # Its own chain would break; the range to its next site does better.
        return chain - inner_chain + definers[3] - power(definers[0] + innermost, alpha)
    longest, to_cross = definers[2] - innermost, other_span[0] + innermost
    shortest = max(definers[0] - outermost, to_cross)
    if longest < to_cross or shortest > own[0, LINK_LIMIT]:
        return -np.inf
    chain = seek(other, -innermost, longest, other_span[2])[1]
    return definers[3] - inner_chain + chain - power(shortest, alpha)


@inner
def _slope_bound(
    own: Floats,
    other: Floats,
    crossers: _Span,
    definers: _Span,
    own_span: _Span,
    other_span: _Span,
    defined_across: bool,
    alpha: float,
) -> float:
    """The saving at the box's shortest range, plus the most that its slopes can add.

    The *free* side is the one without the defining site. Its reach moves with the defining site,
    and twice as fast as the crossing site.
    """
    innermost, inner_chain, outermost, _ = crossers
    if defined_across:
        defining, free, end, near_origin, far_origin = other, own, own_span[2], innermost, outermost
    else:
        defining, free, end, near_origin, far_origin = (
            own,
            other,
            other_span[2],
            -outermost,
            -innermost,
        )
    shortest, longest = definers[0] + near_origin, definers[2] + far_origin
    near, chain, _, _ = seek(free, near_origin, shortest, end)
    if shortest <= 0.0 or near == -np.inf:
        return np.inf
    far = seek(free, far_origin, longest, end)[0]
    free_slope = largest_gap(free, near, far) ** (alpha - 1.0)
    defining_slope = largest_gap(defining, definers[0], definers[2]) ** (alpha - 1.0)
    price = power(shortest, alpha)
    price_slope = alpha * price / shortest
    return float(
        chain
        + free_slope * (shortest - (near - near_origin))
        + (definers[1] - inner_chain - price)
        + max(0.0, free_slope + defining_slope - price_slope) * (definers[2] - definers[0])
        + max(0.0, 2.0 * free_slope - price_slope) * (outermost - innermost)
    )
