"""Whom a broadcast reaches, given where the devices are.

Positions are rows of x and y, with the source first. On a line or a ring, y is 0.
"""

import math

import numpy as np
from numpy.typing import NDArray

from stream.algorithms.compiled import Floats, compiled
from stream.algorithms.plane.tree import SpanningTree

_FEW_DEVICES = 4_000
_ROUNDING = 1e-9
"""A range that is exactly a gap must reach across it, however the gap was rounded."""


def share_reached(positions: Floats, ranges: Floats, circumference: float | None = None) -> float:
    """The share of the devices, other than the source, that the broadcast reaches."""
    count, x, y = len(positions), positions[:, 0], positions[:, 1]
    if circumference:
        # Cut the ring open at the source, and lay one lap on each side of it.
        ahead = (x - x[0]) % circumference
        x, y, ranges = np.append(ahead, ahead - circumference), np.tile(y, 2), np.tile(ranges, 2)
    order = np.argsort(x)
    reached = np.zeros(len(x), np.bool_)
    _flood(x[order], y[order], ranges[order] * (1 + _ROUNDING), int(order.argmin()), reached)
    return (len(np.unique(order[reached] % count)) - 1) / (count - 1)


def least_common_range(positions: Floats, space: str, circumference: float | None) -> float:
    """The least range that reaches everyone when every device has it."""
    if space == "plane":
        return _longest_tree_edge(positions)
    x = np.sort(positions[:, 0])
    if circumference:
        # The broadcast goes round both ways, so it need not cross the longest gap.
        return float(np.sort(np.diff(x, append=x[0] + circumference))[-2])
    return float(np.diff(x).max())


def _longest_tree_edge(positions: Floats) -> float:
    """That of a minimum spanning tree. Building a triangulation pays only for many devices."""
    if len(positions) <= _FEW_DEVICES:
        return _prim(positions[:, 0].copy(), positions[:, 1].copy())
    points = [*dict.fromkeys(map(tuple, positions.tolist()))]
    return float(SpanningTree(points[0], points, alpha=2.0).links()[2].max(initial=0.0))


@compiled
def _prim(x: Floats, y: Floats) -> float:
    """Grow the tree from the last device. Each that joins it is moved behind the others."""
    gaps, longest = np.full(len(x), np.inf), 0.0
    for last in range(len(x) - 1, 0, -1):
        nearest = 0
        for other in range(last):
            gaps[other] = min(gaps[other], (x[other] - x[last]) ** 2 + (y[other] - y[last]) ** 2)
            nearest = other if gaps[other] < gaps[nearest] else nearest
        longest = max(longest, gaps[nearest])
        for values in (x, y, gaps):
            values[nearest], values[last - 1] = values[last - 1], values[nearest]
    return math.sqrt(longest)


@compiled
def _flood(x: Floats, y: Floats, ranges: Floats, source: int, reached: NDArray[np.bool_]) -> None:
    """Mark all that the source reaches. The devices are in order of x."""
    queue, size = np.empty(len(x), np.int64), 1
    queue[0], reached[source] = source, True
    for turn in range(len(x)):
        if turn == size or size == len(x):
            return
        sender = queue[turn]
        for step in (-1, 1):
            other = sender + step
            while 0 <= other < len(x) and abs(x[other] - x[sender]) <= ranges[sender]:
                square = (x[other] - x[sender]) ** 2 + (y[other] - y[sender]) ** 2
                if not reached[other] and square <= ranges[sender] ** 2:
                    queue[size], reached[other] = other, True
                    size += 1
                other += step
