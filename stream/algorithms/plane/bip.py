"""Broadcast Incremental Power (Wieselthier, Nguyen and Ephremides), the field's usual baseline.

Starting from the source, it informs one site at a time: the one that some informed site reaches
for the least extra power. It is computed from scratch and has no sweep afterwards.
"""

import math

import numpy as np
from numpy.typing import NDArray

from stream.algorithms.compiled import Floats, compiled, inner


def bip_ranges(points: Floats, source: int, alpha: float) -> Floats:
    """The range of each row of ``points``, in O(n^2) time and O(n) memory. Rows may repeat.

    >>> bip_ranges(np.array([[0.0, 0.0], [3.0, 0.0], [-4.0, 0.0], [4.5, 0.0]]), 0, 2.0).tolist()
    [4.0, 1.5, 0.0, 0.0]
    """
    points = np.ascontiguousarray(points, dtype=np.float64)
    count = len(points)
    if points.shape != (count, 2) or not 0 <= source < count:
        raise ValueError("points must have the shape (n, 2), and source must be one of its rows")
    senders = np.full(count, source, dtype=np.int64)
    waiting = np.delete(np.arange(count, dtype=np.int64), source)
    _choose_senders(
        points, source, alpha / 2.0, waiting, senders, np.zeros(count), np.full(count, np.inf)
    )
    ranges = np.zeros(count)
    np.maximum.at(ranges, senders, list(map(math.hypot, *(points - points[senders]).T.tolist())))
    return ranges


@compiled(allocates=False, releases_lock=True)
def _choose_senders(
    points: Floats,
    source: int,
    half_alpha: float,
    waiting: NDArray[np.int64],
    senders: NDArray[np.int64],
    powers: Floats,
    extras: Floats,
) -> None:
    """Powers only grow, so each step updates the extras from its own two sites alone."""
    newest = raised = source
    for left in range(len(waiting), 0, -1):
        cheapest = 0
        for place in range(left):
            site = waiting[place]
            for sender in (raised, newest):
                extra = _power(points, sender, site, half_alpha) - powers[sender]
                if extra < extras[site]:
                    extras[site], senders[site] = extra, sender
            if extras[site] < extras[waiting[cheapest]]:
                cheapest = place
        newest = waiting[cheapest]
        waiting[cheapest] = waiting[left - 1]
        raised = senders[newest]
        powers[raised] = max(powers[raised], _power(points, raised, newest, half_alpha))


@inner
def _power(points: Floats, a: int, b: int, half_alpha: float) -> float:
    dx, dy = points[a, 0] - points[b, 0], points[a, 1] - points[b, 1]
    squared: float = dx * dx + dy * dy
    return squared if half_alpha == 1.0 else math.pow(squared, half_alpha)
