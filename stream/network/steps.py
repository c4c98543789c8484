"""Real radios' power steps."""

import math
from bisect import bisect_left
from collections.abc import Callable


def longest_link(length: float, margin: float) -> float:
    """The longest link that a range of this length serves, with the margin added to the link."""
    # Sums round, so the difference itself may be a little too long or too short.
    fits, too_long = 0.0, math.nextafter(length, math.inf)
    while margin and fits < (middle := (fits + too_long) / 2.0) < too_long:
        fits, too_long = (middle, too_long) if middle + margin <= length else (fits, middle)
    return fits or length


def level_rounder(level_ranges: tuple[float, ...]) -> Callable[[float], float]:
    """A function that rounds a range up to the next of these. None may be above the last.

    >>> level_rounder((10.0, 40.0))(11.0), level_rounder((10.0, 40.0))(0.0)
    (40.0, 0.0)
    """
    with_silence = (0.0, *level_ranges)
    return lambda length: with_silence[bisect_left(with_silence, length)]


def step_rounder(step_db: float, alpha: float) -> Callable[[float], float]:
    """A function that rounds a range up to the next 10^(j * step_db / (10 * alpha)), j whole.

    >>> step_rounder(20, 2)(11.0), step_rounder(20, 2)(10.0)
    (100.0, 10.0)
    """
    divisor = 10.0 * alpha
    if step_db / divisor < 1e-12:
        return float  # Steps this fine are lost in the rounding of their own exponent.

    def round_up(length: float) -> float:
        if not length:
            return 0.0
        # The logarithm may be a little off either way, so start below and check each level.
        step = math.floor(math.log10(length) * divisor / step_db)
        while (level := math.pow(10.0, step * step_db / divisor)) < length:
            step += 1
        return level

    return round_up
