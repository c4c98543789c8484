"""Distances along a ring, written exactly as a reach test would, so that rounding cuts no link."""

import numpy as np

from stream.algorithms.compiled import Floats


def ring_distance(first: float, second: float, circumference: float) -> float:
    direct = abs(first - second)
    return min(direct, circumference - direct)


def ring_distances(first: Floats | float, second: Floats, circumference: float) -> Floats:
    direct = np.abs(first - second)
    return np.minimum(direct, circumference - direct)
