"""Boxes around ever smaller groups of points (a k-d tree), stored as a heap.

Node 1 is the root, and the children of node ``k`` are ``2k`` and ``2k + 1``. Each node's points
are one stretch of ``members``.
"""

from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from stream.algorithms.compiled import Floats, inner

Indices: TypeAlias = NDArray[np.int64]
_LEAF_SIZE = 24


class BoxTree(NamedTuple):
    members: Indices
    starts: Indices
    ends: Indices
    lows: Floats
    highs: Floats
    leaf_of: Indices
    """By point; 0 for one that is no member."""


def build_tree(points: Floats, members: Indices) -> BoxTree:
    """Halve the members along their widest axis, again and again. This takes O(n log^2 n)."""
    count = len(members)
    leaves = 1 << (max(count - 1, 0) // _LEAF_SIZE).bit_length()
    starts, ends = np.zeros((2, 2 * leaves), np.int64)
    lows, highs = np.zeros((2, 2 * leaves, 3))
    leaf_of = np.zeros(len(points), np.int64)
    ranks = np.zeros(points.shape, np.int64)
    np.put_along_axis(
        ranks, points.argsort(axis=0, kind="stable"), np.arange(len(points))[:, None], axis=0
    )
    for width in (1 << depth for depth in range(leaves.bit_length() if count else 0)):
        row, cuts = slice(width, 2 * width), np.arange(width + 1) * count // width
        starts[row], ends[row] = cuts[:-1], cuts[1:]
        lows[row] = np.minimum.reduceat(points[members], cuts[:-1])
        highs[row] = np.maximum.reduceat(points[members], cuts[:-1])
        node = np.repeat(np.arange(width, 2 * width), np.diff(cuts))
        if width == leaves:
            leaf_of[members] = node
        else:
            axis = (highs[row] - lows[row]).argmax(axis=1)[node - width]
            members = members[np.argsort(node * len(points) + ranks[members, axis])]
    return BoxTree(members, starts, ends, lows, highs, leaf_of)


@inner
def squared_gap(
    points: Floats, point: int, lows: Floats, highs: Floats, box: int, lap: float
) -> float:
    """From a point to the nearest spot of a box. The first axis wraps around after ``lap``."""
    x, low, high = points[point, 0], lows[box, 0], highs[box, 0]
    along = min(max(low - x, x - high, 0.0), lap - max(high - x, x - low))
    across = max(lows[box, 1] - points[point, 1], points[point, 1] - highs[box, 1], 0.0)
    up = max(lows[box, 2] - points[point, 2], points[point, 2] - highs[box, 2], 0.0)
    squared: float = along * along + across * across + up * up
    return squared


@inner
def squared_distance(points: Floats, one: int, other: int, lap: float) -> float:
    return squared_gap(points, one, points, points, other, lap)
