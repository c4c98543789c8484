"""Distances along a ring, written exactly as a reach test would, so that rounding cuts no link."""

import numpy as np
from numpy.typing import NDArray


def ring_distance(first: float, second: float, circumference: float) -> float:
    direct = abs(first - second)
    return min(direct, circumference - direct)


def ring_distances(
    first: NDArray[np.float64] | float, second: NDArray[np.float64], circumference: float
) -> NDArray[np.float64]:
    direct = np.abs(first - second)
    return np.minimum(direct, circumference - direct)
