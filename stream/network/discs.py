"""Who hears whom where there is no radio, so that each range is a disc."""

import numpy as np
from numpy.typing import NDArray

_ROUNDING = 1e-9


def disc_neighbours(
    x: NDArray[np.float64],
    y: NDArray[np.float64],
    ranges: NDArray[np.float64],
    index: int,
    circumference: float | None,
) -> tuple[list[int], list[int]]:
    """Those whose range covers a device, and those that its range covers; the nearest first.

    An entry whose ``x`` is NaN stands for no device.

    >>> x, ranges = np.array([0.0, 3.0, 9.0]), np.array([3.0, 0.0, 1.0])
    >>> disc_neighbours(x, np.zeros(3), ranges, 0, circumference=10)
    ([2], [2, 1])
    """
    apart = np.hypot(x - x[index], y - y[index])
    if circumference:
        apart = np.minimum(apart, circumference - apart)
    apart[index] = np.nan

    def within(reach: NDArray[np.float64]) -> list[int]:
        found = np.flatnonzero((apart <= reach * (1.0 + _ROUNDING)) & (reach > 0.0))
        return list(found[np.argsort(apart[found], kind="stable")].tolist())

    return within(ranges), within(ranges[index])
